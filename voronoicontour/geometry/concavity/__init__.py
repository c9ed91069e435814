"""The convex failure regions that rest on the concave parts of a contour."""
