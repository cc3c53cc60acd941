"""The training curves' mean and covariance: the costly part, which every p and k shares."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._input.curves import Curves, Source
from .._input.grid import grid_steps
from .._runtime.lazy import Lazy
from .._runtime.memory import require_memory
from .._runtime.types import Floats
from . import gmfd
from .channels import channel_weights_for
from .cholesky import Scores, by_cholesky
from .gram import Gram
from .metric import Metric
from .moments import Deviations, degrees_of_freedom, mean_curve
from .quadrature import Quadrature
from .settings import DistanceSettings
from .space import Space
from .spectrum import EPSILON, Spectrum, from_covariance

# The relative error in a weight that calls for the slower, more precise decomposition.
_WEIGHT_TOLERANCE = 1e-9


class Covariance:
    def __init__(self, curves: Source, settings: DistanceSettings) -> None:
        if settings.metric != "l2":
            _require_memory_for_spectrum(curves)
        origin, layout = mean_curve(curves), curves.layout
        if isinstance(curves, Curves) and curves.weights.size and not curves.weights.all():
            curves = curves.take(np.flatnonzero(curves.weights))
        self.curves = curves
        plain = Quadrature.trapezoid(layout, settings.derivative_weight)
        spectral = gmfd.spectrum_quadrature(layout) if settings.convention == "gmfd" else plain
        if settings.channel_weights is not None:
            weights = channel_weights_for(settings.channel_weights, curves, plain, origin)
            plain, spectral = (q.with_channel_weights(weights, layout) for q in (plain, spectral))
        self.deviations = Deviations(spectral, origin, degrees_of_freedom(curves))
        self._quadrature = plain
        self._gram = Lazy(partial(_gram_if_wide, curves, self.deviations))
        self._quick, self._precise = (
            Lazy(partial(_decompose, curves, self.deviations, self._gram, precise))
            for precise in (False, True)
        )

    def variance(self, rank: int) -> float:
        """The eigenvalue at `rank`, counted from 1."""
        variances = self._quick.get()[0].variances
        return float(variances[rank - 1]) if rank <= variances.size else 0.0

    def space(self, settings: DistanceSettings) -> tuple[Space, Scores | None]:
        """The distance, whose p is settled, and the training curves under it if they come free."""
        layout, origin = self.curves.layout, self.deviations.origin
        if settings.metric == "l2":
            deviations = replace(self.deviations, quadrature=self._quadrature)
            magnitude = deviations.variances(self.curves).sum() ** 0.5
            metric = Metric.l2(self._quadrature)
            return Space(layout, origin, Lazy.of(metric), Lazy.of(None), None, magnitude), None
        return self._by_cholesky(settings) or self._by_eigenpairs(settings)

    def _by_cholesky(self, settings: DistanceSettings) -> tuple[Space, Scores] | None:
        p, curves = settings.p, self.curves
        is_plain = settings.metric == "mahalanobis" and settings.convention == "exact"
        # A light curve's coordinates would drown in the rounding of the heavy ones.
        if not is_plain or p is None or curves.weights.size or not (gram := self._gram.get()):
            return None
        if not (scores := by_cholesky(gram, p)):
            return None
        variance = float(np.vdot(scores.points, scores.points)) / degrees_of_freedom(curves)
        spectrum = Lazy(lambda: gram.spectrum(precise=False)[0])
        metric = Lazy(lambda: Metric.mahalanobis(spectrum.get(), p))
        origin = self.deviations.origin
        return Space(curves.layout, origin, metric, spectrum, p, variance**0.5), scores

    def _by_eigenpairs(self, settings: DistanceSettings) -> tuple[Space, Scores | None]:
        layout, p = self.curves.layout, settings.p if settings.metric == "mahalanobis" else None
        least = self.variance(layout.size) + 1 / p if p else self.variance(settings.n_components)
        is_coarse = EPSILON * self.variance(1) > _WEIGHT_TOLERANCE * least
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


def _gram_if_wide(curves: Source, deviations: Deviations) -> Gram | None:
    is_wide = len(curves) <= curves.layout.size
    return Gram(curves, deviations) if is_wide and isinstance(curves, Curves) else None


def _decompose(
    curves: Source, deviations: Deviations, lazy_gram: Lazy[Gram | None], precise: bool
) -> tuple[Spectrum, Floats | None]:
    gram = lazy_gram.get()
    return gram.spectrum(precise) if gram else (from_covariance(curves, deviations, precise), None)


def _require_memory_for_spectrum(curves: Source) -> None:
    n, size = len(curves), curves.layout.size
    side = min(n, size)
    require_memory(
        7 * side**2 + (2 * n * size if n <= size else 0),
        f"the spectrum of {n:,} curves of {size:,} values (a {side:,} x {side:,} matrix)",
        "use a coarser grid (fmk.resample), fewer curves, or metric='l2'",
    )
