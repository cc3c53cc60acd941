"""Checks of the vectors that come beside curves, such as their weights and labels."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._runtime.types import Array, Floats


def weight_vector(name: str, values: Any, count: int, unit: str) -> Floats:
    """One weight for each of `count` units: finite, not negative, and not all zero."""
    try:
        weights = np.ma.filled(np.ma.asarray(values).astype(float, casting="same_kind"), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be real numbers, one for each {unit}") from error
    if weights.shape != (count,):
        raise ValueError(
            f"{name} needs one value for each {unit}, so shape ({count},); got shape "
            f"{weights.shape}"
        )
    bad = np.flatnonzero(~((weights >= 0) & (weights < 1e100)))
    if bad.size:
        raise ValueError(
            f"{name} must be finite (below 1e100) and not negative; "
            f"{unit} {bad[0]} has {weights[bad[0]]}"
        )
    if not weights.any():
        raise ValueError(f"{name} is all zero; at least one weight must be above zero")
    return np.ascontiguousarray(weights)


def distinct(values: Array, name: str, units: str) -> tuple[Array, Array]:
    """The sorted distinct values, and each value's position among them."""
    with suppress(TypeError):
        # NaN and NaT are the values that differ from themselves; other nulls cannot be sorted.
        if np.equal(values, values).all():
            return np.unique(values, return_inverse=True)
    raise ValueError(f"{name} has missing values or mixes types; mend or leave out those {units}")
