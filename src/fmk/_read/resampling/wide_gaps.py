"""Warns of a wide gap between a curve's samples, before it is filled."""

import numpy as np

from ..._data.grid import positions, shown
from ..._runtime.types import Array
from ..._runtime.warn import warn
from .samples import Samples

# Without `max_gap`, filling a gap gets a warning if it is this many usual steps wide, and also
# this share of the grid.
_MANY_STEPS, _MUCH_OF_GRID = 8, 0.25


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
