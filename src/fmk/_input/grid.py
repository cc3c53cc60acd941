"""Grids: times that rise or fall from point to point."""

import numpy as np

from .._runtime.types import Array, Floats, GridLike
from .times import UNEVEN, Times, positions, read_times, time_kind


def read_grid(values: GridLike) -> Times:
    times = read_times(values, "grid", header=True)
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
            f"{name} repeats the value {grid[at]} at points {at} and {at + 1}; "
            "drop or average the repeated point"
        )
    turns = np.flatnonzero(np.sign(steps) != np.sign(steps[0]))
    if turns.size:
        at = turns[0] + 1
        raise ValueError(
            f"{name} is out of order at point {at} ({grid[at - 1]}, then {grid[at]}); "
            "sort it, and the curves' points with it"
            + ", or if dots group its thousands, remove them"
            * _has_lost_thousands(grid, at)
        )
    return grid


def _has_lost_thousands(grid: Array, at: int) -> bool:
    """As in 900, 1.000."""
    low, high = sorted(grid[at - 1 : at + 1])
    return grid.dtype.kind == "f" and bool(1 <= low < 10 and 100 <= high < 1000)


def grid_steps(grid: Array) -> Floats:
    return np.abs(np.diff(positions(grid, grid[0])))


def is_uneven(grid: Array) -> bool:
    steps = grid_steps(grid)
    return bool(steps.max() > UNEVEN * steps.min())


def same_grid(one: Array, other: Array) -> bool:
    """Equal up to a sliver of a step, which forgives a round trip through float32 or text."""
    if one.shape != other.shape or time_kind(one) != time_kind(other):
        return False
    gaps = np.abs(positions(one, one[0]) - positions(other, one[0]))
    return bool(gaps.max() <= 1e-3 * grid_steps(one).min())


def is_reordered(times: Array, grid: Array) -> bool:
    return not same_grid(grid, times) and same_grid(np.sort(grid), np.sort(times))
