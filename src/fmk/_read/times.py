"""Reads times: numbers, datetimes or timedeltas, in any container."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from .._data.grid import TIME_KINDS, UNEVEN, time_kind
from .._data.zones import UTC_NAMES, known_zone, zone_name
from .._runtime.checks import import_extra, is_instance
from .._runtime.types import Array
from .numbers import as_arrow, as_numbers, decoded, is_null, reads_as_number
from .time_text import UnclearTimesError, parse_times

_DIGIT_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_DAY_FIRST = re.compile(r"([1-9]|[12]\d|3[01])(0[1-9]|1[0-2])(19|20)\d\d")
_MOST_EXAMINED = 1000


class Times(NamedTuple):
    values: Array
    """float64, timedelta64, or datetime64 with zoned times in UTC."""
    zones: frozenset[str] = frozenset()
    """The time zones that the datetimes came in, with "" for naive ones."""


def read_times(given: Any, name: str, local: bool = False) -> Times:
    """With `local`, datetimes that have a zone are read by its clock, and not taken to UTC."""
    values, zone = _unwrapped(given, name)
    if values.dtype.kind in "OUST" and values.size:
        flat, zones = _from_objects(values.ravel(), name, local)
        values = flat.reshape(values.shape)
    else:
        zones = frozenset([zone_name(zone)] if values.dtype.kind == "M" else [])
        values = _by_local_clock(values, zone_name(zone)) if local and zone else values
    if values.dtype.kind in TIME_KINDS:
        return Times(_in_fixed_units(values, name), zones)
    numbers = as_numbers(values, name)
    if numbers.dtype.kind in "iu" and numbers.size and np.abs(numbers).max() > 2**53:
        raise ValueError(
            f"{name} has integers above 2**53, which float64 would round; subtract the first, "
            "or convert time stamps with .astype('datetime64[ns]')"
        )
    return Times(numbers.astype(float, copy=False))


def _unwrapped(given: Any, name: str) -> tuple[Array, Any]:
    """The values, and their time zone if they have one, since NumPy knows no zones."""
    if isinstance(given, np.ma.MaskedArray) and np.ma.is_masked(given):
        if given.dtype.kind in TIME_KINDS:
            return given.filled(given.dtype.type("NaT")), ""
        return as_numbers(given, name), ""
    if type(given) is np.ndarray:
        return given, ""
    if is_instance(given, "xarray", "DataArray") and given.ndim == 1:
        given = given.to_index()
    if hasattr(given, "compute"):
        given = given.compute()
    if is_instance(given, "pandas", "MultiIndex"):
        given = only_varying_level(given, name)
    given = as_arrow(decoded(given))
    kind: Any = getattr(given, "dtype", getattr(given, "type", None))
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    if zone and hasattr(kind, "base"):
        return given.to_numpy(dtype=kind.base), zone
    if str(kind) in ("Time", "time64[ns]"):
        # Polars and Arrow would hand these over as Python's times, which lose the nanoseconds.
        counts = given.to_physical() if str(kind) == "Time" else given.cast("int64")
        return np.asarray(counts).astype("m8[ns]"), ""
    # NumPy would cast a list's times to one unit, in which some may overflow.
    if (
        isinstance(given, list | tuple)
        and given
        and isinstance(given[0], np.datetime64 | np.timedelta64)
    ):
        return np.fromiter(given, object, len(given)), ""
    return np.asarray(given), zone


def display_zone(zones: frozenset[str]) -> str | None:
    """The zone in which to show times that came in these. With several, that is UTC."""
    return (next(iter(zones)) or None) if len(zones) == 1 else None


def only_varying_level(index: Any, name: str) -> Any:
    """`pivot` puts the name of its values above the times."""
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    varying = [level for level in levels if level.nunique() > 1] or levels[-1:]
    if len(varying) > 1:
        raise ValueError(
            f"{name} is a MultiIndex, and {len(varying)} of its levels vary; pick the times with "
            "get_level_values, or give the long table to fmk.from_long"
        )
    return varying[0]


def _by_local_clock(utc: Array, zone: str) -> Array:
    if not (known := known_zone(zone)):
        raise ValueError(
            f"the time zone {zone!r} is unknown on this machine; pip install tzdata, or convert "
            "the times to UTC"
        )
    pd = import_extra("pandas", "cutting by the local clock")
    return np.asarray(pd.DatetimeIndex(utc, tz=dt.timezone.utc).tz_convert(known).tz_localize(None))


def _from_objects(items: Array, name: str, local: bool) -> Times:
    is_known = np.array([not _is_missing(cell) for cell in items.tolist()])
    cells = items[is_known].tolist()
    if any(isinstance(cell, str | bytes | dt.time) for cell in cells):
        known, zones = _from_text(cells, name, local)
    elif all(isinstance(cell, Number) and not isinstance(cell, np.timedelta64) for cell in cells):
        known, zones = np.array(cells), set()
    else:
        known, zones = _from_time_objects(cells, name, local)
    if is_known.all():
        return Times(known, frozenset(zones))
    is_time = known.dtype.kind in TIME_KINDS
    values = np.full(len(items), np.array("NaT", known.dtype) if is_time else np.nan)
    values[is_known] = known
    return Times(values, frozenset(zones))


def _from_text(cells: list[Any], name: str, local: bool) -> tuple[Array, set[str]]:
    text = [c.decode(errors="replace") if isinstance(c, bytes) else str(c) for c in cells]
    position = {cell: at for at, cell in enumerate(dict.fromkeys(text))}
    if all(map(reads_as_number, position)):
        return np.array(list(map(float, text))), set()
    if all(re.fullmatch(r"\s*-?[\d.]+(,\d+)?\s*", cell) for cell in position) and "," in "".join(
        position
    ):
        raise UnclearTimesError(
            f"{name} holds numbers as text, such as {next(c for c in text if ',' in c)!r}; if "
            "those are decimal commas, convert them with "
            ".str.replace('.', '').str.replace(',', '.').astype(float)"
        )
    distinct, zones = parse_times(list(position), name, local)
    return distinct[[position[cell] for cell in text]], zones


def _from_time_objects(cells: list[Any], name: str, local: bool) -> tuple[Array, set[str]]:
    pd = import_extra("pandas", "reading times from Python objects")
    cells = [cell.to_timestamp() if isinstance(cell, pd.Period) else cell for cell in cells]
    are_durations = all(isinstance(cell, dt.timedelta | np.timedelta64) for cell in cells)
    if not (are_durations or all(isinstance(cell, dt.date | np.datetime64) for cell in cells)):
        kinds = ", ".join(sorted({type(cell).__name__ for cell in cells}))
        raise ValueError(f"{name} holds or mixes {kinds}; use numbers, datetimes or timedeltas")
    zones = {zone_name(getattr(cell, "tzinfo", None)) for cell in cells}
    if local:
        cells = [c.replace(tzinfo=None) if isinstance(c, dt.datetime) else c for c in cells]
    try:
        if are_durations:
            return pd.to_timedelta(cells).to_numpy(), set()
        return pd.to_datetime(cells, utc=True).tz_localize(None).to_numpy(), zones
    except (pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        raise _overflow_error(name) from None


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip() in ("", "NaT", "nan")
    return is_null(cell) or (isinstance(cell, float | np.generic) and cell != cell)


def _in_fixed_units(times: Array, name: str) -> Array:
    """Months and years have no fixed length until they are dates."""
    if times.dtype.kind == "m" and np.datetime_data(times.dtype)[0] in ("M", "Y"):
        raise ValueError(
            f"{name} counts in months or years, whose lengths vary; add them to a date, or pass "
            "them as numbers with .astype(int)"
        )
    return times.astype(np.promote_types(times.dtype, f"{times.dtype.kind}8[s]"), copy=False)


def joined(arrays: Sequence[Array], name: str) -> Array:
    if len({time_kind(array) for array in arrays}) > 1:
        raise ValueError(f"{name} mixes numbers, datetimes or timedeltas; use one kind")
    whole = np.concatenate(arrays)
    # NumPy takes the finest unit, in which far times overflow without a word.
    for array in (array for array in arrays if array.dtype != whole.dtype):
        if not np.array_equal(array.astype(whole.dtype).astype(array.dtype), array, equal_nan=True):
            raise _overflow_error(name)
    return whole


def _overflow_error(name: str) -> ValueError:
    return ValueError(f"{name} has times that overflow its finest unit; use one coarser unit")


def require_comparable(*together: Times) -> None:
    """Refuse zoned times beside naive ones, and dates that were written as numbers."""
    zones = sorted(frozenset().union(*(times.zones for times in together)))
    if "" in zones and (shifted := [z for z in zones if z and not UTC_NAMES.fullmatch(z)]):
        raise ValueError(
            f"times in the time zone {shifted[0]} are mixed with naive ones, whose zone is "
            "unknown; give those theirs with tz_localize. A grid that fmk returned is in UTC"
        )
    if form := next(filter(None, (_date_format(times.values) for times in together)), None):
        raise ValueError(
            f"the times look like dates written as {form}, but are numbers, which jump where a "
            f"month or a day ends; parse their text with pd.to_datetime(..., format={form!r}). If "
            "they are plain numbers, subtract the first from them"
        )


def _date_format(times: Array) -> str | None:
    """The format in which these numbers are dates, if they would be spaced otherwise as such."""
    if times.dtype.kind != "f" or not (times.size and 190_000 < times.flat[0] < 1e14):
        return None
    numbers = np.unique(times.flat[:: -(-times.size // _MOST_EXAMINED)])
    text = [f"{number:.15g}" for number in numbers]
    # Reading a file with thousands="." makes 02.01.2024 the number 2012024.
    if len(text) > 1 and all(map(_DAY_FIRST.fullmatch, text)):
        return "%d%m%Y"
    form = _DIGIT_FORMATS.get(len(text[0]))
    if form and len(text) > 1 and len(text[0]) == len(text[-1]) and "19" <= text[-1] < "21":
        with suppress(ValueError):
            dates = np.array([dt.datetime.strptime(cell, form) for cell in text], "M8[s]")
            paces = np.diff(numbers) / np.diff(dates).astype(float)
            # With one step, only a change of month or year shows the jump.
            is_jump = len(text) == 2 and text[0][:-2] != text[1][:-2]
            return form if is_jump or paces.max() > UNEVEN * paces.min() else None
    return None
