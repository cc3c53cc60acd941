"""Large matrix products, in pieces that depend on sizes alone and are shared among threads."""

from functools import reduce

import numpy as np

from .._runtime.threads import for_each, on_threads, spans
from .._runtime.types import Floats

# Pieces of this many rows keep BLAS near its peak.
_PANEL = 192
# Rows this long are better cut across, since summing the pieces' results then costs little.
_LONG_ROWS, _LEAST_COLUMNS = 16, 2048


def product(left: Floats, right: Floats, n_threads: int) -> Floats:
    out = np.empty((len(left), right.shape[1]))
    for_each(lambda s: np.matmul(left[s], right, out=out[s]), spans(len(left), _PANEL), n_threads)
    return out


def triangle_product(
    triangle: Floats, right: Floats, n_threads: int, upper: bool = False
) -> Floats:
    """Leaves out most of the zeros. The longest pieces go first, to keep threads busy."""

    def fill(span: slice) -> None:
        reach = slice(span.start, None) if upper else slice(span.stop)
        np.matmul(triangle[span, reach], right[reach], out=out[span])

    out = np.empty((len(triangle), right.shape[1]))
    for_each(fill, spans(len(triangle), _PANEL)[:: 1 if upper else -1], n_threads)
    return out


def has_long_rows(n_rows: int, length: int) -> bool:
    return length >= _LONG_ROWS * n_rows or n_rows <= _PANEL


def inner_products(rows: Floats, n_threads: int) -> Floats:
    """`rows @ rows.T`, exactly symmetric. An overflow is left for the caller to find."""

    def multiply_columns(span: slice) -> Floats:
        with np.errstate(all="ignore"):
            return rows[:, span] @ rows[:, span].T

    def fill(span: slice) -> None:
        before = slice(span.start)
        with np.errstate(all="ignore"):
            out[span, span] = rows[span] @ rows[span].T
            out[before, span] = np.matmul(rows[span], rows[before].T, out=out[span, before]).T

    if has_long_rows(*rows.shape):
        parts = on_threads(multiply_columns, spans(rows.shape[1], _LEAST_COLUMNS), n_threads)
        with np.errstate(all="ignore"):
            return reduce(lambda total, part: np.add(total, part, out=total), parts)
    out = np.empty((len(rows), len(rows)))
    for_each(fill, spans(len(rows), _PANEL)[::-1], n_threads)
    return out


def squared_distances(left: Floats, right: Floats) -> Floats:
    """Return the squared distances between rows. Small ones are inaccurate, and may be negative."""
    norms = np.einsum("ij,ij->i", left, left)[:, np.newaxis] + np.einsum("ij,ij->i", right, right)
    squares: Floats = norms - 2 * (left @ right.T)
    return squares
