"""Subjects as the kernel reads them, and the EM that fits a mixture to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._runtime.native import core
from .._runtime.types import Array, Floats
from .basis import Basis
from .mixture import Mixture
from .units import ScaledVisits


class Run(NamedTuple):
    mixture: Mixture
    objective: float
    """The log-likelihood less the penalty, in scaled units."""
    n_iter: int
    has_converged: bool


class Effort(NamedTuple):
    n_init: int | None
    """None stands for "auto"."""
    max_iter: int
    tol: float
    n_threads: int


@dataclass(frozen=True)
class Cohort:
    """Subjects under one basis."""

    basis: Basis
    table: "core.SubjectTable"
    n_subjects: int
    n_channels: int
    n_adjustments: int
    n_predictors: int
    n_random: int
    """The random effects act on so many of the basis' first functions."""
    least_noise: Floats
    n_threads: int

    @classmethod
    def of(
        cls,
        visits: ScaledVisits,
        basis: Basis,
        n_threads: int,
        n_random: int | None = None,
        least_noise: Floats | None = None,
    ) -> "Cohort":
        """The last two matter only to a fit."""
        n_channels = visits.values.shape[1]
        return cls(
            basis,
            basis.table(visits, n_threads),
            len(visits.ends) - 1,
            n_channels,
            visits.adjustments.shape[1],
            visits.predictors.shape[1],
            n_random or basis.size,
            np.zeros(n_channels) if least_noise is None else least_noise,
            n_threads,
        )

    @property
    def width(self) -> int:
        return self.n_channels * (self.basis.size + self.n_adjustments)

    @property
    def curve_rows(self) -> Array:
        """The positions of the basis' coefficients among all."""
        return self._first_of_each_channel(self.basis.size)

    @property
    def random_rows(self) -> Array:
        return self._first_of_each_channel(self.n_random)

    def _first_of_each_channel(self, count: int) -> Array:
        return np.arange(self.width).reshape(self.n_channels, -1)[:, :count].ravel()

    def loadings_from(self, random_rows: Floats) -> Floats:
        loadings = np.zeros((self.width, random_rows.shape[1]))
        loadings[self.random_rows] = random_rows
        return loadings

    def penalty(self, smoothing: float) -> Floats:
        """For the basis' coefficients alone."""
        return np.asarray(np.kron(np.eye(self.n_channels), smoothing * self.basis.roughness), float)

    def adopted(self, mixture: Mixture, old: Basis, times: Floats, rank: int) -> Mixture:
        """The nearest mixture in this basis over these times.

        It keeps the largest random effects, or adds small ones along other directions.
        """
        from scipy.linalg import block_diag

        projection = np.linalg.lstsq(self.basis(times), old(times), rcond=None)[0]
        change = np.kron(
            np.eye(self.n_channels), block_diag(projection, np.eye(self.n_adjustments))
        )
        directions, sizes, _ = np.linalg.svd((change @ mixture.loadings)[self.random_rows])
        added = np.full(max(rank - sizes.size, 0), 0.3 * np.sqrt(mixture.noise.mean()))
        loadings = self.loadings_from(directions[:, :rank] * np.append(sizes[:rank], added))
        return mixture.changed(means=mixture.means @ change.T, loadings=loadings)

    def run(
        self, starts: Sequence[Mixture], smoothing: float, effort: Effort, n_hard_rounds: int = 0
    ) -> list[Run]:
        penalty = np.zeros((self.width, self.width))
        penalty[np.ix_(self.curve_rows, self.curve_rows)] = self.penalty(smoothing)
        constraints = penalty, self.n_adjustments, self.n_random, self.least_noise
        limits = n_hard_rounds, effort.max_iter, effort.tol, self.n_threads
        found = core.fit_mixtures(self.table, starts, *constraints, *limits)
        return [Run(Mixture(*arrays), *rest) for arrays, *rest in found]  # type: ignore[arg-type]

    def posteriors(self, mixture: Mixture) -> tuple[Floats, Floats]:
        """Each subject's log-likelihood, in scaled units, and its probabilities."""
        return core.mixture_posteriors(self.table, mixture, False, self.n_threads)[:2]

    def effects(self, mixture: Mixture) -> tuple[Floats, Floats, Floats]:
        """The probabilities, and in each cluster the random effects' means and covariances.

        Both are in units of the loadings. Clusters that share their variances share one covariance.
        """
        n, rank, scales = self.n_subjects, mixture.rank, mixture.effect_scales
        n_groups = max(len(mixture.noise), len(scales))
        _, shares, means, spreads = core.mixture_posteriors(
            self.table, mixture, True, self.n_threads
        )
        spreads = spreads.reshape(n, n_groups, rank, rank) * scales[:, np.newaxis] ** 2
        return shares, means.reshape(n, mixture.k, rank) * scales, spreads

    def gradient(self, mixture: Mixture) -> Floats:
        """The log-likelihood's slope along each step of `Mixture.moved_by`."""
        slopes = core.mixture_slopes(self.table, mixture, self.n_random, self.n_threads)[0]
        return Mixture(*slopes).flattened()

    def mean_information(self, mixture: Mixture) -> Floats:
        """Each mean curve's information, were the labels and all else known."""
        packed = core.mixture_slopes(self.table, mixture, self.n_random, self.n_threads)[1]
        information = np.empty((mixture.k, self.width, self.width))
        rows, columns = np.tril_indices(self.width)
        information[:, rows, columns] = information[:, columns, rows] = packed
        return np.asarray(information[:, self.curve_rows][:, :, self.curve_rows])
