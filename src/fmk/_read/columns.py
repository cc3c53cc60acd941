"""What a column's name gives away. A numeric id reads like any other value."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

_SAVED_INDEX = re.compile(r"|index|level_\d|unnamed: \d+|__index_level_\d__", re.IGNORECASE)
_ID = re.compile(r"(?i:|index|unnamed: \d+|id|.*[_ .-]id|id[_ .-]\D+)|.*[a-z](Id|ID)")
_LABEL = re.compile(
    r"class|label|target|group|type|categor|subject|patient|name|number|^(y|no|nr)$", re.IGNORECASE
)
# What the first point of a curve is called, where the others have numbers.
_START = re.compile(r"base(line)?|bl|pre|start|initial|birth|before|screening", re.IGNORECASE)
_TIME = re.compile(r"t|time(_?(point|stamp|step)s?)?|datetime|sample|step", re.IGNORECASE)
# What the points of a curve are measured in, with any unit after it.
_AXIS = re.compile(
    r"(t|(elapsed[ _]?|date)?time(_?(point|stamp|step)s?)?|step|wave[ _]?(length|number)s?"
    r"|raman[ _]?shift|frequency|nm|cm-1|m/z)(\s*[(\[].*|[_ /]+(n?m|m?s|sec|min|h|hz|cm-1))?",
    re.IGNORECASE,
)
_DIGITS = re.compile(r"[\d\W_]+|(?<=\d)[eT](?=[-+\d])")
_CALENDAR = re.compile(
    r"(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?"
    r"|sun)(day)?)(?![a-z])|(?<=[\d ])[ap]m$",
    re.IGNORECASE,
)
# Four names with one stem, such as t1 to t4, make a series. Fewer than seven columns could be
# channels, and not the points of a curve. A pattern must cover 60% of the names.
_LEAST_IN_SERIES, _LEAST_IN_SEQUENCE, _MAJORITY = 4, 7, 0.6


def stems_of(names: Sequence[Any]) -> list[str]:
    """The names without their digits and punctuation."""
    return [_DIGITS.sub("", str(name)) for name in names]


def id_names(names: list[Any], is_integer: Sequence[bool]) -> list[Any]:
    """The columns that are surely no points of the curves.

    Such a column is named as an id. Or it breaks the pattern of the other names, and holds
    integers among floats. Where the other names are numbers, it is enough that it holds integers,
    or has a name such as "class".
    """
    stems = stems_of(names)
    usual, count = Counter(stems).most_common(1)[0]
    has_pattern = count >= 3 and count > _MAJORITY * len(names)
    mostly_integer = 2 * sum(is_integer) > len(names)
    found = []
    for name, stem, integer in zip(names, stems, is_integer, strict=True):
        is_label = not usual and bool(_LABEL.search(stem))
        is_count = integer and not (usual and mostly_integer) and not _START.fullmatch(stem)
        is_odd = is_count or is_label
        if (has_pattern and stem != usual and is_odd) or (
            isinstance(name, str) and _ID.fullmatch(name)
        ):
            found.append(name)
    return found


def unlike_the_others(names: list[Any]) -> list[Any]:
    """The names that belong to no series, if most of the names do belong to one."""
    stems = stems_of(names)
    usual, count = Counter(stems).most_common(1)[0]
    if count == len(names):
        return []
    if not usual and count >= 3 and count > _MAJORITY * len(names):
        return [name for name, stem in zip(names, stems, strict=True) if stem]
    strays = _strays(names)
    return strays if len(strays) < (1 - _MAJORITY) * len(names) else []


def check_channel_names(names: list[Any]) -> None:
    """Check the columns that `from_long` takes as channels when `values` is not given."""
    mend = "drop it, or name the columns that hold the curves in `values`"
    for name in filter(lambda name: isinstance(name, str), names):
        if len(names) > 1 and _SAVED_INDEX.fullmatch(name):
            raise ValueError(f"column {name!r} looks like a saved index, not a channel; {mend}")
        if _ID.fullmatch(name):
            raise ValueError(f"column {name!r} looks like an id, not a channel; {mend}")


def names_a_sequence(names: list[Any]) -> bool:
    return len(names) >= _LEAST_IN_SEQUENCE and len(_strays(names)) < (1 - _MAJORITY) * len(names)


def names_time(name: object) -> bool:
    return bool(_TIME.fullmatch(str(name)))


def names_an_axis(name: object) -> bool:
    return bool(_AXIS.fullmatch(str(name).strip()))


def _strays(names: list[Any]) -> list[Any]:
    stems = [_DIGITS.sub("", _CALENDAR.sub("", str(name))) for name in names]
    counts = Counter(stems)
    return [
        name for name, stem in zip(names, stems, strict=True) if counts[stem] < _LEAST_IN_SERIES
    ]
