"""Recognises curves of unequal length."""

from typing import Any

import numpy as np

from .._data.layout import Layout
from .._runtime.types import Array
from .containers import curve_numbers

# One very long curve should not set the size of the grid that all are shown on.
_LONGEST_OVER_MEDIAN = 4


def unequal_curves(X: Any, channels_first: bool) -> tuple[Array, Layout] | None:
    """An array of arrays with a common layout, if X lists curves that differ in length."""
    is_list = isinstance(X, list | tuple)
    curves = [curve_numbers(curve, index) for index, curve in enumerate(X)] if is_list else []
    if len({curve.shape for curve in curves}) < 2:
        return None
    shapes = [curve.shape[::-1] if channels_first else curve.shape for curve in curves]
    for index, shape in enumerate(shapes):
        if len(shape) not in (1, 2) or shape[1:] != shapes[0][1:] or 0 in shape:
            raise ValueError(
                f"curve {index} has shape {curves[index].shape}, but each must be a vector, or a "
                "matrix with the same channels as curve 0, and not empty; check channel_axis"
            )
    lengths = [shape[0] for shape in shapes]
    n_points = min(max(lengths), _LONGEST_OVER_MEDIAN * int(np.median(lengths)))
    common = (n_points, *shapes[0][1:])[:: -1 if channels_first else 1]
    layout = Layout(common, channels_first, np.linspace(0, 1, n_points))
    return np.fromiter(curves, object, len(curves)), layout
