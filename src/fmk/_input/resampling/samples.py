"""Ragged curves, laid end to end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._runtime.native import core
from ..._runtime.types import Array, CurvesLike, Floats
from ..containers import curve_numbers, is_lazy, unpack
from ..frames import is_frame
from ..grid import as_times, time_kind


@dataclass(frozen=True)
class Samples:
    times: Array
    values: Floats
    """A row a time stamp and a column a channel. NaN marks a gap."""
    ends: Array
    """Curve i has the rows ends[i]:ends[i + 1]."""
    has_channel_axis: bool
    ids: Array | None = None

    def __len__(self) -> int:
        return len(self.ends) - 1

    def span(self, curve: int) -> slice:
        return slice(self.ends[curve], self.ends[curve + 1])

    def name(self, curve: int) -> str:
        return (
            f"curve {curve if self.ids is None else repr(self.ids[curve : curve + 1].tolist()[0])}"
        )

    def in_time_order(self) -> "Samples":
        curves = np.repeat(np.arange(len(self)), np.diff(self.ends))
        if (bad := np.flatnonzero(~np.isfinite(self.times))).size:
            raise ValueError(
                f"{self.name(curves[bad[0]])} has the time stamp {self.times[bad[0]]}; drop that "
                "sample, or fill in its time"
            )
        order = np.lexsort((self.times, curves))
        times = self.times[order]
        if (bad := np.flatnonzero((times[1:] == times[:-1]) & (curves[1:] == curves[:-1]))).size:
            raise ValueError(
                f"{self.name(curves[bad[0]])} repeats the time {times[bad[0]]}; drop or average "
                "the repeated (id, time) pair"
            )
        return replace(self, times=times, values=self.values[order])


def gather(X: CurvesLike, times: Any, channels_first: bool) -> Samples:
    if isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 1:
        X = list(X)
    own_times = None
    if isinstance(X, list | tuple):
        values, lengths = _join_values(X, channels_first)
    else:
        contents = unpack(X, channels_first)
        if is_lazy(contents.values):
            raise ValueError("resample works in memory; map it over the chunks with X.map_blocks")
        if contents.values.ndim not in (2, 3):
            raise ValueError(f"X must hold a curve a row; got shape {contents.values.shape}")
        array = contents.values.swapaxes(1, -1) if channels_first else contents.values
        values, own_times = array.reshape(-1, *array.shape[2:]), contents.grid
        lengths = np.full(len(array), array.shape[1])
    if not lengths.size or 0 in values.shape[1:]:
        raise ValueError("X has no curves or no channels; at least 1 of each is needed")
    stamps = _join_times(own_times if times is None else times, lengths)
    columns = np.ascontiguousarray(values if values.ndim == 2 else values[:, np.newaxis], float)
    return Samples(stamps, columns, np.append(0, np.cumsum(lengths)), values.ndim == 2)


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
    return np.concatenate(arrays or [np.empty(0)]), np.array(
        [len(array) for array in arrays], np.intp
    )


def _join_times(times: Any, lengths: Array) -> Array:
    if times is None:
        if (odd := np.flatnonzero(lengths != lengths[0])).size:
            raise ValueError(
                f"curve {odd[0]} differs in length from curve 0, so pass times, with a vector a "
                "curve; to stretch each over [0, 1], give it np.linspace(0, 1, len(curve))"
            )
        times = np.linspace(0, 1, lengths[0])
    if is_frame(times):
        times = np.asarray(times)
    if not isinstance(times, Iterable) or isinstance(times, str):
        raise ValueError(f"times must be a vector, or a vector a curve; got {times!r}")
    if np.ndim(next(iter(times), 0)) == 0:
        shared = as_times(times, "times")
        _check_lengths(np.full(len(lengths), len(shared)), lengths)
        return np.tile(shared, len(lengths))

    vectors = tuple(times)
    if len(vectors) != len(lengths):
        raise ValueError(f"times has {len(vectors)} vectors, but there are {len(lengths)} curves")
    joined: Array
    if plain := core.join_arrays(vectors):
        joined, n_times = plain
    else:
        arrays = [np.atleast_1d(as_times(v, f"times[{i}]")) for i, v in enumerate(vectors)]
        if len({time_kind(array) for array in arrays}) > 1:
            raise ValueError("times mixes numbers, datetimes or timedeltas; use one kind")
        joined, n_times = np.concatenate(arrays), np.array([len(array) for array in arrays])
    if joined.ndim != 1:
        raise ValueError("each curve's times must be a vector")
    _check_lengths(n_times, lengths)
    return joined


def _check_lengths(n_times: Array, n_values: Array) -> None:
    if (odd := np.flatnonzero(n_times != n_values)).size:
        raise ValueError(
            f"curve {odd[0]} has {n_values[odd[0]]} points but {n_times[odd[0]]} time stamps; "
            "give one time stamp a point, or check channel_axis"
        )
