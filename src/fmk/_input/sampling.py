"""Bounded random samples of curves."""

import numpy as np

from .._runtime.types import Array
from .curves import NO_WEIGHTS, Curves, Source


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


def sample_at(curves: Source, indices: Array) -> Curves:
    """A part loses its weights, since the draw has already favoured the heavy."""
    is_part = len(indices) < np.count_nonzero(curves.weights)
    return curves.take(indices).weighted(NO_WEIGHTS) if is_part else curves.take(indices)
