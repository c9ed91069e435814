"""Concave parts of a contour, and the convex failure regions that rest on them."""
