"""Times that came as text. What could be read in two ways is not read at all."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from .._runtime.types import Array
from .number_text import best_styles, reads_as_number, why_not_numbers

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")
_STAMP = re.compile(
    r"(?P<day>.*?)(?:(?:^|T|,? +)\+?(?P<h>\d{1,9}):(?P<m>[0-5]\d)"
    r"(?::(?P<s>[0-5]\d)(?:[.,](?P<f>\d+))?)?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.DOTALL,
)
_ORDERS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d")
_DAY_FORMATS = (
    *(order.replace(" ", mark) for order in _ORDERS for mark in "-/."),
    *(f.replace("b", b) for f in ("%d %b %Y", "%d-%b-%Y", "%b %d, %Y", "%b %Y") for b in "bB"),
    *("%d-%b-%y", "%Y%m%d", "%Y-%m", "%Y/%m", "%m/%Y"),
)
_DURATION = "days"
# strptime knows only the months of the process's locale.
_MONTHS = "January February March April May June July August September October November December"
_MONTH_NUMBERS = {
    name: number
    for number, month in enumerate(_MONTHS.lower().split(), 1)
    for name in (month, month[:3])
}
# Two-digit years that seem to lie further apart than this probably straddle strptime's pivot, 1969.
_MOST_DAYS_APART = 50 * 366
_SECONDS_PER_DAY = 86_400


class UnclearTimesError(ValueError):
    """They are times, but only the user knows which."""


def parse_times(text: list[str], name: str, header: bool, local: bool) -> tuple[Array, set[str]]:
    """The times, and their offsets from UTC as written. A date without one has "".

    Dates with an offset are taken to UTC, unless they are wanted by the `local` clock.
    """
    if all(map(reads_as_number, text)):
        return np.array(list(map(float, text))), set()
    if all(map(_ISO.fullmatch, text)):
        with suppress(ValueError):
            return np.array(text, "M8"), {""}
    stamps: list[Any] = [_STAMP.fullmatch(cell.strip()) for cell in text]
    written = list(dict.fromkeys(stamp["day"] for stamp in stamps))
    readings = _readings(written)
    form, days = max(readings.items(), key=lambda reading: len(reading[1]))
    if len(days) < len(written):
        unread = [cell for cell, at in zip(text, stamps, strict=True) if at["day"] not in days]
        raise _unreadable(text, unread, name, header)
    for other_form, other in readings.items():
        if len(other) == len(days) and other != days:
            day = next(day for day in days if days[day] != other[day])
            raise UnclearTimesError(
                f"{name} has dates such as {day!r}, which fit both {form} and {other_form}; parse "
                f"them first, as with pd.to_datetime(..., dayfirst=True) or with a format"
            )
    if "%y" in form and max(days.values()) - min(days.values()) > _MOST_DAYS_APART:
        raise UnclearTimesError(
            f"{name} has two-digit years whose century is unclear, such as "
            f"{max(days, key=days.__getitem__)!r} and {min(days, key=days.__getitem__)!r}; write "
            "the years with four digits"
        )
    is_duration = form == _DURATION
    for cell, stamp in zip(text, stamps, strict=True):
        if not _is_on_the_clock(stamp, is_duration):
            raise ValueError(f"{name} holds {cell!r}, which is no time of day; mend it")
    offsets = np.array(list(map(_utc_offset, stamps)))
    if is_duration:
        require_one_offset(
            {o if s["zone"] else None for o, s in zip(offsets, stamps, strict=True)}, name
        )
    seconds = np.array([days[stamp["day"]] * _SECONDS_PER_DAY + _clock(stamp) for stamp in stamps])
    seconds -= 0 if is_duration or local else offsets
    nanoseconds = np.array([int((stamp["f"] or "")[:9].ljust(9, "0")) for stamp in stamps])
    zones = set() if is_duration else {stamp["zone"] or "" for stamp in stamps}
    whole = seconds.astype("m8[s]" if is_duration else "M8[s]")
    return _in_one_unit(whole, nanoseconds, name), zones


def require_one_offset(offsets: set[Any], name: str) -> None:
    """Times of day are kept as they are written, which is right only if they share their offset."""
    if len(offsets) > 1:
        raise ValueError(
            f"{name} has times of day with different offsets from UTC, and without a date they "
            "have no order; give them dates, or convert them to one offset"
        )


def too_fine_error(name: str) -> ValueError:
    return ValueError(
        f"{name} has times that are too fine and too far apart for one unit to hold them all; "
        "round them, or subtract the first"
    )


def _readings(written: list[str]) -> dict[str, dict[str, int]]:
    """For each format that suits a few of the days, those that it reads, as days since 1970."""
    few = written[:: -(-len(written) // 5)]
    forms = [f for f in _DAY_FORMATS if any(_day(day, f) is not None for day in few)]
    readings = {form: {day: _day(day, form) for day in written} for form in [_DURATION, *forms]}
    return {f: {d: n for d, n in days.items() if n is not None} for f, days in readings.items()}


def _day(text: str, form: str) -> int | None:
    if form == _DURATION:
        match = re.fullmatch(r"(?:(-?\d{1,9}) days?)?", text)
        return int(match[1] or 0) if match else None
    if form == "%Y%m%d" and len(text) != 8:  # strptime would take 202411 for a day
        return None
    attempts = [(text, form)]
    month = re.search(r"[a-z]+", text, re.IGNORECASE)
    if "%b" in form.lower() and month and (number := _MONTH_NUMBERS.get(month[0].lower())):
        attempts.insert(0, (text.replace(month[0], f"<{number}>"), re.sub("%[bB]", "<%m>", form)))
    for attempt in attempts:
        with suppress(ValueError):
            return (datetime.strptime(*attempt) - datetime(1970, 1, 1)).days
    return None


def _is_on_the_clock(stamp: Any, is_duration: bool) -> bool:
    """A duration may have any number of hours. A day ends at 24:00."""
    if abs(_utc_offset(stamp)) >= _SECONDS_PER_DAY:
        return False
    if stamp["half"]:
        return int(stamp["h"]) <= 12
    return is_duration or _clock(stamp) + float("0." + (stamp["f"] or "0")) <= _SECONDS_PER_DAY


def _clock(stamp: Any) -> int:
    """Seconds after the day's midnight, as written."""
    hours, minutes, seconds = (int(stamp[part] or 0) for part in "hms")
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].upper() == "P")
    return 3600 * hours + 60 * minutes + seconds


