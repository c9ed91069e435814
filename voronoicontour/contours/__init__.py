"""The contour result and one builder a method."""
