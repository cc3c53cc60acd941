"""Reads training curves, which set a layout, and further curves, which must follow it."""

from collections.abc import Callable, Sized
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves, Input, Source
from .._data.layout import Layout
from .._data.ragged import RaggedCurves, curves_of_any_length
from .._data.vectors import weight_vector
from .._runtime.threads import thread_count
from .._runtime.types import Array, CurvesLike, GridLike
from .containers import is_lazy, opened, unpack
from .layouts import (
    check_channels,
    check_layout,
    check_names,
    check_order_of_points,
    count_points,
    infer_layout,
    is_channels_first,
)
from .named_channels import with_matched_channels
from .numbers import as_numbers
from .ragged import unequal_curves

_WORTH_THREADS = 2**15


def read_training(
    X: CurvesLike,
    grid: GridLike,
    channel_axis: int,
    n_threads: int | None,
    weights: Any = None,
    any_length: bool = False,
    has_gaps: bool = False,
) -> Input:
    """With `any_length`, NaN at a curve's end is padding, unless NaN is said to mark gaps."""
    channels_first = is_channels_first(channel_axis)
    X, names = with_matched_channels(opened(X), channels_first)
    if any_length and (unequal := unequal_curves(X, channels_first)):
        if grid is not None:
            raise ValueError("curves of unequal length share no grid; leave grid out")
        layout = replace(unequal[1], names=names)
        return _wrap(unequal[0], layout, thread_count(n_threads), weights, RaggedCurves)
    is_listed = isinstance(grid, Sized) and getattr(grid, "ndim", 1) > 0
    contents = unpack(X, channels_first, len(cast(Sized, grid)) if is_listed else None)
    contents.names = contents.names or names
    contents.check_meaning()
    layout = infer_layout(contents, grid, channels_first)
    kind = curves_of_any_length if any_length and not has_gaps else Curves
    curves = _wrap(contents.values, layout, thread_count(n_threads), weights, kind)
    if len(curves) == 0:
        raise ValueError(f"X has shape {contents.values.shape}, so no curves; at least 1 is needed")
    return curves


def read_like(
    X: CurvesLike,
    layout: Layout,
    owner: str,
    n_threads: int | None = 1,
    weights: Any = None,
    any_length: bool = False,
) -> Input:
    kind = curves_of_any_length if any_length else Curves
    is_plain = type(X) is np.ndarray and X.dtype.kind == "f" and X.shape[1:] == layout.shape
    if is_plain and weights is None:  # the general way adds a third to predicting one curve
        return kind(X, layout, _threads_for(X, n_threads), NO_WEIGHTS)
    X = with_matched_channels(opened(X), layout.channels_first, layout.names)[0]
    if any_length and (unequal := unequal_curves(X, layout.channels_first)):
        check_channels(layout, unequal[1].shape)
        return _wrap(unequal[0], layout, thread_count(n_threads), weights, RaggedCurves)
    contents = unpack(X, layout.channels_first, layout.grid.size)
    values = contents.values
    if any_length and values.ndim in (2, 3) and values.shape[1:] != layout.shape:
        check_channels(layout, values.shape[1:])
        count_points(values.shape, layout.channels_first)
        (check_names if values.ndim == 3 else check_order_of_points)(layout, contents)
    else:
        check_layout(layout, contents, owner, any_grid=any_length)
    return _wrap(values, layout, _threads_for(values, n_threads), weights, kind)


def in_memory(curves: Source) -> Curves:
    """The curves as one block. Those of another source are loaded."""
    if isinstance(curves, Curves):
        return curves
    return curves.take(np.arange(len(curves)))


def pooled(first: Curves, second: Curves) -> Curves:
    """Two sets of curves as one, in the first's layout unless their lengths differ."""
    layout = first.layout
    if not (isinstance(first, RaggedCurves) or isinstance(second, RaggedCurves)):
        rows = np.concatenate([first.rows(), second.rows()])
        return Curves(rows.reshape(-1, *layout.shape), layout, first.n_threads)
    curves = [*first.values, *second.values]
    return RaggedCurves(np.fromiter(curves, object, len(curves)), layout, first.n_threads)


def _threads_for(values: Any, n_threads: int | None) -> int:
    """Asking the system for its cores takes longer than predicting a few curves."""
    return 1 if n_threads is None and values.size < _WORTH_THREADS else thread_count(n_threads)


def _wrap(
    values: Any, layout: Layout, n_threads: int, weights: Any, kind: Callable[..., Curves]
) -> Input:
    if np.isscalar(weights):
        weights = np.full(len(values), weights)
    if weights is not None:
        weights = weight_vector("sample_weight", weights, len(values), "curve")
    weights = NO_WEIGHTS if weights is None else weights
    if not isinstance(values, np.ndarray) and is_lazy(values):
        from .._data.chunks import ChunkedCurves

        wrap = partial(_wrap_chunk, kind, layout=layout)
        return ChunkedCurves.from_array(values, layout, n_threads, weights, wrap)
    return kind(values, layout, n_threads, weights)


def _wrap_chunk(kind: Callable[..., Curves], values: Array, **fields: Any) -> Curves:
    return kind(as_numbers(values, "X"), **fields)
