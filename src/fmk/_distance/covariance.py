"""The training curves' mean and covariance: the costly part, which every p and k shares."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._data.curves import Curves, Source
from .._data.grid import grid_steps
from .._runtime.lazy import Lazy
from .._runtime.types import Floats
from . import gmfd
from .channels import channel_weights_for
from .gram import Gram
from .metric import Metric
from .moments import Deviations, degrees_of_freedom, mean_curve
from .quadrature import Quadrature
from .settings import DistanceSettings
from .space import Space
from .spectrum import (
    EPSILON,
    WEIGHT_TOLERANCE,
    Spectrum,
    from_covariance,
    from_root,
    scores_from_eigenpairs,
)
from .whitening import Scores, whiten_tall, whiten_wide

# Up to this many values per curve, eigenpairs take a hundredth of a second. They put every score in
# order, which saves the search more than a triangular projection would.
_ALWAYS_DECOMPOSED = 320


class Covariance:
    """`curves` are all the training curves, and `sample` a random part of them, or the same object.

    In the second case, every weight must be positive.
    """

    def __init__(self, curves: Source, sample: Curves, settings: DistanceSettings) -> None:
        self.curves, self.is_of_sample = curves, curves is sample
        plain, spectral, self.channel_weights = _quadratures(curves, settings)
        self.deviations = Deviations(spectral, mean_curve(sample), degrees_of_freedom(curves))
        self._quadrature = plain
        self._is_decomposed = False
        if self.is_of_sample:
            self._products: Lazy[Any] = Lazy(partial(_products, sample, self.deviations))
        elif settings.metric == "l2":  # which needs the mean alone
            self.deviations = replace(self.deviations, origin=mean_curve(curves))
            self._products = Lazy.known(None)
        else:
            mean, covariance = self.deviations.mean_and_covariance(curves)
            self.deviations = replace(self.deviations, origin=mean)
            self._products = Lazy.known(covariance)
        self._l2_variance = Lazy(partial(_l2_variance, curves, self.deviations, plain))
        self._quick, self._precise = (
            Lazy(partial(_decompose, curves, self.deviations, self._products, precise))
            for precise in (False, True)
        )

    def total_variance(self, settings: DistanceSettings) -> float:
        """The curves' mean squared distance from their mean under L2: the covariance's trace."""
        if settings.metric == "l2" or settings.convention == "gmfd":
            return self._l2_variance.get()
        products = self._products.get()
        if isinstance(products, Gram):
            return float(products.products.trace() / self.deviations.degrees_of_freedom)
        return float(products.trace())

    def principal_scores(self) -> tuple[Floats, Floats]:
        """The eigenvalues, and a row of orthonormal scores for each, of unweighted sampled curves.

        A distance that is asked for later uses the same decomposition.
        """
        assert isinstance(self.curves, Curves)
        freedom, self._is_decomposed = self.deviations.degrees_of_freedom, True
        if isinstance(products := self._products.get(), Gram):
            squares, scores = scores_from_eigenpairs(products.rows, *products.eigenpairs())
        else:
            spectrum, rows = self._quick.get()[0], self.deviations.all_rows(self.curves)
            squares, scores = scores_from_eigenpairs(
                rows, spectrum.variances * freedom, spectrum.basis
            )
        return squares / freedom, scores

    def rank(self) -> int:
        return self._quick.get()[0].eigenvalues.size

    def _variance(self, rank: int) -> float:
        """The eigenvalue at `rank`, counted from 1."""
        variances = self._quick.get()[0].variances
        return float(variances[rank - 1]) if rank <= variances.size else 0.0

    def space(self, settings: DistanceSettings, principal: bool) -> tuple[Space, Scores | None]:
        """The distance, whose p is settled, and the training curves under it if they come free.

        If `principal`, its coordinates are along the eigenfunctions, and not along just any axes.
        """
        layout, origin = self.curves.layout, self.deviations.origin
        if settings.metric == "l2":
            magnitude = self._l2_variance.get() ** 0.5
            metric = Metric.l2(self._quadrature)
            space = Space(layout, origin, Lazy.known(metric), Lazy.known(None), None, magnitude)
            return replace(space, variance_error=EPSILON * magnitude**2), None
        return (not principal and self._by_cholesky(settings)) or self._by_eigenpairs(settings)

    def _by_cholesky(self, settings: DistanceSettings) -> tuple[Space, Scores | None] | None:
        p, curves, quadrature = settings.p, self.curves, self._quadrature
        if settings.metric != "mahalanobis" or settings.convention != "exact" or p is None:
            return None
        products = self._products.get()
        space = partial(Space, curves.layout, self.deviations.origin)
        if not isinstance(products, Gram):
            is_cheap = self._is_decomposed or len(products) <= _ALWAYS_DECOMPOSED
            if is_cheap or not (found := whiten_tall(products, quadrature, p, curves.n_threads)):
                return None
            spectrum = Lazy(partial(from_covariance, products, quadrature))
            whitening, variance = found
            error = EPSILON * (len(products) + p * products.trace())
            return space(Lazy.known(whitening), spectrum, p, variance**0.5, error), None
        # A light curve's coordinates would drown in the rounding of the heavy ones.
        if curves.weights.size or not (scores := whiten_wide(products, p, curves.n_threads)):
            return None
        variance = float(np.vdot(scores.points, scores.points)) / degrees_of_freedom(curves)
        spectrum = Lazy(lambda: products.spectrum(precise=False)[0])
        metric = Lazy(lambda: Metric.mahalanobis(spectrum.get(), p))
        return space(metric, spectrum, p, variance**0.5), scores

    def _by_eigenpairs(self, settings: DistanceSettings) -> tuple[Space, Scores | None]:
        layout, p = self.curves.layout, settings.p if settings.metric == "mahalanobis" else None
        least = self._variance(layout.size) + 1 / p if p else self._variance(settings.n_components)
        is_coarse = EPSILON * self._variance(1) > WEIGHT_TOLERANCE * least
        spectrum, points = (self._precise if is_coarse else self._quick).get()
        if p:
            metric = Metric.mahalanobis(spectrum, p)
        else:
            metric = Metric.truncated(spectrum, settings.n_components)
        magnitude = (
            float(np.sum(spectrum.variances[: metric.scales.size] * metric.scales**2)) ** 0.5
        )
        scores = None
        # Each eigenvalue is known to about EPSILON times the first.
        error = EPSILON * self._variance(1) * float(np.sum(metric.scales**2))
        if settings.convention == "gmfd":
            metric = gmfd.metric(metric, layout)
            magnitude *= float(grid_steps(layout.grid).sum())
            error = math.inf
        elif points is not None and metric.scales.size:
            scores = Scores(points[:, : metric.scales.size] * metric.scales)
        origin = self.deviations.origin
        space = Space(layout, origin, Lazy.known(metric), Lazy.known(spectrum), p, magnitude, error)
        return space, scores


def _quadratures(
    curves: Source, settings: DistanceSettings
) -> tuple[Quadrature, Quadrature, Floats]:
    """The inner product, the one under which the covariance is taken, and their channel weights.

    Only gmfd's two differ.
    """
    layout = curves.layout
    plain = Quadrature.trapezoid(layout, settings.derivative_weight)
    spectral = gmfd.spectrum_quadrature(layout) if settings.convention == "gmfd" else plain
    weights = channel_weights_for(settings.channel_weights, curves, plain)
    if (weights != 1).any():
        plain, spectral = (q.with_channel_weights(weights, layout) for q in (plain, spectral))
    return plain, spectral, weights


def _l2_variance(curves: Source, deviations: Deviations, quadrature: Quadrature) -> float:
    return float(replace(deviations, quadrature=quadrature).variances(curves).sum())


def _products(curves: Curves, deviations: Deviations) -> Gram | Floats:
    """The Gram matrix or the covariance, whichever is smaller."""
    if len(curves) <= curves.layout.size:
        return Gram(curves, deviations)
    return deviations.covariance(curves)


def _decompose(
    curves: Source, deviations: Deviations, lazy_products: Lazy[Gram | Floats], precise: bool
) -> tuple[Spectrum, Floats | None]:
    if isinstance(products := lazy_products.get(), Gram):
        return products.spectrum(precise)
    if precise:
        return from_root(deviations.qr_factor(curves), deviations.quadrature), None
    return from_covariance(products, deviations.quadrature), None
