"""From data files to an audited record."""
