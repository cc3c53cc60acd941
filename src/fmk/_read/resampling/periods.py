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

    @property
    def _starts(self) -> Array:
        assert self.samples.ids is not None
        return np.array([one[-1] for one in self.samples.ids], "M8[D]")

    @property
    def _is_same_series(self) -> Array:
        """For each period but the last, whether the next is of its series."""
        assert self.samples.ids is not None
        return np.array([a[:-1] == b[:-1] for a, b in pairwise(self.samples.ids)], bool)

    def carried(self) -> Samples:
        """Begin each period with each channel's latest reading from the periods before it."""
        samples, n = self.samples, len(self.samples)
        own = np.repeat(np.arange(n), np.diff(samples.ends))
        series = np.append(0, np.cumsum(~self._is_same_series))
        parts = [(own, samples.times, samples.values)]
        for channel, column in enumerate(samples.values.T):
            latest = np.maximum.accumulate(np.where(np.isnan(column), -1, np.arange(len(own))))
            rows = np.append(-1, latest)[samples.ends[:-1]]
            takers = np.flatnonzero((rows >= 0) & (series[own[rows]] == series))
            rows, values = rows[takers], np.full((takers.size, samples.values.shape[1]), np.nan)
            values[:, channel] = column[rows]
            lag = self._starts[takers] - self._starts[own[rows]]
            parts.append((takers, samples.times[rows] - lag, values))
        curves, times, values = map(np.concatenate, zip(*parts, strict=True))
        order, ends = (
            np.argsort(curves, kind="stable"),
            np.append(0, np.cumsum(np.bincount(curves))),
        )
        carried = replace(samples, times=times[order], values=values[order], ends=ends)
        return carried.in_time_order(averages_repeats=True)

    def joined(self, grid: Array, max_gap: float | None) -> Samples:
        """Give each period its neighbours' nearest readings, to interpolate across midnight.

        A period is dropped if it has only lent such a reading, as when a series ends at 24:00.
        """
        samples = self.samples
        if time_kind(grid) != "timedeltas":
            return samples
        assert samples.ids is not None
        times, firsts, lasts = samples.times, samples.ends[:-1], samples.ends[1:] - 1
        is_same_series, has_values = self._is_same_series, samples.has_values()
        is_next = (np.diff(self._starts) == self.length) & has_values[1:] & has_values[:-1]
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


def cut_into_periods(
    columns: LongColumns, local: Array, period: str, name: str, is_unbroken: bool
) -> Periods:
    """`local` holds the times of the rows by the local clock, and `name` names their column.

    A series that `is_unbroken` gets the periods in which it has no row too.
    """
    if time_kind(local) != "datetimes":
        raise ValueError(
            f"period needs dates, but {name} holds {time_kind(local)}; convert it, as with "
            f"pd.to_datetime(...{_unit_of_stamps(local)})"
        )
    _warn_of_two_clocks(columns, local, name)
    has_values = np.asarray(~np.isnan(columns.values).all(axis=1))
    length, starts = PERIODS[period], local.astype("M8[D]")
    starts -= (starts - _FIRST_MONDAY) % length
    # An empty reading would hide its neighbour at midnight. A period keeps one, and so its row.
    order = np.lexsort([~has_values, starts, *(codes for _, codes in columns.keys)])
    is_new_series = np.zeros(len(order), bool)
    for _, codes in columns.keys:
        is_new_series |= np.diff(codes[order], prepend=-1) != 0
    steps = np.diff(starts[order], prepend=starts[order[:1]] - length) // length
    steps[is_new_series] = 1
    kept = order[has_values[order] | (steps > 0)]
    rows, times, values = kept, (local - starts)[kept], columns.values[kept]
    starts = starts[kept]
    if is_unbroken:
        n_lacking = (steps - 1).clip(0)
        after = order.repeat(n_lacking)
        back = np.cumsum(n_lacking).repeat(n_lacking) - np.arange(after.size)
        lacking = local[after].astype("M8[D]") - back * length
        starts = np.append(starts, lacking - (lacking - _FIRST_MONDAY) % length)
        rows, times = np.append(kept, after), np.append(times, np.zeros(after.size, times.dtype))
        values = np.vstack([values, np.full((after.size, values.shape[1]), np.nan)])
    keys = [(names, codes[rows]) for names, codes in columns.keys]
    by_period = replace(
        columns,
        keys=[*keys, np.unique(starts, return_inverse=True)],
        has_tuple_ids=True,
        times=Times(times),
        values=values,
    )
    # Any times that repeat now are those of the hour that the end of daylight saving repeats.
    return Periods(by_period.grouped().in_time_order(averages_repeats=True), length)


def _unit_of_stamps(times: Array) -> str:
    """The argument that reads Unix stamps, if these numbers are such from 1973 to 2096."""
    for power, unit in enumerate(["s", "ms", "us", "ns"]):
        if time_kind(times) == "numbers" and 1e8 < np.nanmedian(times) / 1000**power < 4e9:
            return f', unit="{unit}", utc=True'
    return ""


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
