"""A joint model from a record."""
