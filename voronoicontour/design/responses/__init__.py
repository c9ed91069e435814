"""A structure's response: its largest on a contour, and its true long-term value."""
