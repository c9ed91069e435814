"""What a series is checked for before it becomes a record."""
