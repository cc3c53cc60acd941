"""Centres, passes over the curves, and what the kernel's search is asked and answered."""
