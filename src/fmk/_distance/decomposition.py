"""The training curves with their mean and spectrum: the costly part, shared by every p and k."""

import warnings

import numpy as np

from .._input.curves import Curves, Source
from .._input.grid import grid_steps
from .._memory import require_memory
from .._types import Floats
from . import gmfd
from .channels import channel_weights_for
from .deferred_space import DeferredSpace
from .gram import Gram
from .known_points import KnownPoints, by_cholesky, from_scores
from .metric import Metric
from .moments import Deviations, degrees_of_freedom, mean_curve
from .quadrature import Quadrature
from .settings import DistanceSettings
from .space import Space
from .spectrum import EPSILON, Spectrum, from_covariance

# The relative error in a weight that calls for the slower, more precise decomposition.
_WEIGHT_TOLERANCE = 1e-9


class Decomposition:
    def __init__(self, curves: Source, settings: DistanceSettings) -> None:
        if settings.metric != "l2":
            _require_memory_for_spectrum(curves)
        self.origin = mean_curve(curves)
        self.curves = curves
        if isinstance(curves, Curves) and curves.weights.size and not curves.weights.all():
            self.curves = curves.take(np.flatnonzero(curves.weights))
        self._gram: Gram | None = None
        self._scores: Floats | None = None
        """The curves' scores on the spectrum's basis, where they come for free: on wide data."""
        self._spectrum: Spectrum | None = None
        self._is_precise = False
        self._is_gmfd = settings.convention == "gmfd"

        layout = curves.layout
        self.quadrature = Quadrature.trapezoid(layout, settings.derivative_weight)
        for_spectrum = gmfd.spectrum_quadrature(layout) if self._is_gmfd else self.quadrature
        if settings.channel_weights is not None:
            weights = channel_weights_for(
                settings.channel_weights, self.curves, self.quadrature, self.origin
            )
            self.quadrature = self.quadrature.with_channel_weights(weights, layout)
            for_spectrum = for_spectrum.with_channel_weights(weights, layout)
        self.spectrum_quadrature = for_spectrum

    def spectrum(self, smallest_variance: float | None = None) -> Spectrum:
        """A spectrum whose errors are negligible beside `smallest_variance`."""
        if self._spectrum is None:
            self._spectrum = self._decompose()
        largest = self._spectrum.variances.max(initial=0.0)
        coarse = smallest_variance is not None and (
            EPSILON * largest > _WEIGHT_TOLERANCE * smallest_variance
        )
        if coarse and not self._is_precise:
            self._is_precise = True
            self._spectrum = self._decompose()
        return self._spectrum

    def variance(self, rank: int) -> float:
        """The eigenvalue at `rank`, counted from 1."""
        variances = self.spectrum().variances
        return float(variances[rank - 1]) if rank <= variances.size else 0.0

    def space(self, settings: DistanceSettings, p: float | None, warn: bool = True) -> Space:
        layout = self.curves.layout
        if settings.metric == "l2":
            variance = self._deviations(self.quadrature).variances(self.curves).sum()
            return Space(layout, self.origin, Metric.l2(self.quadrature), None, None, variance**0.5)
        if p is None or settings.metric == "truncated":
            spectrum = self.spectrum(self.variance(settings.n_components))
            metric, p = Metric.truncated(spectrum, settings.n_components), None
        else:
            spectrum = self.spectrum(self.variance(layout.size) + 1 / p)
            metric = Metric.mahalanobis(spectrum, p)
        magnitude = float(metric.scales[:1].sum()) * self.variance(1) ** 0.5
        if self._is_gmfd:
            metric = gmfd.metric(metric, layout)
            magnitude *= float(grid_steps(layout.grid).sum())
        elif p is not None and warn and not settings.chooses_p:
            self._warn_if_equidistant(spectrum, p)
        return Space(layout, self.origin, metric, spectrum, p, magnitude)

    def known_points(self, space: Space) -> KnownPoints | None:
        """The training curves under `space`, if they need no projection."""
        if self._scores is None or space.spectrum is not self._spectrum or self._is_gmfd:
            return None
        return from_scores(self._scores, space.metric) if space.metric.scales.size else None

    def without_eigenpairs(
        self, settings: DistanceSettings, p: float | None
    ) -> tuple[Space, KnownPoints] | None:
        """`space` and `known_points` by a quicker route, where the curves and p allow it."""
        is_plain = settings.metric == "mahalanobis" and not self._is_gmfd
        # A light curve's coordinates would drown in the rounding of the heavy ones.
        if not is_plain or p is None or self.curves.weights.size:
            return None
        gram = self._gram_if_wide()
        if gram is None or (known := by_cholesky(gram, p)) is None:
            return None
        variance = float(np.vdot(known.points, known.points)) / degrees_of_freedom(self.curves)
        if self._may_be_equidistant(variance):
            return None
        return DeferredSpace(self.curves.layout, gram, p, variance**0.5), known

    def _deviations(self, quadrature: Quadrature) -> Deviations:
        return Deviations(quadrature, self.origin, degrees_of_freedom(self.curves))

    def _gram_if_wide(self) -> Gram | None:
        curves = self.curves
        if self._gram is None and isinstance(curves, Curves) and len(curves) <= curves.layout.size:
            self._gram = Gram(curves, self._deviations(self.spectrum_quadrature))
        return self._gram

    def _decompose(self) -> Spectrum:
        if gram := self._gram_if_wide():
            spectrum, self._scores = gram.spectrum(self._is_precise)
            return spectrum
        deviations = self._deviations(self.spectrum_quadrature)
        return from_covariance(self.curves, deviations, self._is_precise)

    def _may_be_equidistant(self, whitened_variance: float) -> bool:
        n = len(self.curves)
        return n > 2 and whitened_variance > 0.9 * (n - 1)

    def _warn_if_equidistant(self, spectrum: Spectrum, p: float) -> None:
        """n points that spread evenly over n - 1 dimensions are the corners of a simplex."""
        shares = spectrum.eigenvalues / (spectrum.eigenvalues + 1 / p)
        n = len(self.curves)
        if self._may_be_equidistant(shares.sum()) and effective_dimension(shares) > 0.97 * (n - 1):
            warnings.warn(
                f"p={p:g} leaves the {n} training curves nearly equidistant, so their clusters are "
                'close to arbitrary; lower p, or use p="auto"',
                stacklevel=2,
            )


def effective_dimension(shares: Floats) -> Floats:
    """How many equal variances would spread as widely as those along the last axis."""
    dimension: Floats = shares.sum(axis=-1) ** 2 / (shares**2).sum(axis=-1)
    return dimension


def _require_memory_for_spectrum(curves: Source) -> None:
    n, size = len(curves), curves.layout.size
    side = min(n, size)
    require_memory(
        7 * side**2 + (n * size if n <= size else 0),
        f"the spectrum of {n:,} curves of {size:,} values (a {side:,} x {side:,} matrix)",
        "use a coarser grid (fmk.resample), fewer curves, or metric='l2'",
    )
