"""Coordinates for wide training curves, from Cholesky factors instead of eigenpairs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._runtime.types import Floats
from .gram import Gram
from .spectrum import EPSILON

# SciPy holds the GIL through these calls, which is bearable only while they are brief.
_MOST_CURVES = 1024
# Bounds on p times the total variance. Below, a subtraction cancels; above, the inverse is coarse.
_LEAST_STRETCH, _GREATEST_STRETCH = 1.0, 1e5


@dataclass(frozen=True)
class Scores:
    """The training curves' coordinates, where they come without a projection."""

    points: Floats
    """A row a curve; Euclidean distances between rows are the curves' distances."""
    dual_terms: Floats | None = None
    """A row a curve, whose mean over a cluster `to_duals` takes to the dual of its centre."""
    to_duals: Callable[[Floats], Floats] = np.asarray


def by_cholesky(gram: Gram, p: float) -> Scores | None:
    """For unweighted curves, twice as fast as by eigenpairs. None where it would be inaccurate.

    With v degrees of freedom and S = I + p G / v, the curves' products under the metric are
    v (I - S^-1), and their duals are p S^-1 times their rows.
    """
    n, freedom = len(gram.rows), gram.deviations.degrees_of_freedom
    stretch = p * (float(gram.products.trace()) / freedom)
    if n > _MOST_CURVES or not _LEAST_STRETCH <= stretch <= _GREATEST_STRETCH:
        return None
    shifted = gram.products * (p / freedom)
    shifted.flat[:: n + 1] += 1
    noise = 64 * EPSILON * shifted.diagonal().max()
    lower = _lower_inverse(shifted)
    inverse = np.add(lower, lower.T, order="C")
    np.fill_diagonal(inverse, lower.diagonal())
    lower *= -freedom
    lower.flat[:: n + 1] += freedom
    points = _root(lower, noise * freedom)
    weigh_transposed = gram.deviations.quadrature.weigh_transposed
    return Scores(points, inverse, lambda terms: weigh_transposed(gram.mix(terms)) * p)


def _lower_inverse(positive: Floats) -> Floats:
    """The inverse's lower triangle, with zeros above. Overwrites its argument."""
    factor, _ = lapack.dpotrf(positive.T, overwrite_a=True)
    lower: Floats = lapack.dpotri(factor, overwrite_c=True)[0].T
    return lower


def _root(lower: Floats, noise: float) -> Floats:
    """Rows whose inner products have this lower triangle, in as few columns as `noise` allows."""
    factor, pivots, rank, _ = lapack.dpstrf(lower.T, tol=noise, overwrite_a=True)
    rows: Floats = factor.T[pivots.argsort(), :rank]
    return rows
