"""What a design takes from a contour: load tables, responses and return periods."""
