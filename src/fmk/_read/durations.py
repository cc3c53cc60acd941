"""Reads a length of time, for arguments such as `max_gap`."""

import re
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from .._data.grid import time_kind
from .._runtime.checks import import_extra, real_number
from .._runtime.types import Array

# "m" may be minutes or months, and "MS" is a month to pandas' frequencies. A number needs a unit.
_UNCLEAR = re.compile(r"\d\s*(m|M|MS)\b|^[\d.\s]*$")


def read_duration(name: str, given: Any, times: Array) -> float:
    """In the units of `times` if those are numbers, and otherwise in seconds."""
    if time_kind(times) == "numbers":
        return real_number(name, given, otherwise="None, since the times are plain numbers")
    is_number = isinstance(given, Real) and not isinstance(given, np.timedelta64)
    if not (is_number or _UNCLEAR.search(str(given))):
        pd = import_extra("pandas", f"reading {name}")
        with suppress(ValueError, TypeError):
            if (seconds := float(pd.to_timedelta(_in_pandas_units(given)).total_seconds())) >= 0:
                return seconds
    raise ValueError(
        f"{name} must be a duration, since the times are {time_kind(times)}; got {given!r}. Pass a "
        "timedelta, or a number with one of the units ms, s, min, h, d and w, such as '30min' or "
        "'2h'. Months and years have no fixed length, so give those in days"
    )


def _in_pandas_units(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    text = re.sub(r"(?<=hr)s|(?<=min)s|(?<=sec)s", "", given.lower())
    return re.sub(r"(?<![a-z])(w(eeks?)?|d)(?![a-z])", lambda unit: unit[0][0].upper(), text)
