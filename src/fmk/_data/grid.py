"""Arithmetic on grids, whose points are numbers, datetimes or timedeltas."""

import datetime as dt
from typing import Any

import numpy as np

from .._runtime.types import Array, Floats
from .zones import known_zone

TIME_KINDS = {"M": "datetimes", "m": "timedeltas"}
# A grid is uneven if its steps differ by more than this factor. Rounded headers and months wobble
# a little about an even step.
UNEVEN = 1.25
DAY = 86_400
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def time_kind(times: Array) -> str:
    return TIME_KINDS.get(times.dtype.kind, "numbers")


def positions(times: Array, zero: Any) -> Floats:
    """Numbers as they are; datetimes and timedeltas as seconds after `zero`."""
    if times.dtype.kind not in TIME_KINDS:
        return times
    # Whole seconds go apart, since a difference in nanoseconds overflows at 292 years.
    second, unit = np.timedelta64(1, "s"), f"{times.dtype.kind}8[s]"
    whole, start = times.astype(unit), zero.astype(unit)
    fractions = (times - whole) / second - (zero - start) / second
    seconds: Floats = (whole - start) / second + fractions
    return seconds


def grid_steps(grid: Array) -> Floats:
    return np.abs(np.diff(positions(grid, grid[0])))


def is_uneven(grid: Array, tolerance: float = UNEVEN) -> bool:
    steps = grid_steps(grid)
    return bool(steps.max() > tolerance * steps.min())


def is_cycle(grid: Array) -> bool:
    """Whether the grid covers a day or a week, so that its first point follows on its last."""
    if time_kind(grid) != "timedeltas":
        return False
    if not (steps := grid_steps(grid)).size or (np.diff(grid) < np.timedelta64(0, "s")).any():
        return False
    # A run that merely lasts a day, as a plate reader's does, has the odd seconds of a stopwatch.
    seconds = grid / np.timedelta64(1, "s")
    if (seconds % min(steps.min(), 60)).any():
        return False
    return any(steps.sum() <= cycle <= steps.sum() + steps.max() for cycle in (DAY, 7 * DAY))


def is_week(grid: Array) -> bool:
    """Whether the grid counts the time since Monday began, as that of `period="W"` does."""
    if not is_cycle(grid) or np.ptp(grid) <= np.timedelta64(1, "D"):
        return False
    return bool(np.timedelta64(0, "s") <= grid.min() and grid.max() <= np.timedelta64(7, "D"))


def same_grid(one: Array, other: Array) -> bool:
    """Equal up to a sliver of a step, which forgives a round trip through float32 or text."""
    if one.shape != other.shape or time_kind(one) != time_kind(other):
        return False
    gaps = np.abs(positions(one, one[0]) - positions(other, one[0]))
    return bool(gaps.max() <= 1e-3 * grid_steps(one).min())


def is_default_grid(grid: Array) -> bool:
    return same_grid(grid, np.linspace(0, 1, grid.size))


def is_reordered(times: Array, grid: Array) -> bool:
    return not same_grid(grid, times) and same_grid(np.sort(grid), np.sort(times))


def shown(time: Any, zone: str | None = None) -> str:
    """A point of a grid as people write it. A timedelta is a time of day, such as 02:00."""
    time = np.asarray(time)[()]
    if time.dtype.kind not in TIME_KINDS or np.isnat(time):
        return str(time)
    if time.dtype.kind == "M":
        if own_zone := known_zone(zone):
            moment = time.astype("M8[s]").item().replace(tzinfo=dt.timezone.utc)
            time = time + np.timedelta64(moment.astimezone(own_zone).utcoffset(), "s")
        return str(np.datetime_as_string(time, "auto")).replace("T", " ")
    return clock_text(time / np.timedelta64(1, "s"))


def clock_text(seconds: float) -> str:
    """Hours and minutes, after any days, and with seconds only where there are some."""
    minutes, rest = divmod(round(abs(seconds), 9), 60)
    days, minutes = divmod(int(minutes), 24 * 60)
    text = f"{days}d " * bool(days) + f"{minutes // 60:02}:{minutes % 60:02}"
    text += f":{rest:012.9f}".rstrip("0").rstrip(".") if rest else ""
    return "-" * int(seconds < 0) + text


def weekday_text(seconds: float) -> str:
    days, rest = divmod(seconds, DAY)
    return f"{_WEEKDAYS[int(days) % 7]} {clock_text(rest)}"


def shown_start(times: Array) -> str:
    return ", ".join(map(shown, times[:3]))
