"""What the distance compares: the curves' values, or features of their shape."""
