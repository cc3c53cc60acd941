"""Matches the channels of a list of curves by their names."""

from typing import Any

import numpy as np

from .._runtime.checks import is_instance
from .._runtime.types import CurvesLike
from .._runtime.warn import warn
from .tables import Table


def with_matched_channels(
    X: CurvesLike, channels_first: bool, wanted: tuple[str, ...] | None = None
) -> tuple[CurvesLike, tuple[str, ...] | None]:
    """Put the channels of each curve that names them into one order, and return that order too.

    The order is `wanted`, if the first curve has those channels, and otherwise the first curve's.
    The order is None, and nothing is changed, unless `X` lists frames or DataArrays.
    """
    first = _names(X[0], channels_first) if isinstance(X, list | tuple) and X else None
    if not first or len(set(first)) < max(len(first), 2):
        return X, None
    order = wanted if wanted and sorted(wanted) == sorted(first) else first
    matched, are_all_alike = [], True
    for index, curve in enumerate(X):
        names = _names(curve, channels_first) or order
        if names == order:
            matched.append(curve)
        elif sorted(names) == sorted(order):
            matched.append(_selected(curve, list(map(names.index, order)), channels_first))
        else:
            if are_all_alike and set(names) & set(order):
                warn(
                    f"curve {index} has the channels {list(names)}, and curve 0 has {list(first)}, "
                    "so they are matched by position; rename them, or pass arrays to silence this"
                )
            matched.append(curve)
            are_all_alike = False
    return matched, order if are_all_alike else None


def _names(curve: Any, channels_first: bool) -> tuple[str, ...] | None:
    axis = 0 if channels_first else 1
    if type(curve) is np.ndarray:
        return None
    if is_instance(curve, "pandas", "DataFrame"):
        return tuple(map(str, curve.axes[axis]))
    if is_instance(curve, "xarray", "DataArray") and curve.ndim == 2:
        return tuple(map(str, curve.get_index(curve.dims[axis])))
    table = None if channels_first else Table.wrap(curve)
    return tuple(map(str, table.names)) if table else None


def _selected(curve: Any, channels: list[int], channels_first: bool) -> Any:
    axis = 0 if channels_first else 1
    if is_instance(curve, "pandas", "DataFrame"):
        return curve.take(channels, axis=axis)
    if is_instance(curve, "xarray", "DataArray"):
        return curve.isel({curve.dims[axis]: channels})
    return np.asarray(curve)[:, channels]
