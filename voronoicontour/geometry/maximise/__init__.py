"""The largest value of a coordinate or a function on a region."""
