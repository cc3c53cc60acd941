"""Fills gaps by straight lines."""

from dataclasses import dataclass

import numpy as np

from .._data.curves import Curves
from .._data.grid import positions
from .._runtime.types import Array, Floats
from .gaps import gappy_positions


@dataclass(frozen=True)
class StraightLines:
    """Fills gaps by linear interpolation, and holds the end values."""

    fallback: Floats
    """A curve of shape (points, channels), for a channel on which nothing was observed."""

    @classmethod
    def for_sample(cls, sample: Curves) -> "StraightLines":
        values = sample.layout.by_point_and_channel(sample.rows())
        is_observed = np.isfinite(values)
        sums = np.where(is_observed, values, 0.0).sum(axis=0, dtype=float)
        means = (sums / is_observed.sum(axis=0).clip(1))[np.newaxis]
        means[:, ~is_observed.any(axis=0)] = np.nan
        return cls(np.nan_to_num(interpolated(means, sample.layout.grid)[0]))

    def __call__(self, curves: Curves) -> Curves:
        if not (gappy := gappy_positions(curves)).size:
            return curves
        rows = curves.rows().astype(float)
        values = curves.layout.by_point_and_channel(rows)
        lines = interpolated(values[gappy], curves.layout.grid)
        values[gappy] = np.where(np.isnan(lines), self.fallback, lines)
        return curves.with_rows(rows)


def interpolated(values: Floats, grid: Array) -> Floats:
    """For values of shape (curves, points, channels). A channel that is all NaN stays so."""
    times, last = positions(grid, grid[0]), len(grid) - 1
    points, is_observed = np.arange(len(grid))[:, np.newaxis], ~np.isnan(values)
    before = np.maximum.accumulate(np.where(is_observed, points, -1), axis=1)
    after = np.minimum.accumulate(np.where(is_observed, points, last + 1)[:, ::-1], axis=1)[:, ::-1]
    before, after = np.where(before < 0, after, before), np.where(after > last, before, after)
    before, after = before.clip(0, last), after.clip(0, last)
    left, right = (np.take_along_axis(values, at, axis=1) for at in (before, after))
    widths = np.where(before == after, np.inf, times[after] - times[before])
    return np.asarray(left + (right - left) * ((times[points] - times[before]) / widths))
