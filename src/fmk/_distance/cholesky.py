"""Cholesky factors, which whiten at a fraction of the cost of eigenpairs."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import lapack

from .._runtime.types import Floats
from .products import inner_products, triangle_product

# Halving costs more arithmetic. But SciPy holds the GIL, for about 30 ms at this size.
_LARGEST_IN_ONE_PIECE = 1024


def inverse_factor(positive: Floats, n_threads: int) -> Floats:
    """The lower triangular W for which W'W is the inverse. By halves, so that threads can help."""
    if len(positive) <= _LARGEST_IN_ONE_PIECE:
        whole: Floats = lapack.dtrtri(lapack.dpotrf(positive.T)[0], overwrite_c=True)[0].T
        return whole
    top, bottom = slice(len(positive) // 2), slice(len(positive) // 2, None)
    out = np.zeros(positive.shape)
    out[top, top] = inverse_factor(positive[top, top], n_threads)
    coupling = triangle_product(out[top, top], positive[top, bottom], n_threads)
    remainder = positive[bottom, bottom] - inner_products(coupling.T, n_threads)
    out[bottom, bottom] = inverse_factor(remainder, n_threads)
    regression = triangle_product(out[top, top].T, coupling, n_threads, upper=True)
    np.negative(triangle_product(out[bottom, bottom], regression.T, n_threads), out[bottom, top])
    return out


def inverse_of(positive: Floats, n_threads: int) -> Floats:
    if len(positive) > _LARGEST_IN_ONE_PIECE:
        return inner_products(inverse_factor(positive, n_threads).T, n_threads)
    triangle = lapack.dpotri(lapack.dpotrf(positive.T)[0], overwrite_c=True)[0]
    whole: Floats = np.add(triangle, triangle.T, order="C")
    np.fill_diagonal(whole, triangle.diagonal())
    return whole


def root(products: Floats, noise: float) -> Floats:
    """Rows with these inner products, in as few columns as `noise` allows. Overwrites them."""
    factor, n = np.ascontiguousarray(products), len(products)
    size, rank, status = np.array([[n], [0], [0]], np.intc)
    pivots, work, tolerance = np.empty(n, np.intc), np.empty(2 * n), np.array([noise])
    arguments = (np.array([b"U"]), size, factor, size, pivots, rank, tolerance, work, status)
    _dpstrf()(*(array.ctypes.data for array in arguments))
    order = pivots.argsort()
    rows: Floats = factor[order, : rank[0]]
    rows[order[:, np.newaxis] < np.arange(rank[0])] = 0
    return rows


@cache
def _dpstrf() -> Callable[..., None]:
    """LAPACK's pivoted factorisation. SciPy's wrapper would hold the GIL, and ctypes does not."""
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.linalg.cython_lapack", "dpstrf")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 9)(address)
