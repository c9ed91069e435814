"""A site fitted once: its margins, storms, extended sample, subsets and resamples."""
