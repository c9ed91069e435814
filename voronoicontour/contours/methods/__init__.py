"""One module for each way of building a contour."""
