"""What a job read and built, as text and as JSON."""
