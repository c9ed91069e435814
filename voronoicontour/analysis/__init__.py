"""Questions about a contour."""
