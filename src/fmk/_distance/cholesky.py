"""Cholesky factors, which whiten at a fraction of the cost of eigenpairs."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import lapack

from .._runtime.types import Floats
from .products import inner_products, product

# SciPy holds the GIL, which is bearable for the millisecond that this size takes.
_LARGEST_IN_ONE_PIECE = 256


def inverse_factor(positive: Floats, n_threads: int) -> Floats:
    """The lower triangular W for which W'W is the inverse. By halves, so that threads can help."""
    if len(positive) <= _LARGEST_IN_ONE_PIECE:
        whole: Floats = lapack.dtrtri(lapack.dpotrf(positive.T)[0], overwrite_c=True)[0].T
        return whole
    top, bottom = slice(len(positive) // 2), slice(len(positive) // 2, None)
    out = np.zeros_like(positive)
    out[top, top] = inverse_factor(positive[top, top], n_threads)
    coupling = product(positive[bottom, top], out[top, top].T, n_threads)
    remainder = positive[bottom, bottom] - inner_products(coupling, n_threads)
    out[bottom, bottom] = inverse_factor(remainder, n_threads)
    regression = product(coupling, out[top, top], n_threads)
    out[bottom, top] -= product(out[bottom, bottom], regression, n_threads)
    return out


def root(products: Floats, noise: float) -> Floats:
    """Rows with these inner products, in as few columns as `noise` allows. Overwrites them."""
    factor, n = np.ascontiguousarray(products), len(products)
    size, rank, status = np.array([[n], [0], [0]], np.intc)
    pivots, upper = np.empty(n, np.intc), np.array([b"U"])
    arguments = (
        upper,
        size,
        factor,
        size,
        pivots,
        rank,
        np.array([noise]),
        np.empty(2 * n),
        status,
    )
    _dpstrf()(*(array.ctypes.data for array in arguments))
    return np.tril(factor[:, : rank[0]])[pivots.argsort()]


@cache
def _dpstrf() -> Callable[..., None]:
    """LAPACK's pivoted factorisation. SciPy's wrapper would hold the GIL, and ctypes does not."""
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.linalg.cython_lapack", "dpstrf")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 9)(address)
