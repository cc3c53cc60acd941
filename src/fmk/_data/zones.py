"""Time zones. NumPy knows none, so datetimes are held in UTC, and their zone as text."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import numpy as np

from .._runtime.types import Array

UTC_NAMES = re.compile(r"Z|(Etc/)?(UTC|GMT)|tzutc\(\)|[-+]00(:?00)?", re.IGNORECASE)
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])(\d\d):?(\d\d)?")
# How pytz and dateutil print their zones.
_MINUTES, _SECONDS = (
    re.compile(r"pytz.FixedOffset\((-?\d+)\)"),
    re.compile(r"tzoffset\(.*, (-?\d+)\)"),
)
_ZONE_FILE = re.compile(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)")
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.timezone.utc)
# A clock changes at most once in so many seconds.
_STEADY = 900


def time_zone(name: str) -> dt.tzinfo:
    """UTC and fixed offsets need no database of zones."""
    if UTC_NAMES.fullmatch(name):
        return dt.timezone.utc
    if match := _OFFSET.fullmatch(name):
        minutes = 60 * int(match[2]) + int(match[3] or 0)
        return dt.timezone(dt.timedelta(minutes=-minutes if match[1] == "-" else minutes))
    if match := _MINUTES.fullmatch(name):
        return dt.timezone(dt.timedelta(minutes=int(match[1])))
    if match := _SECONDS.fullmatch(name):
        return dt.timezone(dt.timedelta(seconds=int(match[1])))
    try:
        return ZoneInfo(match[1] if (match := _ZONE_FILE.fullmatch(name)) else name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"the time zone {name!r} is unknown on this machine; pip install tzdata, or convert "
            "the times to UTC"
        ) from None


def zone_name(zone: object) -> str:
    """A fixed offset may have any name, such as CEST, so it goes by its offset."""
    if isinstance(zone, dt.timezone):
        return str(dt.timezone(zone.utcoffset(None)))
    return str(zone or "")


def known_zone(name: str | None) -> dt.tzinfo | None:
    """For showing times, which fall back on UTC if their zone is unknown."""
    try:
        return time_zone(name) if name else None
    except ValueError:
        return None


def by_local_clock(utc: Array, zone: str | dt.tzinfo) -> Array:
    own_zone = time_zone(zone) if isinstance(zone, str) else zone

    def offsets_at(seconds: Array) -> Array:
        moments = (_EPOCH + dt.timedelta(seconds=second) for second in seconds.tolist())
        return np.array([moment.astimezone(own_zone).utcoffset() for moment in moments], "m8[s]")

    seconds = np.where(np.isnat(utc), 0, utc.astype("M8[s]").astype(np.int64))
    spells, spell_of = np.unique(seconds // _STEADY, return_inverse=True)
    at_start, at_end = (offsets_at(_STEADY * spells + into) for into in (0, _STEADY - 1))
    offsets, has_change = at_start[spell_of], (at_start != at_end)[spell_of]
    offsets[has_change] = offsets_at(seconds[has_change])
    return np.asarray(utc + offsets)
