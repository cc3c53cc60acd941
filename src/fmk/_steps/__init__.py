"""What happens to a curve before it is measured: normalising, filling gaps, shape features."""
