"""The training curves' mean and covariance: the costly part, which every p and k shares."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._input.curves import NO_WEIGHTS, Curves, Source
from .._input.grid import grid_steps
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
from .spectrum import EPSILON, WEIGHT_TOLERANCE, Spectrum, from_covariance, from_root
from .whitening import Scores, whiten_tall, whiten_wide

# Up to this many values a curve, eigenpairs take a hundredth of a second. They put every score in
# order, which saves the search more than a triangular projection would.
_ALWAYS_DECOMPOSED = 320


class Covariance:
    def __init__(self, curves: Source, settings: DistanceSettings) -> None:
        origin, layout = mean_curve(curves), curves.layout
        if isinstance(curves, Curves) and curves.weights.size and not curves.weights.all():
            curves = curves.take(np.flatnonzero(curves.weights))
            curves = replace(curves, weights=NO_WEIGHTS) if (curves.weights == 1).all() else curves
        self.curves = curves
        plain = Quadrature.trapezoid(layout, settings.derivative_weight)
        spectral = gmfd.spectrum_quadrature(layout) if settings.convention == "gmfd" else plain
        if settings.channel_weights is not None:
            weights = channel_weights_for(settings.channel_weights, curves, plain, origin)
            plain, spectral = (q.with_channel_weights(weights, layout) for q in (plain, spectral))
        self.deviations = Deviations(spectral, origin, degrees_of_freedom(curves))
        self._quadrature = plain
        self._products = Lazy(partial(_products, curves, self.deviations))
        self._quick, self._precise = (
            Lazy(partial(_decompose, curves, self.deviations, self._products, precise))
            for precise in (False, True)
        )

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
            deviations = replace(self.deviations, quadrature=self._quadrature)
            magnitude = deviations.variances(self.curves).sum() ** 0.5
            metric = Metric.l2(self._quadrature)
            return Space(layout, origin, Lazy.of(metric), Lazy.of(None), None, magnitude), None
        return (not principal and self._by_cholesky(settings)) or self._by_eigenpairs(settings)

    def _by_cholesky(self, settings: DistanceSettings) -> tuple[Space, Scores | None] | None:
        p, curves, quadrature = settings.p, self.curves, self._quadrature
        if settings.metric != "mahalanobis" or settings.convention != "exact" or p is None:
            return None
        products, space = (
            self._products.get(),
            partial(Space, curves.layout, self.deviations.origin),
        )
        if not isinstance(products, Gram):
            is_cheap = len(products) <= _ALWAYS_DECOMPOSED
            if is_cheap or not (found := whiten_tall(products, quadrature, p, curves.n_threads)):
                return None
            spectrum = Lazy(partial(from_covariance, products, quadrature))
            return space(Lazy.of(found[0]), spectrum, p, found[1] ** 0.5), None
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
        if settings.convention == "gmfd":
            metric = gmfd.metric(metric, layout)
            magnitude *= float(grid_steps(layout.grid).sum())
        elif points is not None and metric.scales.size:
            scores = Scores(points[:, : metric.scales.size] * metric.scales)
        origin = self.deviations.origin
        return Space(layout, origin, Lazy.of(metric), Lazy.of(spectrum), p, magnitude), scores


def _products(curves: Source, deviations: Deviations) -> Gram | Floats:
    """The Gram matrix or the covariance, whichever is smaller."""
    if len(curves) <= curves.layout.size and isinstance(curves, Curves):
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
