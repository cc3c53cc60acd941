"""Ragged curves, laid end to end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._data.grid import shown, time_kind
from ..._runtime.checks import is_instance
from ..._runtime.native import core
from ..._runtime.types import Array, CurvesLike, Floats
from ..._runtime.warn import warn
from ..axis import Axis
from ..containers import axis_of, curve_numbers, is_lazy, opened, unpack
from ..named_channels import with_matched_channels
from ..tables import Table, is_nested
from ..times import Times, joined, read_times


@dataclass(frozen=True)
class Samples:
    times: Array
    values: Floats
    """Shape (n_time_stamps, n_channels). NaN marks a gap."""
    ends: Array
    """Curve i has the rows ends[i]:ends[i + 1]."""
    has_channel_axis: bool
    zones: frozenset[str]
    ids: Array | None = None

    def __len__(self) -> int:
        return len(self.ends) - 1

    def span(self, curve: int) -> slice:
        return slice(self.ends[curve], self.ends[curve + 1])

    def name(self, curve: int) -> str:
        return (
            f"curve {curve if self.ids is None else repr(self.ids[curve : curve + 1].tolist()[0])}"
        )

    def has_values(self) -> Array:
        """A mask of the curves that have any."""
        counts = np.append(0, np.cumsum(~np.isnan(self.values).all(axis=1)))
        return np.asarray(np.diff(counts[self.ends]) > 0)

    def in_time_order(self, averages_repeats: bool = False) -> "Samples":
        """Sort each curve's samples. Those at the same time are refused, or else averaged."""
        curves = np.repeat(np.arange(len(self)), np.diff(self.ends))
        if (bad := np.flatnonzero(~np.isfinite(self.times))).size:
            raise ValueError(
                f"{self.name(curves[bad[0]])} has the time stamp {self.times[bad[0]]}; drop that "
                "sample, or fill in its time"
            )
        order = np.lexsort((self.times, curves))
        times = self.times[order]
        is_repeat = (times[1:] == times[:-1]) & (curves[1:] == curves[:-1])
        if not is_repeat.any():
            return replace(self, times=times, values=self.values[order])
        is_by_local_clock = self.zones == {""} and time_kind(times) == "datetimes"
        if not (averages_repeats or (is_by_local_clock and _end_summer_time(times, is_repeat))):
            at = is_repeat.argmax()
            raise ValueError(
                f"{self.name(curves[at])} repeats the time {shown(times[at])}; drop or average the "
                "repeated (id, time) pair" + ', as duplicates="mean" does' * (self.ids is not None)
            )
        firsts, values = np.flatnonzero(np.append(True, ~is_repeat)), self.values[order]
        is_observed = ~np.isnan(values)
        sums = np.add.reduceat(np.where(is_observed, values, 0.0), firsts)
        with np.errstate(invalid="ignore"):
            means = sums / np.add.reduceat(is_observed.astype(float), firsts)
        return replace(
            self, times=times[firsts], values=means, ends=np.searchsorted(firsts, self.ends)
        )


def _end_summer_time(times: Array, is_repeat: Array) -> bool:
    """Whether only the hour repeats that clocks go back: once, in a Saturday's night in autumn."""
    repeated = np.unique(times[1:][is_repeat])
    nights = (repeated + np.timedelta64(1, "h")).astype("M8[D]")
    is_sunday = np.is_busday(nights, weekmask="Sun")
    is_autumn = np.isin(nights.astype("M8[M]").astype(int) % 12 + 1, [3, 4, 9, 10, 11])
    is_early = repeated - nights < np.timedelta64(4, "h")
    is_one_hour = repeated - repeated[np.searchsorted(nights, nights)] <= np.timedelta64(1, "h")
    is_twice = not (is_repeat[1:] & is_repeat[:-1]).any()
    return is_twice and bool((is_sunday & is_autumn & is_early & is_one_hour).all())


def gather(X: CurvesLike, times: Any, grid: Array | None, channels_first: bool) -> Samples:
    if isinstance(X := opened(X), list | tuple):
        X = with_matched_channels(X, channels_first)[0]
        values, lengths = _join_values(X, channels_first)
        has_axes = times is None and X and axis_of(X[0], channels_first)
        axes = [axis_of(curve, channels_first) for curve in X] if has_axes else []
    else:
        contents = unpack(X, channels_first)
        if is_lazy(contents.values):
            raise ValueError("resample works in memory; map it over the chunks with X.map_blocks")
        if contents.values.ndim not in (2, 3):
            raise ValueError(
                f"X must hold one curve in each row; got shape {contents.values.shape}"
            )
        array = contents.values.swapaxes(1, -1) if channels_first else contents.values
        values, axes = array.reshape(-1, *array.shape[2:]), [contents.axis]
        lengths = np.full(len(array), array.shape[1])
    if not lengths.size or 0 in values.shape[1:]:
        raise ValueError("X has no curves or no channels; at least 1 of each is needed")
    own = _own_times(axes, lengths, grid) if times is None else None
    stamps, zones = own or _join_times(times, lengths)
    columns = np.ascontiguousarray(values if values.ndim == 2 else values[:, np.newaxis], float)
    return Samples(stamps, columns, np.append(0, np.cumsum(lengths)), values.ndim == 2, zones)


