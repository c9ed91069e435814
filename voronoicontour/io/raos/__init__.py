"""Reading response amplitude operators."""
