"""C(u) of a sample: order statistics, and storm peaks over a threshold."""
