"""Reads a length of time, for arguments such as `max_gap`."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from .._data.grid import time_kind
from .._runtime.checks import real_number
from .._runtime.types import Array
from .times import read_times

_PART = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([A-Za-z]+)\s*")
# "m" may be minutes or months, and pandas reads "MS" as months. So neither is a unit here.
_UNITS = {
    1e-3: "ms|(?i:milliseconds?)",
    1.0: "(?i:s|secs?|seconds?)",
    60.0: "(?i:mins?|minutes?)",
    3600.0: "(?i:h|hrs?|hours?)",
    86_400.0: "(?i:d|days?)",
    604_800.0: "(?i:w|weeks?)",
}


def read_duration(name: str, given: Any, times: Array) -> float:
    """In the units of `times` if those are numbers, and otherwise in seconds."""
    if time_kind(times) == "numbers":
        return real_number(name, given, otherwise="None, since the times are plain numbers")
    if isinstance(given, str) and given and not _PART.sub("", given):
        parts = [(float(count), _seconds_in(unit)) for count, unit in _PART.findall(given)]
        if all(seconds for _, seconds in parts):
            return sum(count * seconds for count, seconds in parts)
    with suppress(ValueError):
        duration = read_times([given], name).values
        if time_kind(duration) == "timedeltas" and duration[0] >= np.timedelta64(0, "s"):
            return float(duration[0] / np.timedelta64(1, "s"))
    raise ValueError(
        f"{name} must be a duration, since the times are {time_kind(times)}; got {given!r}. Pass a "
        "timedelta, or a number with one of the units ms, s, min, h, d and w, such as '30min' or "
        "'2h'. Months and years have no fixed length, so give those in days"
    )


def _seconds_in(unit: str) -> float:
    """0 for an unknown unit."""
    return next((seconds for seconds, names in _UNITS.items() if re.fullmatch(names, unit)), 0.0)
