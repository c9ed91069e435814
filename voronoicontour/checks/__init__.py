"""Whether a contour meets its target: exceedance probability, storms and verdict."""
