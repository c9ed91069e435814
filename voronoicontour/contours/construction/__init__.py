"""From an estimator of C(u) to a corrected Voronoi cell."""
