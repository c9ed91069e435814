"""Parsing tables: layout, header, cells, times and flags, and which column is which variable."""
