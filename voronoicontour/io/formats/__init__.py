"""Data files other than a plain table, each as a sheet of columns."""
