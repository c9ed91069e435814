"""C(u) from the extrapolated tails of a record's states."""
