"""What the dimensions and attributes of an xarray DataArray say about its curves."""

import re
from typing import Any

from .columns import names_an_axis

_SPATIAL = re.compile(
    r"[xy]c?|r?lat(itude)?|r?lon(gitude)?|rows?|col(umn)?s?|(east|north)ing|height|width"
    r"|south_north|west_east|n[xy]",
    re.IGNORECASE,
)
_UNITS = re.compile(
    r"(station|site|pixel|location|meter|subject|patient|id)s?(_?id)?", re.IGNORECASE
)


def misarranged(array: Any, channels_first: bool) -> str | None:
    """What to say if the array's names show that its first dimension does not count curves."""
    dims = tuple(array.dims)
    spatial = tuple(dim for dim in dims if _SPATIAL.fullmatch(str(dim)))
    along = dims[-1 if channels_first else 1]
    taken = f"X has the dimensions {dims}, so each {dims[0]!r} is taken as a curve along {along!r}"
    if len(spatial) >= 2 and len(dims) >= 3:
        return (
            f"{taken}. If it is an image cube, make each pixel a curve with "
            f'X.stack(pixel={spatial}).transpose("pixel", ...), and else pass X.values'
        )
    timelike = [dim for dim in dims if names_an_axis(dim)]
    if (
        timelike
        and along not in timelike
        and (timelike[0] != dims[0] or _UNITS.fullmatch(str(along)))
    ):
        return (
            f"{taken}. If the curves run along {timelike[0]!r}, put that second with X.transpose, "
            "or set channel_axis, and else pass X.values"
        )
    return None


def caption_of(labelled: Any) -> str | None:
    """The name of a DataArray, an Index or a Series, with its units if it has any."""
    attributes = getattr(labelled, "attrs", None) or {}
    name = attributes.get("long_name") or getattr(labelled, "name", None)
    units = attributes.get("units")
    if not (isinstance(name, str) and name):
        return units if isinstance(units, str) else None
    return f"{name} ({units})" if units else name
