"""Geometry on plain arrays, with no probability."""
