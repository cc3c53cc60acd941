"""Matches the channels of a list of curves by their names."""

from typing import Any

import numpy as np

from .._runtime.checks import is_instance
from .._runtime.types import CurvesLike
from .tables import Table


def with_matched_channels(
    X: CurvesLike, channels_first: bool, wanted: tuple[str, ...] | None = None
) -> tuple[CurvesLike, tuple[str, ...] | None]:
    """Put the channels of each curve that names them into one order, and return that order too.

    The order is `wanted`, if there is one, and otherwise the first curve's.
    The order is None, and nothing is changed, unless `X` lists frames or DataArrays.
    """
    first = _names(X[0], channels_first) if isinstance(X, list | tuple) and X else None
    if not first or len(set(first)) < max(len(first), 2):
        return X, None
    order, matched = wanted if wanted and len(wanted) == len(first) else first, []
    keys = _keys(order)
    for index, curve in enumerate(X):
        names = _names(curve, channels_first) or order
        if sorted(own := _keys(names)) == sorted(keys):
            is_in_order = own == keys
            matched.append(
                curve
                if is_in_order
                else _selected(curve, list(map(own.index, keys)), channels_first)
            )
        else:
            raise ValueError(
                f"curve {index} has the channels {list(names)}, but must have {list(order)}; "
                "rename them, or pass arrays if they match by position"
            )
    return matched, order


def _keys(names: tuple[str, ...]) -> list[str]:
    """Letter case and spaces tell channels apart only where nothing else does."""
    folded = [name.strip().casefold() for name in names]
    return folded if len(set(folded)) == len(names) else list(names)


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
