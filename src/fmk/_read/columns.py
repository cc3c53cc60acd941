"""What a column's name gives away. A numeric id reads like any other value."""

import re
from collections import Counter
from typing import Any

from .._runtime.warn import warn

_SAVED_INDEX = re.compile(r"|index|level_\d|unnamed: \d+|__index_level_\d__", re.IGNORECASE)
_ID = re.compile(r"(?i:|index|unnamed: \d+|id|.*[_ .-]id|id[_ .-]\D+)|.*[a-z](Id|ID)")
_TIME = re.compile(r"t|time(_?(point|stamp|step)s?)?|datetime|sample|step", re.IGNORECASE)
_DIGITS = re.compile(r"[\d\W_]+|(?<=\d)[eT](?=[-+\d])")
_CALENDAR = re.compile(
    r"(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?"
    r"|sun)(day)?)(?![a-z])|(?<=[\d ])[ap]m$",
    re.IGNORECASE,
)
# So many names with one stem make a series; fewer points than `_A_SEQUENCE` could be channels.
_A_SERIES, _A_SEQUENCE, _MOST = 4, 7, 0.6


def check_point_names(names: list[Any], is_whole: list[bool]) -> None:
    """Refuse a column that is surely no point of the curves, and warn of those that may not be."""
    stems = [_DIGITS.sub("", str(name)) for name in names]
    usual, count = Counter(stems).most_common(1)[0]
    has_pattern = count >= 3 and count > _MOST * len(names)
    mostly_whole = 2 * sum(is_whole) > len(names)
    mend = "drop it or make it the index, or pass frame.to_numpy() if it really is a point"
    for name, stem, whole in zip(names, stems, is_whole, strict=True):
        stands_out = has_pattern and stem != usual and (not usual or whole > mostly_whole)
        if stands_out or (isinstance(name, str) and _ID.fullmatch(name)):
            raise ValueError(
                f"column {name!r} looks like an id or a label, not a point of the curves; {mend}. "
                "A table with a row for each curve and time goes to fmk.from_long"
            )
    if count < len(names) and 0 < len(strays := _strays(names)) < (1 - _MOST) * len(names):
        listed = ", ".join(map(repr, strays))
        warn(f"column {listed} is named unlike the others, but is taken as a point; {mend}")


def check_channel_names(names: list[Any]) -> None:
    """For the columns that a long table's reader takes unasked."""
    mend = "drop it, or name the columns that hold the curves in `values`"
    for name in filter(lambda name: isinstance(name, str), names):
        if len(names) > 1 and _SAVED_INDEX.fullmatch(name):
            raise ValueError(f"column {name!r} looks like a saved index, not a channel; {mend}")
        if _ID.fullmatch(name):
            warn(f"column {name!r} looks like an id, but is taken as a channel; {mend}")


def names_a_sequence(names: list[Any]) -> bool:
    return len(names) >= _A_SEQUENCE and len(_strays(names)) < (1 - _MOST) * len(names)


def names_time(name: object) -> bool:
    return bool(_TIME.fullmatch(str(name)))


def _strays(names: list[Any]) -> list[Any]:
    stems = [_DIGITS.sub("", _CALENDAR.sub("", str(name))) for name in names]
    counts = Counter(stems)
    return [name for name, stem in zip(names, stems, strict=True) if counts[stem] < _A_SERIES]
