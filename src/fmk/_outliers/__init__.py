"""Finds broken curves, before the clusters are known and after."""
