"""The job of a design basis: its options, its reading of the record, and its steps."""
