"""Curves of any lengths, which shape features take as they are."""

from itertools import pairwise
from typing import Any

import numpy as np

from .._runtime.types import Array, Floats
from .curves import Curves, Source, non_finite_error, out_of_range_error
from .layout import Layout


class RaggedCurves(Curves):
    """`values` holds an array for each curve, whose end may be padded with NaN.

    As rows, the curves are stretched onto the layout's grid.
    """

    @property
    def is_native(self) -> bool:
        return False

    def without_needless_padding(self) -> Curves:
        """Plain curves, if the ones that had padding are no longer among them."""
        values = self.values
        if values.dtype == object and len({curve.shape for curve in values}) == 1:
            values = np.stack(list(values))
        if values.shape[1:] != self.layout.shape:
            return self
        return curves_of_any_length(values, self.layout, self.n_threads, self.weights, self.numbers)

    def unpadded(self) -> list[Floats]:
        """Each curve without its padding, with its axes in the input's order."""
        values, ends = self.samples()
        curves = [values[start:stop] for start, stop in pairwise(ends)]
        return [np.ascontiguousarray(c.T) for c in curves] if self.layout.channels_first else curves

    def samples(self) -> tuple[Array, Array]:
        width, first = self.layout.n_channels, self.layout.channels_first
        curves = [(curve.T if first else curve).reshape(-1, width) for curve in self.values]
        joined = np.ascontiguousarray(np.concatenate([np.empty((0, width)), *curves], dtype=float))
        ends = np.cumsum([0, *map(len, curves)])
        if not np.isnan(joined[ends[1:] - 1]).all(axis=1).any():
            return joined, ends
        # A curve ends at its last point with a value. One without any keeps a point, to be named.
        points, starts = np.arange(len(joined)), ends[:-1]
        observed = np.where(np.isnan(joined).all(axis=1), -1, points)
        lasts = np.maximum(np.maximum.reduceat(observed, starts), starts)
        is_kept = points <= np.repeat(lasts, np.diff(ends))
        return joined[is_kept], np.append(0, np.cumsum(lasts - starts + 1))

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
            return non_finite_error(values[sample, channel], where, by_shape=True)
        return out_of_range_error("large")


def curves_of_any_length(values: Array, layout: Layout, *fields: Any, **named: Any) -> Curves:
    """Plain curves if they all have the layout's length, and ragged ones otherwise."""
    is_ragged = values.shape[1:] != layout.shape
    if not is_ragged and values.dtype.kind == "f" and len(values):
        last_points = values[..., -1] if layout.channels_first else values[:, -1]
        is_ragged = bool(np.isnan(last_points).reshape(len(values), -1).all(axis=1).any())
    return (RaggedCurves if is_ragged else Curves)(values, layout, *fields, **named)


def has_unequal_lengths(curves: Source) -> bool:
    return curves.reduce(_is_ragged, max, len(curves))


def _is_ragged(block: Curves) -> bool:
    return isinstance(block, RaggedCurves)
