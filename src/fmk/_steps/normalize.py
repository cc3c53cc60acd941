"""The step behind `normalize`: puts each channel of each curve on a common scale."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._data.curves import Curves
from .._data.grid import grid_steps
from .._data.layout import Layout
from .._data.ragged import RaggedCurves
from .._runtime.native import core
from .._runtime.types import Array, Floats

NORMALIZATIONS = ("center", "zscore", "mean", "max")
# A mean is near 0 if it is below this share of the mean of the absolute values.
_LEAST_MEAN = 0.25


@dataclass(frozen=True)
class Normalizer:
    """Means and deviations are integrals by the trapezoid rule, over the values that are finite."""

    kind: str
    point_weights: Floats
    """Empty if the points count as evenly spaced, as they do for shape features."""
    name: ClassVar[str] = "normalize"

    @classmethod
    def on_grid(cls, kind: str, layout: Layout) -> "Normalizer":
        halves = grid_steps(layout.grid) / 2
        return cls(kind, np.append(halves, 0) + np.append(0, halves))

    def __call__(self, curves: Curves) -> Curves:
        if not isinstance(curves, RaggedCurves):
            return self.with_scalings(curves)[0]
        normalized = (
            self._apply(curve.reshape(1, -1), curves.layout)[0].reshape(curve.shape)
            for curve in curves.unpadded()
        )
        return replace(curves, values=np.fromiter(normalized, object, len(curves)))

    def layout_after(self, layout: Layout) -> Layout:
        return layout

    def arrays(self) -> dict[str, Array]:
        return {"normalize.weights": self.point_weights}

    def with_scalings(self, curves: Curves) -> tuple[Curves, Floats, Floats]:
        """Also returns the offsets and the factors: a value became (value - offset) * factor.

        Both have the shape (curves, 1, channels).
        """
        rows, scalings = self._apply(curves.rows(), curves.layout)
        return curves.with_rows(rows), scalings[:, np.newaxis, 0::2], scalings[:, np.newaxis, 1::2]

    def kernel(self, layout: Layout, size: int) -> "core.Normalizer":
        """The compiled normaliser, for curves of `size` values with this layout's channels."""
        return core.Normalizer(
            self.kind, self.point_weights, layout.n_channels, layout.channels_first, size
        )

    def gap_kernel(self, layout: Layout) -> "core.GapNormalization":
        return core.GapNormalization(
            self.kind, self.point_weights, layout.n_channels, layout.channels_first
        )

    def _apply(self, rows: Array, layout: Layout) -> tuple[Floats, Floats]:
        out, scalings = np.empty(rows.shape), np.empty((len(rows), 2 * layout.n_channels))
        if len(rows):
            core.normalize(rows, self.kernel(layout, rows.shape[1]), out, scalings)
        return out, scalings


def has_mean_near_zero(curves: Curves) -> Array:
    """A mask of the curves that dividing by the mean would blow up, or turn against the others."""
    rows = curves.rows()
    if not np.fmin.reduce(rows, axis=None) < 0:
        return np.zeros(len(curves), bool)
    values = curves.layout.by_point_and_channel(rows)
    sums, sizes = np.nansum(values, axis=1), np.nansum(np.abs(values), axis=1)
    usual_signs = np.where(np.sign(sums).sum(axis=0) < 0, -1, 1)
    return np.asarray((sums * usual_signs < _LEAST_MEAN * sizes).any(axis=1))
