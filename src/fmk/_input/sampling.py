"""Bounded random samples of curves."""

import numpy as np

from .._runtime.types import Array
from .curves import Source


def sample_indices(curves: Source, size: int, rng: np.random.Generator) -> Array:
    """Up to `size` different positions, ascending, drawn in proportion to the sample weights."""
    weights = curves.weights
    if not weights.size:
        if size >= len(curves):
            return np.arange(len(curves))
        return np.sort(rng.choice(len(curves), size, replace=False))
    # The first to ring of exponential clocks; rng.choice is quadratic on lopsided weights.
    counted = np.flatnonzero(weights)
    if size >= counted.size:
        return counted
    with np.errstate(over="ignore"):
        times = rng.exponential(size=counted.size) / weights[counted]
    return np.sort(counted[np.argpartition(times, size)[:size]])