def _own_times(axes: Sequence[Axis | None], lengths: Array, grid: Array | None) -> Times | None:
    """Return the times on one shared axis, or on each curve's own axis."""
    if not (axes and (first := axes[0])):
        return None
    first.warn_if_unclear()
    found = [first.grid()] if first.is_grid else [axis and axis.times for axis in axes]
    if len(known := [times for times in found if times]) < len(found):
        return None
    own = _together(known)
    is_stretched = grid is not None and _within_unit(grid) and not _within_unit(own.values)
    if is_stretched and not first.is_grid:
        if not first.only_counts:
            warn(
                f"the grid lies within [0, 1], so the times in {first.name} are not used, and the "
                "points are taken as evenly spaced there; pass times to say which you mean"
            )
        return None
    return Times(np.tile(own.values, len(lengths) // len(known)), own.zones)


def _within_unit(times: Array) -> bool:
    return time_kind(times) == "numbers" and bool(((times >= 0) & (times <= 1)).all())


def _together(parts: Sequence[Times]) -> Times:
    zones = frozenset[str]().union(*(part.zones for part in parts))
    return Times(joined([np.atleast_1d(part.values) for part in parts], "times"), zones)


def _join_values(curves: Sequence[Any], channels_first: bool) -> tuple[Array, Array]:
    plain = core.join_arrays(tuple(curves))
    if plain and plain[0].ndim <= (1 if channels_first else 2):
        return plain
    arrays = [curve_numbers(curve, index) for index, curve in enumerate(curves)]
    arrays = [array.T if channels_first else array for array in arrays]
    for index, array in enumerate(arrays):
        if array.size == 0:
            raise ValueError(f"curve {index} has no values; leave it out")
        if array.ndim not in (1, 2) or array.shape[1:] != arrays[0].shape[1:]:
            raise ValueError(
                f"curve {index} has shape {np.shape(curves[index])}, but each must be a vector, "
                "or a matrix with the same channels as curve 0; check channel_axis"
            )
    lengths = np.array([len(array) for array in arrays], np.intp)
    return np.concatenate(arrays or [np.empty(0)]), lengths


def _join_times(times: Any, lengths: Array) -> Times:
    if times is None:
        if (odd := np.flatnonzero(lengths != lengths[0])).size:
            raise ValueError(
                f"curve {odd[0]} differs in length from curve 0, so pass times, with one vector "
                "for each curve; to stretch each over [0, 1], give it np.linspace(0, 1, "
                "len(curve))"
            )
        times = np.linspace(0, 1, lengths[0])
    if (table := Table.wrap(times)) and len(table.names) > 1:
        whole = _together([read_times(table.column(at), "times") for at in range(len(table.names))])
        rows = whole.values.reshape(len(table.names), -1).T
        return Times(_join_times(rows, lengths).values, whole.zones)
    times = table.column(0) if table else times
    if not isinstance(times, Iterable) or isinstance(times, str):
        raise ValueError(f"times must be a vector, or one vector for each curve; got {times!r}")
    times = list(times) if not hasattr(times, "__getitem__") else times
    if is_instance(times, "pandas", "MultiIndex") or not is_nested(times):
        shared = read_times(times, "times")
        _check_lengths(np.full(len(lengths), len(shared.values)), lengths)
        return Times(np.tile(shared.values, len(lengths)), shared.zones)

    vectors = tuple(times)
    if len(vectors) != len(lengths):
        raise ValueError(f"times has {len(vectors)} vectors, but there are {len(lengths)} curves")
    if plain := core.join_arrays(vectors):
        stamps, n_times = Times(plain[0]), plain[1]
    else:
        parts = [read_times(vector, f"times[{at}]") for at, vector in enumerate(vectors)]
        stamps, n_times = _together(parts), np.array([part.values.size for part in parts])
    if stamps.values.ndim != 1:
        raise ValueError("each curve's times must be a vector")
    _check_lengths(n_times, lengths)
    return stamps


def _check_lengths(n_times: Array, n_values: Array) -> None:
    if (odd := np.flatnonzero(n_times != n_values)).size:
        raise ValueError(
            f"curve {odd[0]} has {n_values[odd[0]]} points but {n_times[odd[0]]} time stamps; "
            "give one time stamp for each point, or check channel_axis"
        )
