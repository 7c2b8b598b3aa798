"""What to run on: each recording is read once, and its truth is kept apart from its epochs."""
