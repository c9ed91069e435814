"""The percentile function C(u) from a model, a sample or storm peaks."""
