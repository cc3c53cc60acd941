"""Sums over all curves. Each is a summary of a block and a merge, so Dask can run them as a tree.

Everything is summed about a curve that is near the mean, which keeps large offsets harmless.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .._data.curves import (
    Curves,
    Source,
    cached_rows,
    out_of_range_error,
)
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .quadrature import Quadrature

_GREATEST_VARIANCE = 1e280
# Blocks of these sizes outweigh the cost of handing one to a thread, and of merging its result.
_MEAN_BLOCK_VALUES, _MOMENT_BLOCK_ROWS = 2**20, 1024


def mean_curve(curves: Source) -> Floats:
    """The weighted mean. Raises if a value is not finite."""
    block_rows = max(_MEAN_BLOCK_VALUES // curves.layout.size, 1)
    return curves.reduce(_block_mean, _merge_means, block_rows)[0]


def _block_mean(block: Curves) -> tuple[Floats, float]:
    rows = block.rows()
    anchor = rows[np.newaxis, block.weights.argmax() if block.weights.size else 0].astype(float)
    sums, weight = core.sum_by_label(rows, block.weights, np.zeros(len(rows), np.int32), anchor, 1)
    block.require_finite(sums)
    return anchor[0] + sums[0] / (weight[0] or 1.0), weight[0]


def _merge_means(one: tuple[Floats, float], other: tuple[Floats, float]) -> tuple[Floats, float]:
    if one[1] == 0:
        return other
    weight = one[1] + other[1]
    return one[0] + (other[0] - one[0]) * (other[1] / weight), weight


def degrees_of_freedom(curves: Source) -> float:
    """The covariance's divisor, which is n - 1 without weights."""
    return core.degrees_of_freedom(curves.weights, len(curves))


def summed_moments(curves: Source, *request: Any) -> tuple[Floats, Floats, Floats]:
    """The sums, the squares and the products, for the arguments of `core.block_moments`."""
    size, kind = curves.layout.size, request[-2]
    least_rows = max(_MOMENT_BLOCK_ROWS, size * (kind == core.products_of_values))
    block_rows = cached_rows(curves.layout, least_rows if kind else 1)
    return curves.reduce(partial(_block_moments, request), _added, block_rows)


def _block_moments(request: tuple[Any, ...], block: Curves) -> tuple[Floats, Floats, Floats]:
    return core.block_moments(block.rows(), block.weights, *request, block.n_threads)


def _added(one: tuple[Floats, ...], other: tuple[Floats, ...]) -> Any:
    with np.errstate(all="ignore"):
        return tuple(map(np.add, one, other))


def variances(curves: Source, mean: Floats, quadrature: Quadrature) -> Floats:
    """The diagonal of the covariance, in weighed coordinates."""
    squares = summed_moments(curves, mean, *quadrature.arrays, 0, np.empty((0, 0)))[1]
    if not squares.max() < _GREATEST_VARIANCE:
        raise out_of_range_error("large")
    return squares / degrees_of_freedom(curves)


def principal_scores(curves: Curves, quadrature: Quadrature) -> tuple[Floats, Array]:
    """The eigenvalues, and a row of orthonormal scores for each. Every curve counts once."""
    with naming_non_finite(curves):
        return core.principal_scores(curves.rows(), *quadrature.arrays, curves.n_threads)


@contextmanager
def naming_non_finite(curves: Source) -> Iterator[None]:
    """The kernel only knows that a sum was not finite. If a curve is to blame, this names it."""
    try:
        yield
    except ValueError as error:
        if "too large to square" in str(error):
            mean_curve(curves)
        raise
