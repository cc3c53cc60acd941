"""Time zones. NumPy knows none, so datetimes are held in UTC, and their zone as text."""

import datetime as dt
import re
from contextlib import suppress
from zoneinfo import ZoneInfo

UTC_NAMES = re.compile(r"Z|(Etc/)?(UTC|GMT)|[-+]00(:?00)?", re.IGNORECASE)


def zone_name(zone: object) -> str:
    """A fixed offset may have any name, such as CEST, so it goes by its offset."""
    if isinstance(zone, dt.tzinfo) and (offset := zone.utcoffset(None)) is not None:
        return str(dt.timezone(offset))
    # dateutil knows a zone by its file.
    return re.sub(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", r"\1", str(zone or ""))


def known_zone(name: str | None) -> dt.tzinfo | None:
    """None for no zone, and for one that this machine does not know."""
    if UTC_NAMES.fullmatch(name or ""):
        return dt.timezone.utc
    if offset := re.fullmatch(r"(?:UTC|GMT)?([-+]\d\d):?(\d\d)?", name or ""):
        return dt.datetime.strptime(offset[1] + (offset[2] or "00"), "%z").tzinfo
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name) if name else None
    return None
