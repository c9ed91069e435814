"""What a model, a fitted tail and a record each show about a contour."""
