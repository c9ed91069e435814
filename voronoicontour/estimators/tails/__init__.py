"""A record extended into one distribution, far beyond its own states, and the C(u) of that."""
