"""Data file formats, a module for each kind. Add one to `FORMATS` in detection.py."""
