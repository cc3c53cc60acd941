"""Reads a length of time, for arguments such as `max_gap`."""

import re
from typing import Any

import numpy as np

from .._data.grid import time_kind
from .._runtime.checks import real_number
from .._runtime.types import Array
from .times import read_times

_DURATION = re.compile(r"\s*(\d+\.?\d*)\s*(ms|s|min|h|d|w)\s*", re.IGNORECASE)
_SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


def read_duration(name: str, given: Any, times: Array) -> float:
    """In the units of `times` if those are numbers, and otherwise in seconds."""
    if time_kind(times) == "numbers":
        return real_number(name, given)
    if isinstance(given, str) and (match := _DURATION.fullmatch(given)):
        return float(match[1]) * _SECONDS[match[2].lower()]
    duration = read_times([given], name).values
    if time_kind(duration) != "timedeltas" or not duration[0] >= np.timedelta64(0, "s"):
        raise ValueError(
            f"{name} must be a duration, such as '2h' or a timedelta, since the times are "
            f"{time_kind(times)}; got {given!r}"
        )
    return float(duration[0] / np.timedelta64(1, "s"))
