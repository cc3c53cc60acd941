"""A distance between curves, as a linear map to coordinates where it is Euclidean."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._runtime.types import Array, Floats
from .quadrature import Quadrature
from .spectrum import Spectrum


@dataclass(frozen=True)
class Metric:
    """Weighs a curve, then stretches each direction of `basis` by its scale, and the rest alike."""

    quadrature: Quadrature
    basis: Floats
    """A direction a row."""
    scales: Floats
    rest_scale: float
    """0 if the basis is complete, or if the rest does not count."""

    @classmethod
    def l2(cls, quadrature: Quadrature) -> "Metric":
        return cls(quadrature, np.empty((0, quadrature.main.size)), np.empty(0), 1.0)

    @classmethod
    def mahalanobis(cls, spectrum: Spectrum, p: float) -> "Metric":
        scales = (spectrum.variances + 1 / p) ** -0.5
        rest_scale = 0.0 if spectrum.is_complete else p**0.5
        return cls(spectrum.quadrature, spectrum.basis, scales, rest_scale)

    @classmethod
    def truncated(cls, spectrum: Spectrum, n_components: int) -> "Metric":
        rank = spectrum.eigenvalues.size
        if n_components > rank:
            raise ValueError(
                f"n_components={n_components}, but the curves' covariance has rank {rank}; "
                "lower n_components, or use metric='mahalanobis'"
            )
        scales = spectrum.variances[:n_components] ** -0.5
        return cls(spectrum.quadrature, spectrum.basis[:n_components], scales, 0.0)

    @property
    def width(self) -> int:
        return self.quadrature.main.size if self.rest_scale else self.scales.size

    def embed(self, rows: Array, origin: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.stretch(self.quadrature.weigh(rows, origin))

    def embedder(self, origin: Floats) -> Callable[[Array], Floats]:
        """`embed` for many blocks of rows, with the scales folded into the basis once."""
        if self.rest_scale or not self.scales.size:
            return partial(self.embed, origin=origin)
        stretching = np.multiply(self.basis.T, self.scales, order="C")

        def embed(rows: Array) -> Floats:
            with np.errstate(all="ignore"):
                return self.quadrature.weigh(rows, origin) @ stretching

        return embed

    def duals(self, rows: Floats, origin: Floats) -> Floats:
        """M (row - origin), for the matrix M with d(a, b)^2 = (a - b)' M (a - b)."""
        points = self.embed(rows, origin)
        pulls = self.stretch(points) if self.rest_scale else (points * self.scales) @ self.basis
        return self.quadrature.weigh_transposed(pulls)

    def stretch(self, weighed: Floats) -> Floats:
        if not self.scales.size:
            return weighed * self.rest_scale
        scores = weighed @ self.basis.T
        if not self.rest_scale:
            scores *= self.scales
            return scores
        # Written as a correction to the rest, the least accurate directions count for the least.
        points = (scores * (self.scales - self.rest_scale)) @ self.basis
        points += self.rest_scale * weighed
        return points
