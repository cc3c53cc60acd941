"""Curves of any lengths, which shape features take as they are."""

import numpy as np

from .._runtime.types import Array, Floats
from .curves import Curves, non_finite_error, out_of_range_error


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
