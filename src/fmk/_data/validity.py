"""Curves that cannot be measured, and how a function passes over them under `invalid="skip"`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._runtime.memory import is_affordable
from .._runtime.types import Array
from .curves import Curves, InvalidCurveError, cached_rows
from .ragged import RaggedCurves
from .subset import subset

# What stands for a skipped curve's result, by the kind of its dtype.
_BLANKS = {"i": -1, "f": np.nan, "b": False, "U": ""}


def is_valid(block: Curves, allows_gaps: bool) -> Array:
    if isinstance(block, RaggedCurves):
        values, ends = block.samples()
        return np.asarray(np.logical_and.reduceat(np.isfinite(values).all(axis=1), ends[:-1]))
    rows = block.rows()
    if allows_gaps:
        return np.asarray(~(np.isnan(rows).all(axis=1) | np.isinf(rows).any(axis=1)))
    return np.asarray(np.isfinite(rows).all(axis=1))


def skipping_invalid(
    function: Callable[[Curves], Array],
    allows_gaps: bool,
    dtype: Any,
    shape: tuple[int, ...],
    curves: Curves,
) -> Array:
    """Clean curves pay nothing, since the invalid ones are sought only after an error."""
    try:
        return function(curves)
    except InvalidCurveError:
        block_rows = cached_rows(curves.layout)
    mask = curves.fill(np.empty(len(curves), bool), lambda b: is_valid(b, allows_gaps), block_rows)
    valid = np.flatnonzero(mask)
    out = np.full((len(curves), *shape), _BLANKS[np.dtype(dtype).kind], dtype)
    if valid.size and is_affordable(valid.size * curves.layout.size):
        out[valid] = function(curves.take(valid))
    elif valid.size:
        out[valid] = subset(curves, valid).fill(out[valid], function, block_rows)
    return out
