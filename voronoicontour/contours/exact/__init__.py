"""Slices and projections above 3-D, from planes added where each needs them."""
