"""Clusters subjects who have a few visits each, by a mixture of mixed models."""
