"""Times that came as text. What could be read in two ways is not read at all."""

import re
from itertools import combinations
from typing import Any

import numpy as np

from .._runtime.checks import import_extra
from .._runtime.types import Array

_STAMP = (
    r"(?i)^(?P<day>.*?)(?:(?:^|T|,? +)\+?(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?$"
)
# Every separator becomes a space first, and an English month its number after an M, since the
# format %b would follow the process's locale.
_DAY_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y%m%d"),
    *("%d M%m %Y", "M%m %d %Y", "%d M%m %y", "M%m %Y", "%Y %m", "%m %Y"),
)
_MONTHS = "january february march april may june july august september october november december"
# Two-digit years that seem to lie further apart than this probably straddle the pivot, 1969.
_MOST_APART = np.timedelta64(50 * 366, "D")


class UnclearTimesError(ValueError):
    """They are times, but only the user knows which."""


def parse_times(text: list[str], name: str, local: bool) -> tuple[Array, set[str]]:
    """The times, and their offsets from UTC as written. A date without one has "".

    Dates with an offset are taken to UTC, unless they are wanted by the `local` clock.
    """
    # Plain names, such as t1, need no pandas.
    for cell in (cell for cell in text if not re.search(r"\d[-/.,: ]|[-/. ]\d", cell)):
        raise _unreadable(cell, name)
    pd = import_extra("pandas", "reading times from text")
    stamps = pd.Series(text, text, object).str.strip().str.extract(_STAMP).fillna("")
    hours = stamps["hours"].replace("", "0").astype(int)
    has_half, zones = stamps["half"] != "", set(stamps["zone"])
    clock = pd.to_timedelta(
        hours.mask(has_half, hours % 12 + 12 * (stamps["half"].str.upper() == "P")).astype(str)
        + (":" + stamps["minutes"].replace("", "00"))
        + (":" + stamps["seconds"].replace("", "00").str.replace(",", "."))
    )
    is_duration = stamps["day"].str.fullmatch(r"(-?\d{1,9} days?)?")
    if is_duration.mean() > 0.5:
        for cell in stamps.index[~is_duration]:
            raise _unreadable(cell, name)
        if len(zones) > 1:
            raise ValueError(
                f"{name} has times of day with different offsets from UTC, and without a date they "
                "have no order; give them dates, or convert them to one offset"
            )
        return (pd.to_timedelta(stamps["day"].replace("", "0 days")) + clock).to_numpy(), set()

    offsets = {zone: pd.Timedelta(minutes=_minutes_from_utc(zone)) for zone in zones}
    offsets, day = stamps["zone"].map(offsets), pd.Timedelta(days=1)
    for cell in stamps.index[(clock > day) | (has_half & (hours > 12)) | (offsets.abs() >= day)]:
        raise ValueError(f"{name} holds {cell!r}, which is no time of day; mend it")
    times = _days(pd, stamps["day"], name) + clock
    return (times if local else times - offsets).to_numpy(), zones


def _days(pd: Any, written: Any, name: str) -> Any:
    """The days in the order of day and month that fits every cell."""
    distinct = written.drop_duplicates()
    plain = distinct.str.replace(r"[-/., ]+", " ", regex=True)
    plain = plain.str.replace(r"(?i)[a-z]{3,}", _month_number, regex=True)
    readings = {form: pd.to_datetime(plain, format=form, errors="coerce") for form in _DAY_FORMATS}
    fitting = {form: days for form, days in readings.items() if days.notna().all()}
    if not fitting:
        raise _unreadable(max(readings.values(), key=pd.Series.count).isna().idxmax(), name)
    for (form, days), (other_form, others) in combinations(fitting.items(), 2):
        if (days != others).any():
            raise UnclearTimesError(
                f"{name} has dates such as {distinct[days != others].iloc[0]!r}, which fit both "
                f"{form} and {other_form}; parse them first, as with pd.to_datetime(..., "
                "dayfirst=True) or with a format"
            )
    form, days = fitting.popitem()
    if "%y" in form and days.max() - days.min() > _MOST_APART:
        raise UnclearTimesError(
            f"{name} has two-digit years whose century is unclear, such as {days.idxmax()!r} and "
            f"{days.idxmin()!r}; write the years with four digits"
        )
    return written.map(days.set_axis(distinct))


def _month_number(word: re.Match[str]) -> str:
    matches = [month.startswith(word[0].lower()) for month in _MONTHS.split()]
    return f"M{matches.index(True) + 1}" if any(matches) else word[0]


def _minutes_from_utc(zone: str) -> int:
    if not zone.startswith(("+", "-")):
        return 0
    return 60 * int(zone[:3]) + int(zone[0] + (zone[3:].lstrip(":") or "0"))


def _unreadable(cell: str, name: str) -> ValueError:
    return ValueError(
        f"{name} holds text that is neither a number nor a time like the others, such as {cell!r}; "
        "if it is an id or a label, drop it or make it the index, and otherwise mend it, or parse "
        "the times first, as with pd.to_datetime"
    )
