"""Files: sea states in (formats/ → tables/ → records/), and contours, models and results."""
