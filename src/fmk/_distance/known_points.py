"""Narrow coordinates for wide training curves, which spare the search a projection."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._types import Floats
from .gram import Gram
from .metric import Metric
from .spectrum import EPSILON

# SciPy holds the GIL through these calls, which is bearable only while they are brief.
_MOST_CURVES = 1024
# Bounds on p times the total variance. Below, a subtraction cancels; above, the inverse is coarse.
_LEAST_STRETCH, _GREATEST_STRETCH = 1.0, 1e5


@dataclass(frozen=True)
class KnownPoints:
    points: Floats
    """A row a curve; Euclidean distances between rows are the curves' distances."""
    dual_terms: Floats | None
    """A row a curve, whose mean over a cluster `to_duals` takes to the dual of its centre."""
    to_duals: Callable[[Floats], Floats]


def from_scores(scores: Floats, metric: Metric) -> KnownPoints:
    points = scores[:, : metric.scales.size] * metric.scales
    # If rounding has hidden a direction, the centres may not lie in the span of the rest.
    is_whole = points.shape[1] == len(points) - 1
    return KnownPoints(points, points if is_whole else None, metric.duals_in_span)


def by_cholesky(gram: Gram, p: float) -> KnownPoints | None:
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
    triangle = _inverse_triangle(shifted)
    inverse = np.add(triangle, triangle.T, order="C")
    np.fill_diagonal(inverse, triangle.diagonal())
    triangle *= -freedom
    triangle.flat[:: n + 1] += freedom
    points = _root(triangle, noise * freedom)
    weigh_transposed = gram.deviations.quadrature.weigh_transposed
    return KnownPoints(points, inverse, lambda terms: weigh_transposed(gram.mix(terms)) * p)


def _inverse_triangle(positive: Floats) -> Floats:
    """The inverse's lower triangle, with zeros above. Overwrites its argument."""
    factor, _ = lapack.dpotrf(positive.T, overwrite_a=True)
    triangle: Floats = lapack.dpotri(factor, overwrite_c=True)[0].T
    return triangle


def _root(triangle: Floats, noise: float) -> Floats:
    """Rows whose inner products have this lower triangle, in as few columns as `noise` allows."""
    factor, pivots, rank, _ = lapack.dpstrf(triangle.T, tol=noise, overwrite_a=True)
    rows: Floats = factor.T[pivots.argsort(), :rank]
    return rows
