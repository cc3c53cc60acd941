"""A distance between curves, as a linear map to coordinates where it is Euclidean."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from .._runtime.threads import spans
from .._runtime.types import Array, Floats
from .quadrature import Quadrature

# A basis is multiplied in steps of this many rows, each only as far as it has anything but zeros.
STEP = 64


@dataclass(frozen=True)
class Metric:
    """Weighs a curve, then stretches each direction of `basis` by its scale, and the rest alike."""

    quadrature: Quadrature
    basis: Floats
    """One direction in each row. They are orthonormal if `rest_scale` is not 0."""
    scales: Floats
    rest_scale: float
    """The scale outside the basis: 0 if the basis is complete, or if the metric ignores the rest.
    """

    @classmethod
    def l2(cls, quadrature: Quadrature) -> "Metric":
        return cls(quadrature, np.empty((0, quadrature.main.size)), np.empty(0), 1.0)

    def __reduce__(self) -> tuple[Any, ...]:
        """Leaves out `_steps`, which is as large as the basis."""
        return Metric, (self.quadrature, self.basis, self.scales, self.rest_scale)

    @property
    def width(self) -> int:
        return self.quadrature.main.size if self.rest_scale else self.scales.size

    @property
    def arrays(self) -> tuple[Floats, Floats, int, Floats, Floats, float]:
        """As the kernel takes it."""
        return *self.quadrature.arrays, self.basis, self.scales, self.rest_scale

    def embed(self, rows: Array, origin: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.stretch(self.quadrature.weigh(rows, origin))

    def duals(self, rows: Floats, origin: Floats) -> Floats:
        """M (row - origin), for the matrix M with d(a, b)^2 = (a - b)' M (a - b)."""
        return self.pull_back(self.embed(rows, origin))

    def pull_back(self, points: Floats) -> Floats:
        """The transpose of `embed`: pull_back(point) . curve = point . embed(curve)."""
        pulls = self.stretch(points) if self.rest_scale else (points * self.scales) @ self.basis
        return self.quadrature.weigh_transposed(pulls)

    def draw_deviations(self, n: int, rng: np.random.Generator) -> Floats:
        """Gaussian rows that `embed` makes white. The metric must see every direction."""
        white = rng.standard_normal((n, self.quadrature.main.size))
        if self.rest_scale:
            inverse = replace(self, scales=1 / self.scales, rest_scale=1 / self.rest_scale)
            return self.quadrature.unweigh(inverse.stretch(white))
        weighed = np.linalg.solve(self.basis, (white / self.scales).T).T
        return self.quadrature.unweigh(np.asarray(weighed, float))

    def stretch(self, weighed: Floats) -> Floats:
        if not self.scales.size:
            return weighed if self.rest_scale == 1 else weighed * self.rest_scale
        if not self.rest_scale:
            scores = np.empty((len(weighed), self.scales.size))
            for span, step in self._steps:
                np.matmul(weighed[:, : len(step)], step, out=scores[:, span])
            return scores
        # Written as a correction to the rest, the least accurate directions count for the least.
        points = ((weighed @ self.basis.T) * (self.scales - self.rest_scale)) @ self.basis
        points += self.rest_scale * weighed
        return points

    @cached_property
    def _steps(self) -> list[tuple[slice, Floats]]:
        """The scaled basis, transposed, in runs of rows that reach equally far."""
        parts = spans(len(self.basis), STEP)
        reaches = [1 + np.flatnonzero(self.basis[s].any(axis=0)).max(initial=0) for s in parts]
        steps = []
        for reach, run in groupby(zip(reaches, parts, strict=True), key=lambda pair: pair[0]):
            alike = [part for _, part in run]
            span = slice(alike[0].start, alike[-1].stop)
            step = np.multiply(self.basis[span, :reach].T, self.scales[span], order="C")
            steps.append((span, step))
        return steps


def squared_distances(left: Floats, right: Floats) -> Floats:
    """Return the squared distances between rows. Small ones are inaccurate, and may be negative."""
    norms = np.einsum("ij,ij->i", left, left)[:, np.newaxis] + np.einsum("ij,ij->i", right, right)
    squares: Floats = norms - 2 * (left @ right.T)
    return squares
