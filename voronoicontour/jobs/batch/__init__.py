"""One contour for each of many sites."""
