"""Curves of any lengths, which shape features take as they are."""

from typing import Any

import numpy as np

from .._runtime.types import Array, Floats
from .containers import curve_numbers
from .curves import Curves, non_finite_error, out_of_range_error
from .layout import Layout

# One very long curve should not set the size of the grid that all are shown on.
_LONGEST_OVER_MEDIAN = 4


class RaggedCurves(Curves):
    """`values` holds an array a curve. As rows, they are stretched onto the layout's grid."""

    @property
    def is_native(self) -> bool:
        return False

    def samples(self) -> tuple[Array, Array]:
        width, first = self.layout.n_channels, self.layout.channels_first
        curves = [(curve.T if first else curve).reshape(-1, width) for curve in self.values]
        joined = np.concatenate([np.empty((0, width)), *curves], dtype=float)
        return np.ascontiguousarray(joined), np.cumsum([0, *map(len, curves)])

    def rows(self) -> Floats:
        values, ends = self.samples()
        last = np.diff(ends)[:, np.newaxis] - 1
        along = last * np.linspace(0, 1, self.layout.grid.size)
        before = along.astype(int)
        left, right = (
            values[ends[:-1, np.newaxis] + np.minimum(at, last)] for at in (before, before + 1)
        )
        with np.errstate(all="ignore"):
            stretched = left + (along - before)[..., np.newaxis] * (right - left)
        rows: Floats = stretched.swapaxes(1, 2) if self.layout.channels_first else stretched
        return rows.reshape(len(self), self.layout.size)

    def non_finite_error(self) -> ValueError:
        values, ends = self.samples()
        for sample, channel in np.argwhere(~np.isfinite(values))[:1]:
            curve = int(np.searchsorted(ends, sample, side="right")) - 1
            where = f"curve {self.numbers[curve]}, point {sample - ends[curve]}, channel {channel}"
            return non_finite_error(values[sample, channel], where)
        return out_of_range_error("large")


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
