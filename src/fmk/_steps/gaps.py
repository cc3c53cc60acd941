"""The steps behind `missing="observed"`, which fill the gaps that NaN marks."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from .._data.curves import Curves, out_of_range_error
from .._data.grid import positions
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .._search.centres import Centres


class Filled(NamedTuple):
    curves: Curves
    gappy: Array
    """The positions of the curves that had gaps."""
    distances: Floats
    """From each of those to each centre, on what was observed."""


@dataclass(frozen=True)
class GapFiller:
    """Fills each gap with the values that bring the curve nearest to a centre.

    The filled curve's nearest centre, and its distance to it, are those on what was observed.
    """

    centres: Centres
    name: ClassVar[str] = "fill_gaps"

    def __call__(self, curves: Curves) -> Curves:
        return self.fill(curves).curves

    def fill(self, curves: Curves) -> Filled:
        space, gappy = self.centres.space, gappy_positions(curves)
        # A model of the distance alone has no centres, and fills as suits the mean curve.
        centres = self.centres.rows if len(self.centres.rows) else space.origin[np.newaxis]
        if not gappy.size:
            return Filled(curves, gappy, np.empty((0, len(centres))))
        rows, metric = curves.rows().astype(float), space.metric.get()
        quadrature, filled = metric.quadrature, rows[gappy]
        distances = core.fill_gaps(
            filled,
            centres,
            *(quadrature.main, quadrature.upper, quadrature.stride),
            *(metric.basis, metric.scales, metric.rest_scale),
            curves.n_threads,
        )
        if not np.isfinite(distances).all():
            raise out_of_range_error("large")
        rows[gappy] = filled
        return Filled(curves.with_rows(rows), gappy, distances)


@dataclass(frozen=True)
class StraightLines:
    """Fills gaps by linear interpolation, and holds the end values. A fit starts from these."""

    fallback: Floats
    """A curve of shape (points, channels), for a channel on which nothing was observed."""
    name: ClassVar[str] = "straight_lines"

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


def gappy_positions(curves: Curves) -> Array:
    """The curves that have a gap. Raises for an infinite value, and for a curve that is all gap."""
    rows = curves.rows()
    with np.errstate(all="ignore"):
        suspects = np.flatnonzero(~np.isfinite(rows.sum(axis=1)))
    is_missing = np.isnan(rows[suspects])
    if np.isinf(rows[suspects]).any():
        raise curves.with_rows(np.where(np.isnan(rows), 0.0, rows)).non_finite_error()
    if (empty := suspects[is_missing.all(axis=1)]).size:
        raise ValueError(
            f"curve {curves.numbers[empty[0]]} has nothing observed: all its values are missing; "
            "leave it out"
        )
    return np.asarray(suspects[is_missing.any(axis=1)])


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
