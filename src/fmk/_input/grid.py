"""Grids and time stamps: numbers, datetimes or timedeltas."""

import datetime as dt
import re
from typing import Any

import numpy as np

from .._runtime.types import Array, Floats, GridLike
from .numbers import as_numbers

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_KIND_NAMES = {"M": "datetimes", "m": "timedeltas"}


def as_times(values: Any, name: str) -> Array:
    """An array of floats, datetime64 (zoned times in UTC) or timedelta64."""
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        values = values.to_numpy(dtype="datetime64[ns]")
    times = np.asarray(values)
    if times.dtype.kind in "OU" and times.size:
        times = _parse_times(times)
    if times.dtype.kind in _KIND_NAMES:
        # Months and years have no fixed length until they are turned into days.
        return times.astype(np.promote_types(times.dtype, f"{times.dtype.kind}8[s]"))
    numbers = as_numbers(values, name, parse_text=True)
    if numbers.dtype.kind in "iu" and numbers.size and np.abs(numbers).max() > 2**53:
        raise ValueError(
            f"{name} has integers above 2**53, which float64 would round; subtract the first, "
            "or convert time stamps with .astype('datetime64[ns]')"
        )
    return numbers.astype(float, copy=False)


def _parse_times(items: Array) -> Array:
    if all(isinstance(item, dt.timedelta) for item in items.flat):
        return items.astype("timedelta64[us]")
    if all(isinstance(item, str) and _ISO_DATE.fullmatch(item) for item in items.flat):
        return items.astype("datetime64")
    if all(isinstance(item, dt.date) for item in items.flat):
        naive = [
            item.astimezone(dt.timezone.utc).replace(tzinfo=None)
            if getattr(item, "tzinfo", None)
            else item
            for item in items.flat
        ]
        return np.array(naive, dtype="datetime64[us]").reshape(items.shape)
    return items


def time_kind(times: Array) -> str:
    return _KIND_NAMES.get(times.dtype.kind, "numbers")


def positions(times: Array, zero: Any) -> Floats:
    """Numbers as they are; datetimes and timedeltas as seconds after `zero`."""
    if times.dtype.kind not in _KIND_NAMES:
        return times
    seconds: Floats = (times - zero) / np.timedelta64(1, "s")
    return seconds


def checked_grid(values: GridLike, name: str = "grid") -> Array:
    """A private copy of a strictly ascending or strictly descending grid."""
    grid = np.array(as_times(values, name))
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
        )
    return grid


def grid_steps(grid: Array) -> Floats:
    return np.abs(np.diff(positions(grid, grid[0])))


def is_uneven(grid: Array) -> bool:
    """Rounded headers and months wobble a little about an even step."""
    steps = grid_steps(grid)
    return bool(steps.max() > 1.25 * steps.min())


def same_grid(one: Array, other: Array) -> bool:
    """Equal up to a sliver of a step, which forgives a round trip through float32 or text."""
    if one.shape != other.shape or time_kind(one) != time_kind(other):
        return False
    gaps = np.abs(positions(one, one[0]) - positions(other, one[0]))
    return bool(gaps.max() <= 1e-3 * grid_steps(one).min())
