"""Tells a channel that varies from one that only carries rounding errors."""

import numpy as np

from .._runtime.types import Array, Floats

# A sum, a mean or an interpolation leaves a few units in the last place.
_ROUNDINGS = 4


def rounding_of(samples: Array) -> Floats:
    """For each column, the spread that rounding alone could explain."""
    samples = np.abs(samples, dtype=float)
    levels, double = samples.max(axis=0), float(np.finfo(float).eps)
    with np.errstate(over="ignore"):
        is_single = (samples.astype(np.float32) == samples).all(axis=0)
    is_single &= (samples != np.round(samples)).any(axis=0)
    rounding = _ROUNDINGS * levels * np.where(is_single, np.finfo(np.float32).eps, double)
    # Zeros have no level of their own: what a cancellation leaves is small beside the others'.
    is_zero = 2 * np.count_nonzero(samples, axis=0) < len(samples)
    return np.asarray(np.maximum(rounding, is_zero * double * min(levels.max(), 1.0)))
