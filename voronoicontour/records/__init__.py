"""Measured sea states: the record, its audit, subsets, directions and hub height."""
