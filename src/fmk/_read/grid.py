"""Reads a grid, and checks that its times rise or fall from point to point."""

import numpy as np

from .._data.grid import positions, shown
from .._runtime.types import Array, GridLike
from .times import Times, read_times


def read_grid(values: GridLike) -> Times:
    times = read_times(values, "grid")
    return Times(checked_grid(times.values), times.zones)


def checked_grid(times: Array, name: str = "grid") -> Array:
    """A private copy of a strictly ascending or strictly descending grid."""
    grid = np.array(times)
    if grid.ndim != 1 or grid.size < 2:
        raise ValueError(f"{name} must be a vector of at least 2 points; got shape {grid.shape}")
    missing = np.flatnonzero(~np.isfinite(grid))
    if missing.size:
        raise ValueError(f"{name} must be finite; point {missing[0]} is {grid[missing[0]]}")
    steps = np.diff(positions(grid, grid[0]))
    if not steps.all():
        at = np.flatnonzero(steps == 0)[0]
        raise ValueError(
            f"{name} repeats the value {shown(grid[at])} at points {at} and {at + 1}; "
            "drop or average the repeated point"
        )
    turns = np.flatnonzero(np.sign(steps) != np.sign(steps[0]))
    if turns.size:
        at = turns[0] + 1
        mend = "sort it, and the curves' points with it"
        if _has_lost_thousands(grid, at):
            mend += ", or if dots group its thousands, remove them"
        raise ValueError(
            f"{name} is out of order at point {at} ({shown(grid[at - 1])}, then "
            f"{shown(grid[at])}); {mend}"
        )
    return grid


def _has_lost_thousands(grid: Array, at: int) -> bool:
    """Whether a dot that groups thousands was read as a decimal point, as in 900, 1.000."""
    low, high = sorted(grid[at - 1 : at + 1])
    return grid.dtype.kind == "f" and bool(1 <= low < 10 and 100 <= high < 1000)
