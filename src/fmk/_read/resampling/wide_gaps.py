"""Finds the points of a grid that lie in wide gaps between a curve's samples."""

import numpy as np

from ..._data.grid import positions, shown
from ..._runtime.types import Array, Floats
from ..._runtime.warn import warn
from .samples import Samples

# Without `max_gap`, filling a gap gets a warning if it is this many usual steps wide, and also
# this share of the grid.
_MANY_STEPS, _MUCH_OF_GRID = 8, 0.25


def without_wide_gaps(curves: Floats, samples: Samples, grid: Array, max_gap: float) -> None:
    """Write NaN where a point's two neighbouring samples lie more than `max_gap` apart.

    Beyond a curve's first or last sample, it is the distance to that sample that counts. `curves`
    has the shape (curves, points, channels), and `samples` are in time order.
    """
    points, times = positions(grid, grid[0]), positions(samples.times, grid[0])
    for curve in range(len(samples)):
        span = samples.span(curve)
        for channel, values in enumerate(samples.values[span].T):
            if not (knots := times[span][~np.isnan(values)]).size:
                continue
            before = knots[(np.searchsorted(knots, points, "right") - 1).clip(0)]
            after = knots[np.searchsorted(knots, points).clip(max=len(knots) - 1)]
            widths = np.maximum(after, points) - np.minimum(before, points)
            curves[curve, widths > max_gap * (1 + 1e-9), channel] = np.nan


def warn_of_wide_gaps(samples: Samples, grid: Array) -> None:
    """Warn if a wide gap is about to be filled. The samples must be in time order."""
    points, times = positions(grid, grid[0]), positions(samples.times, grid[0])
    curve_of = np.repeat(np.arange(len(samples)), np.diff(samples.ends))
    for values in samples.values.T:
        observed = np.flatnonzero(~np.isnan(values))
        is_inside = np.diff(curve_of[observed]) == 0
        before, after = observed[:-1][is_inside], observed[1:][is_inside]
        if not before.size:
            continue
        on_grid = times.clip(points.min(), points.max())
        widths = on_grid[after] - on_grid[before]
        usual = np.median(times[after] - times[before])
        if widths.max() > max(_MANY_STEPS * usual, _MUCH_OF_GRID * np.ptp(points)):
            first, last = before[widths.argmax()], after[widths.argmax()]
            warn(
                f"{samples.name(curve_of[first])} has no values between "
                f"{shown(samples.times[first])} and {shown(samples.times[last])}, and that gap is "
                "filled by interpolation; pass max_gap to leave wide gaps as NaN, or a large "
                "max_gap to silence this"
            )
            return