def _utc_offset(stamp: Any) -> int:
    """Return the offset from UTC, in seconds."""
    if not ((zone := stamp["zone"]) and zone[0] in "-+"):
        return 0
    return 3600 * int(zone[:3]) + 60 * int(zone[0] + (zone[3:].lstrip(":") or "0"))


def _in_one_unit(whole: Array, nanoseconds: Array, name: str) -> Array:
    if not nanoseconds.any():
        return whole
    fractions = nanoseconds.astype("m8[ns]")
    if np.abs(whole.astype(np.int64)).max() < 2**63 // 10**9:
        return np.asarray(whole + fractions)
    if (nanoseconds % 1000).any():
        raise too_fine_error(name)
    return np.asarray(whole + fractions.astype("m8[us]"))


def _unreadable(text: list[str], unread: list[str], name: str, header: bool) -> ValueError:
    """Return an error that names a cell which is unlike most of the others."""
    style = best_styles(text)[0]
    if not (no_numbers := [cell for cell in text if not style.fits(cell)]):
        return UnclearTimesError(f"{name} holds {why_not_numbers(text, header=header)}")
    return ValueError(
        f"{name} holds text that is neither a number nor a time like the others, such as "
        f"{min(unread, no_numbers, key=len)[0]!r}; if it is an id or a label, drop it or make it "
        "the index, and otherwise mend it, or parse the times first, as with pd.to_datetime"
    )
