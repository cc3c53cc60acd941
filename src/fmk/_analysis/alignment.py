"""Aligns the curves of one cluster to their own template. docs/method/alignment.md has the method.

Curves here have the shape (curves, channels, points), and lie on an even grid. A displacement is
how far, in points of that grid, a curve is read ahead of the template.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._runtime.native import core
from .._runtime.types import Floats, Progress

# A warp is straight between knots. There are about so many, with at least so many points between.
_N_KNOTS, _LEAST_SPACING = 64, 4
# The bounds on the points of the grid on which warps are found.
_FEWEST_FOR_WARPS, _MOST_FOR_WARPS = 128, 1024
# The cost of bending, for each point, in units of the noise's variance and of the signal's. Keeping
# a slope other than 1 costs a fraction of that, which decides only where a curve is flat.
_BENDING_BY_NOISE, _BENDING_BY_SIGNAL, _STRETCHING = 1.0, 0.05, 0.05
# Smoothing rounds a warp off, so one that reaches this share of the band has met it.
_AT_THE_BAND = 0.97


@dataclass(frozen=True)
class Aligner:
    method: str
    n_points: int
    band: float
    """The greatest displacement."""
    max_slope: float
    bending: float
    n_threads: int

    @staticmethod
    def grid_size(method: str, wanted: int) -> int:
        """The number of points of the even grid. Knots must divide it evenly."""
        if method == "shift":
            return wanted
        wanted = min(max(wanted, _FEWEST_FOR_WARPS), _MOST_FOR_WARPS)
        spacing = _spacing(wanted)
        n_points = spacing * round((wanted - 1) / spacing) + 1
        return n_points if _spacing(n_points) == spacing else n_points + spacing

    @staticmethod
    def bending_for(curves: Floats, noise_variance: float) -> float:
        signal_variance = float(curves.var(axis=2).mean())
        return _BENDING_BY_NOISE * noise_variance + _BENDING_BY_SIGNAL * signal_variance

    def fit(self, curves: Floats, n_rounds: int, progress: Progress) -> tuple[Floats, Floats, int]:
        """Return the template and the displacements, after rounds that start from the medoid.

        The last result is the number of curves that the band has held back.
        """
        template = curves[((curves - curves.mean(axis=0)) ** 2).sum(axis=(1, 2)).argmin()]
        for done in range(n_rounds):
            wanted = self.displacements(curves, template)
            displacements = self._within_limits(self._recentred(wanted))
            aligned = evaluated(curves, displacements + np.arange(self.n_points), self.n_threads)
            template = aligned.mean(axis=0)
            progress((done + 1) / n_rounds)
        reach = self.band if self.method == "shift" else int(self.band)
        is_held = np.abs(wanted).max(axis=1) > _AT_THE_BAND * reach
        return template, displacements, int(is_held.sum()) if reach else 0

    def displacements(self, curves: Floats, template: Floats) -> Floats:
        """For each curve and point, or for shifts just one for each curve, as a column."""
        rows, n_channels = curves.reshape(len(curves), -1), curves.shape[1]
        if self.method == "shift":
            band = min(math.ceil(self.band), self.n_points - 1)
            shifts = core.best_shifts(rows, template.ravel(), n_channels, band, self.n_threads)
            return shifts.clip(-self.band, self.band)[:, np.newaxis]
        spacing, band = _spacing(self.n_points), min(int(self.band), self.n_points - 1)
        least = -int(spacing * (1 - 1 / self.max_slope))
        most = int(spacing * (min(self.max_slope, _N_KNOTS / 8) - 1))
        cost = self.bending * n_channels / spacing
        rule = core.WarpRule(spacing, least, most, _STRETCHING * cost, cost)
        at_knots = core.best_warps(rows, template.ravel(), n_channels, band, rule, self.n_threads)
        return np.asarray(at_knots @ _smooth_between_knots(self.n_points, spacing))

    def _recentred(self, displacements: Floats) -> Floats:
        """Compose every warp with the inverse of their mean, which makes that the identity."""
        mean = displacements.mean(axis=0)
        if self.method == "shift":
            return np.asarray(displacements - mean)
        points = np.arange(self.n_points)
        inverse = np.interp(points, points + mean, points)
        return linearly_at(displacements, inverse) + (inverse - points)

    def _within_limits(self, displacements: Floats) -> Floats:
        """Recentring can take a warp a little past the limits. It is then scaled back."""
        if self.method == "shift":
            return displacements.clip(-self.band, self.band)
        slopes, tiny = np.diff(displacements, axis=1), 1e-12
        excess = np.max(
            [
                np.abs(displacements).max(axis=1) / max(self.band, tiny),
                slopes.max(axis=1) / max(self.max_slope - 1, tiny),
                -slopes.min(axis=1) / max(1 - 1 / self.max_slope, tiny),
            ],
            axis=0,
        )
        return np.asarray(displacements / excess.clip(1)[:, np.newaxis])


def evaluated(curves: Floats, positions: Floats, n_threads: int) -> Floats:
    """Each curve at its own row of positions, which count its points from 0."""
    n, n_channels = curves.shape[:2]
    positions = np.ascontiguousarray(np.broadcast_to(positions, (n, positions.shape[-1])))
    rows = core.evaluate_at(curves.reshape(n, -1), positions, n_channels, n_threads)
    return rows.reshape(n, n_channels, -1)


def linearly_at(rows: Floats, positions: Floats) -> Floats:
    """Every row at the same positions, by straight lines."""
    left = positions.astype(int).clip(0, rows.shape[1] - 2)
    shares = positions - left
    return np.asarray(rows.take(left, axis=1) * (1 - shares) + rows.take(left + 1, axis=1) * shares)


def _spacing(n_points: int) -> int:
    return max(_LEAST_SPACING, n_points // _N_KNOTS)


@cache
def _smooth_between_knots(n_points: int, spacing: int) -> Floats:
    """The matrix from offsets at the knots to a cubic B-spline with them as its coefficients.

    Such a spline keeps within the offsets' band and slopes, and is 0 at both ends.
    """
    n_knots = (n_points - 1) // spacing + 1
    away = np.abs(np.arange(n_points) / spacing - np.arange(-1, n_knots + 1)[:, np.newaxis])
    splines = ((2 - away).clip(0) ** 3 - 4 * (1 - away).clip(0) ** 3) / 6
    # The offsets beyond each end mirror those before it, with their signs changed.
    splines[2] -= splines[0]
    splines[-3] -= splines[-1]
    return np.asarray(splines[1:-1])
