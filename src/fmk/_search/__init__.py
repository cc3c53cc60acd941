"""Finds the clusters: searches a sample, then settles on all the curves."""
