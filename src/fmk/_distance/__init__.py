"""From checked curves to coordinates in which their distance is Euclidean."""
