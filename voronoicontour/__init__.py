"""Environmental contours as Voronoi cells."""
