"""Joint distributions and their Rosenblatt transforms."""
