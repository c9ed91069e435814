"""Whole jobs that join reading, building and writing."""
