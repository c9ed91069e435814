"""C(u) and other probabilities of a joint model."""
