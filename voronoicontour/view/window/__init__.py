"""The 3-D window: its stage, its flat panel and its controls."""
