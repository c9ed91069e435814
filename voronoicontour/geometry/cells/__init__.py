"""Intersections of half-spaces: the Voronoi cell, and polytopes above 3-D."""
