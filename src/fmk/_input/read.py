"""The two ways in: curves that set a layout, and curves that must follow one."""

from typing import Any

import numpy as np

from .._runtime.checks import weight_vector
from .._runtime.memory import require_memory
from .._runtime.threads import thread_count
from .._runtime.types import CurvesLike, GridLike
from .containers import is_lazy, unpack
from .curves import NO_WEIGHTS, Curves, Source
from .layout import Layout, infer_layout, is_channels_first

_WORTH_THREADS = 2**15


def read_training(
    X: CurvesLike, grid: GridLike, channel_axis: int, n_threads: int | None, weights: Any = None
) -> Source:
    channels_first = is_channels_first(channel_axis)
    contents = unpack(X, channels_first)
    layout = infer_layout(contents, grid, channels_first)
    curves = _wrap(contents.values, layout, thread_count(n_threads), weights)
    if len(curves) == 0:
        raise ValueError(f"X has shape {contents.values.shape}, so no curves; at least 1 is needed")
    # Wide curves take less room than their covariance would, and need their Gram matrix.
    return in_memory(curves) if len(curves) <= layout.size else curves


def read_like(
    X: CurvesLike, layout: Layout, owner: str, n_threads: int | None = 1, weights: Any = None
) -> Source:
    contents = unpack(X, layout.channels_first)
    layout.check(contents, owner)
    # Asking the system for its cores takes longer than predicting a few curves.
    few = n_threads is None and contents.values.size < _WORTH_THREADS
    return _wrap(contents.values, layout, 1 if few else thread_count(n_threads), weights)


def in_memory(curves: Source) -> Curves:
    if isinstance(curves, Curves):
        return curves
    n_values = len(curves) * curves.layout.size
    require_memory(2 * n_values, "loading this Dask array", "pass a subset of the curves")
    return curves.take(np.arange(len(curves)))


def _wrap(values: Any, layout: Layout, n_threads: int, weights: Any) -> Source:
    if np.isscalar(weights):
        weights = np.full(len(values), weights)
    if weights is not None:
        weights = weight_vector("sample_weight", weights, len(values), "curve")
    weights = NO_WEIGHTS if weights is None else weights
    if not isinstance(values, np.ndarray) and is_lazy(values):
        from .chunks import ChunkedCurves

        return ChunkedCurves.of(values, layout, n_threads, weights)
    return Curves(values, layout, n_threads, weights)
