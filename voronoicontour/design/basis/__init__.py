"""The numbers of a design basis: return values, contours, months, sectors and load cases."""
