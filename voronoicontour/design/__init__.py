"""What a design takes from a contour: conditions, load cases, responses and return periods."""
