"""Cuts long series into days or weeks by the local clock."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._data.grid import clock_text, time_kind
from ..._runtime.types import Array, Floats
from ..._runtime.warn import warn
from ..times import Times
from .long_columns import LongColumns
from .samples import Samples

PERIODS = {"D": np.timedelta64(1, "D"), "W": np.timedelta64(7, "D")}
# NumPy counts days from a Thursday, and a week begins on a Monday.
_FIRST_MONDAY = np.datetime64("1970-01-05")
_SECOND, _DAYLIGHT_SAVING = np.timedelta64(1, "s"), np.timedelta64(1, "h")
# A series is unbroken where two readings lie at most this many of its usual steps apart.
_UNBROKEN = 1.5


@dataclass(frozen=True)
class Periods:
    samples: Samples
    """A curve for each period, whose times count from its start."""
    length: np.timedelta64

    def joined(self, grid: Array, max_gap: float | None) -> Samples:
        """Give each period its neighbours' nearest readings, to interpolate across midnight.

        A period is dropped if it has only lent such a reading, as when a series ends at 24:00.
        """
        samples = self.samples
        if time_kind(grid) != "timedeltas":
            return samples
        assert samples.ids is not None
        times, firsts, lasts = samples.times, samples.ends[:-1], samples.ends[1:] - 1
        is_same_series = np.array([a[:-1] == b[:-1] for a, b in pairwise(samples.ids)], bool)
        is_next = np.diff(np.array([one[-1] for one in samples.ids], "M8[D]")) == self.length
        gaps = (times[firsts[1:]] + self.length - times[lasts[:-1]]) / _SECOND
        widest = (
            _UNBROKEN * _usual_steps(samples, is_same_series)[1:] if max_gap is None else max_gap
        )
        is_at_midnight = times[firsts[1:]] == np.timedelta64(0, "s")
        is_near = gaps <= widest * (1 + 1e-9)
        lends_back = 1 + np.flatnonzero(is_same_series & is_next & (is_near | is_at_midnight))
        lends_on = np.flatnonzero(is_same_series & is_next & is_near)

        rows = np.concatenate([np.arange(len(times)), firsts[lends_back], lasts[lends_on]])
        own = np.repeat(np.arange(len(samples)), np.diff(samples.ends))
        curves = np.concatenate([own, lends_back - 1, lends_on + 1])
        all_times = (
            times[rows] + (np.concatenate([own, lends_back, lends_on]) - curves) * self.length
        )
        is_kept = np.ones(len(samples), bool)
        if grid.max() >= self.length:
            has_one_reading = firsts[lends_back] == lasts[lends_back]
            is_kept[lends_back] = ~(has_one_reading & (times[firsts[lends_back]] <= grid.min()))
        order = np.lexsort((all_times, curves))
        order = order[is_kept[curves[order]]]
        return replace(
            samples,
            times=all_times[order],
            values=samples.values[rows[order]],
            ends=np.append(0, np.cumsum(np.bincount(curves)[is_kept])),
            ids=samples.ids[is_kept],
        )


def cut_into_periods(columns: LongColumns, local: Array, period: str, name: str) -> Periods:
    """`local` holds the times of the rows by the local clock, and `name` names their column."""
    if time_kind(local) != "datetimes":
        raise ValueError(
            f"period needs dates, but {name} holds {time_kind(local)}; convert it, as with "
            "pd.to_datetime"
        )
    _warn_of_two_clocks(columns, local, name)
    # A day whose readings are all missing is as absent as one without rows.
    has_values = ~np.isnan(columns.values).all(axis=1)
    if not has_values.any():
        raise ValueError("the table has no values; check which columns hold them")
    local = local[has_values]
    starts = local.astype("M8[D]")
    starts -= (starts - _FIRST_MONDAY) % PERIODS[period]
    keys = [(names, codes[has_values]) for names, codes in columns.keys]
    by_period = replace(
        columns,
        keys=[*keys, np.unique(starts, return_inverse=True)],
        has_tuple_ids=True,
        times=Times(local - starts),
        values=columns.values[has_values],
    )
    # Any times that repeat now are those of the hour that the end of daylight saving repeats.
    return Periods(by_period.grouped().in_time_order(averages_repeats=True), PERIODS[period])


def _usual_steps(samples: Samples, is_same_series: Array) -> Floats:
    """For each period, the median step in seconds between the readings of its whole series."""
    firsts = np.flatnonzero(np.append(True, ~is_same_series))
    steps = np.diff(samples.times) / _SECOND
    steps[samples.ends[1:-1] - 1] = np.nan  # from one period to the next
    parts = (part[~np.isnan(part)] for part in np.split(steps, samples.ends[firsts[1:]]))
    medians = [np.median(part) if part.size else 0.0 for part in parts]
    return np.repeat(medians, np.diff(firsts, append=len(samples)))


def _warn_of_two_clocks(columns: LongColumns, local: Array, name: str) -> None:
    """Warn if one series changes its offset from UTC by more than daylight saving does."""
    if len(columns.times.zones) < 2:
        return
    series = replace(columns, times=Times(local - columns.times.values)).grouped()
    least, most = (
        kind.reduceat(series.times, series.ends[:-1]) for kind in (np.minimum, np.maximum)
    )
    for at in np.flatnonzero(most - least > _DAYLIGHT_SAVING)[:1]:
        one, other = (clock_text(offsets[at] / _SECOND) for offsets in (least, most))
        warn(
            f"in {name}, {series.name(at)} has the offsets {one} and {other} from UTC, so its "
            "periods are cut by two clocks; convert the times to one zone, as with "
            "pd.to_datetime(..., utc=True).dt.tz_convert(...)"
        )
