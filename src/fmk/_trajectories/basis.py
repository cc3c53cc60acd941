"""The functions of time from which each curve is built: a line, a parabola or a cubic spline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime.native import core
from .._runtime.types import Floats
from .units import ScaledVisits

_CUBIC = 3


@dataclass(frozen=True)
class Basis:
    """B-splines on [0, 1], mixed so that they are about orthonormal over the visits.

    The first function is constant and the second a line, so that random effects can keep to those.
    """

    knots: Floats
    mixing: Floats

    @classmethod
    def over(cls, times: Floats, size: int) -> "Basis":
        """`times` stand for those of all the visits.

        The knots lie halfway between their quantiles and even steps. At the quantiles alone they
        would crowd round a baseline that all subjects share, and let a mean swing between visits.
        """
        degree = min(size - 1, _CUBIC)
        levels = np.linspace(0, 1, size - degree + 1)[1:-1]
        inner = (np.quantile(times, levels) + levels) / 2
        knots = np.concatenate([np.zeros(degree + 1), inner, np.ones(degree + 1)])
        splines = cls(knots, np.eye(size))(times)
        gram = splines.T @ splines / len(times) + 1e-9 * np.eye(size)
        root = np.linalg.cholesky(gram).T
        # The B-splines sum to 1, and give the time itself with the means of their inner knots.
        line = np.convolve(knots[1:-1], np.full(degree, 1 / degree), "valid")
        rotation = np.linalg.qr(root @ np.column_stack([np.ones(size), line]), "complete")[0]
        return cls(knots, np.ascontiguousarray(np.linalg.solve(root, rotation), float))

    @property
    def size(self) -> int:
        return len(self.mixing)

    @property
    def degree(self) -> int:
        return self.knots.size - self.size - 1

    def __call__(self, times: Floats, derivative: int = 0) -> Floats:
        """A row for each time, and a column for each function."""
        from scipy.interpolate import BSpline

        return np.asarray(BSpline(self.knots, self.mixing, self.degree)(times, derivative))

    @cached_property
    def roughness(self) -> Floats:
        """The matrix of the integral of a curve's squared second derivative."""
        edges = np.unique(self.knots)
        widths = np.diff(edges).repeat(2)
        # The integrand is quadratic on each piece, so Gauss's rule with two points is exact.
        nodes = (
            edges[:-1].repeat(2) + widths * np.resize([1 - 3**-0.5, 1 + 3**-0.5], widths.size) / 2
        )
        bends = self(nodes, 2) if self.degree > 1 else np.zeros((nodes.size, self.size))
        return np.asarray(bends.T * widths / 2 @ bends)

    def table(self, visits: ScaledVisits, n_threads: int) -> "core.SubjectTable":
        return core.subject_table(self.knots, self.mixing, *visits, n_threads)
