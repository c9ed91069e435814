"""From the bytes of a data file to named columns."""
