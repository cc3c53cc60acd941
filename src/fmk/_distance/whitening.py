"""The generalised Mahalanobis distance without eigenpairs.

Let P be the covariance of tall curves, or the Gram matrix of wide ones over their degrees of
freedom. Either way, all that a fit needs follows from the inverse factor of S = I + p P.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._runtime.threads import spans
from .._runtime.types import Floats
from .cholesky import inverse_factor, inverse_of, root
from .gram import Gram
from .metric import STEP, Metric
from .products import product, triangle_product
from .quadrature import Quadrature
from .spectrum import EPSILON, WEIGHT_TOLERANCE, without_noise

# The stretch is p times the total variance. Beyond these, only an SVD is precise enough.
_GREATEST_TALL_STRETCH, _GREATEST_WIDE_STRETCH = WEIGHT_TOLERANCE / EPSILON, 1e5
# Two steps of subspace iteration order the leading scores well enough, which affects only speed.
_POWER_STEPS = 2


@dataclass(frozen=True)
class Scores:
    """The training curves' coordinates, where they come without a projection."""

    points: Floats
    """One row for each curve. Euclidean distances between rows are the curves' distances."""
    dual_terms: Floats | None = None
    """One row for each curve. `to_duals` turns a cluster's mean row into the dual of its centre."""
    to_duals: Callable[[Floats], Floats] = np.asarray


def whiten_tall(
    covariance: Floats, quadrature: Quadrature, p: float, n_threads: int
) -> tuple[Metric, float] | None:
    """The metric, and the curves' variance under it. None where it would be inaccurate."""
    if not (stretch := p * float(covariance.trace())) <= _GREATEST_TALL_STRETCH:
        return None
    size, shifted = len(covariance), _plus_identity(covariance * p)
    factor = inverse_factor(shifted, n_threads)
    # The subtraction may cancel, but the bounds hold regardless.
    variance = np.clip(size - np.vdot(factor, factor), stretch / (1 + stretch), stretch)
    axes = np.random.default_rng(0).standard_normal((size, min(size, STEP)))
    for _ in range(_POWER_STEPS):
        axes = np.linalg.qr(product(covariance, axes, n_threads))[0]
    leading = triangle_product(factor, product(shifted, axes, n_threads), n_threads)
    return Metric(quadrature, _staircase(factor, leading), np.full(size, p**0.5), 0.0), variance


def _staircase(factor: Floats, leading: Floats) -> Floats:
    """Rotate a triangular factor so that the scores along `leading` come first.

    The search reads little more than those. Each step of rows hands its share of them on to the
    next, and so gains no columns: the product stays half as costly as a full one.
    """
    out, count = np.zeros(factor.shape), leading.shape[1]
    carried, along, end = factor[:0], leading[:0], len(factor)
    # The short step comes first, where rows are short too.
    for span in reversed(spans(len(factor), STEP)):
        step = slice(len(factor) - span.stop, len(factor) - span.start)
        rotation, along = np.linalg.qr(np.vstack([along[:count], leading[step]]), "complete")
        rows = np.zeros((len(rotation), step.stop))
        rows[: len(carried), : step.start] = carried[:, : step.start]
        rows[len(carried) :] = factor[step, : step.stop]
        carried, finished = np.split(rotation.T @ rows, [count])
        out[end - len(finished) : end, : step.stop] = finished
        end -= len(finished)
    out[:count] = carried
    return out


def whiten_wide(gram: Gram, p: float, n_threads: int) -> Scores | None:
    """For unweighted curves. None where it would be inaccurate.

    With v degrees of freedom, the curves' products under the metric are v (I - S^-1), which is
    also v p P S^-1, and their duals are p S^-1 times their rows. If the choice of p has decomposed
    P already, its eigenpairs serve in place of the factor.
    """
    freedom = gram.deviations.degrees_of_freedom
    if not 1e-100 < (stretch := p * (gram.products.trace() / freedom)) <= _GREATEST_WIDE_STRETCH:
        return None
    weigh_transposed = gram.deviations.quadrature.weigh_transposed
    if gram.known_eigenpairs:
        squares, vectors = gram.known_eigenpairs
        stretches = squares.clip(0) * (p / freedom)
        lengths = np.sqrt(freedom * stretches / (1 + stretches))[without_noise(squares, False) > 0]

        def duals_of(terms: Floats) -> Floats:
            return weigh_transposed(gram.mix((terms / (1 + stretches)) @ vectors)) * p

        axes = np.ascontiguousarray(vectors.T)
        return Scores(axes[:, : lengths.size] * lengths, axes, duals_of)
    scaled = gram.products * (p / freedom)
    inverse = inverse_of(_plus_identity(scaled.copy()), n_threads)
    noise = 64 * EPSILON * freedom * scaled.diagonal().max()
    if stretch < 1:  # the subtraction would cancel
        points = root(freedom * product(scaled, inverse, n_threads), noise)
    else:
        points = root(freedom * _plus_identity(-inverse), noise + 64 * EPSILON * freedom)
    return Scores(points, inverse, lambda terms: weigh_transposed(gram.mix(terms)) * p)


def _plus_identity(square: Floats) -> Floats:
    square.flat[:: len(square) + 1] += 1
    return square
