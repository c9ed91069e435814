"""A design basis as a document: its chapters, its figures, and its HTML page."""
