"""Saved models. docs/production.md documents the format."""
