"""Chooses p, the number of clusters and the features, without labels."""
