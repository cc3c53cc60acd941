"""Curves, their layout and grid, and the ways to visit them: in blocks, or as a sample."""
