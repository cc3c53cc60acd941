"""The two ways in: curves that set a layout, and curves that must follow one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves, Input, Source
from .._data.layout import Layout
from .._data.ragged import RaggedCurves
from .._runtime.checks import weight_vector
from .._runtime.memory import require_memory
from .._runtime.threads import thread_count
from .._runtime.types import Array, CurvesLike, GridLike
from .containers import Contents, is_lazy, opened, unpack
from .layouts import check_channels, check_layout, check_names, infer_layout, is_channels_first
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
) -> Input:
    X, channels_first = opened(X), is_channels_first(channel_axis)
    if any_length and (unequal := unequal_curves(X, channels_first)):
        if grid is not None:
            raise ValueError("curves of unequal length share no grid; leave grid out")
        return _wrap(*unequal, thread_count(n_threads), weights, RaggedCurves)
    contents = unpack(X, channels_first)
    layout = infer_layout(contents, grid, channels_first)
    curves = _wrap(contents.values, layout, thread_count(n_threads), weights)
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
    is_plain = type(X) is np.ndarray and X.dtype.kind == "f" and X.shape[1:] == layout.shape
    if is_plain and weights is None:  # the general way adds a third to predicting one curve
        return Curves(X, layout, _threads_for(X, n_threads), NO_WEIGHTS)
    X = opened(X)
    if any_length and (unequal := unequal_curves(X, layout.channels_first)):
        check_channels(layout, unequal[1].shape)
        return _wrap(unequal[0], layout, thread_count(n_threads), weights, RaggedCurves)
    contents = unpack(X, layout.channels_first)
    values, kind = contents.values, Curves
    if any_length and values.ndim in (2, 3) and values.shape[1:] != layout.shape:
        check_channels(layout, values.shape[1:])
        check_names(layout, contents if values.ndim == 3 else Contents(values))
        kind = RaggedCurves
    else:
        check_layout(layout, contents, owner, any_grid=any_length)
    return _wrap(values, layout, _threads_for(values, n_threads), weights, kind)


def in_memory(curves: Source) -> Curves:
    """The curves as one block. Those of another source are loaded, if there is room for them."""
    if isinstance(curves, Curves):
        return curves
    n_values = len(curves) * curves.layout.size
    require_memory(2 * n_values, "loading these curves", "pass a subset of the curves")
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
    values: Any, layout: Layout, n_threads: int, weights: Any, kind: type[Curves] = Curves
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
