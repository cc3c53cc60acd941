"""The parameters of a mixture of mixed models, and the EM that fits them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._runtime.native import core
from .._runtime.types import Floats
from .basis import Basis
from .units import ScaledVisits


class Mixture(NamedTuple):
    """In scaled units. A curve's coefficients are those of one channel after another."""

    weights: Floats
    means: Floats
    """A row of coefficients for each cluster."""
    loadings: Floats
    """A row for each coefficient, and a column for each random effect."""
    noise: Floats
    """The variance of each channel's noise."""

    @property
    def k(self) -> int:
        return len(self.weights)

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[1])

    def with_rank(self, rank: int) -> "Mixture":
        """Keep the largest random effects, or add small ones along other directions."""
        directions, sizes, _ = np.linalg.svd(self.loadings)
        added = np.full(max(rank - self.rank, 0), 0.3 * np.sqrt(self.noise.mean()))
        return Mixture(*self[:2], directions[:, :rank] * np.append(sizes[:rank], added), self.noise)

    def in_basis(self, old: Basis, new: Basis, times: Floats) -> "Mixture":
        """The nearest curves over these times. The rank may then exceed the coefficients."""
        projection = np.linalg.lstsq(new(times), old(times), rcond=None)[0]
        change = np.kron(np.eye(self.noise.size), projection)
        return Mixture(self.weights, self.means @ change.T, change @ self.loadings, self.noise)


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
    """Subjects under one basis, as the kernel reads them."""

    basis: Basis
    table: "core.SubjectTable"
    n_subjects: int
    n_channels: int
    n_threads: int

    @classmethod
    def of(cls, visits: ScaledVisits, basis: Basis, n_threads: int) -> "Cohort":
        table = basis.table(visits, n_threads)
        return cls(basis, table, len(visits.ends) - 1, visits.values.shape[1], n_threads)

    @property
    def width(self) -> int:
        return self.n_channels * self.basis.size

    def penalty(self, smoothing: float) -> Floats:
        return np.asarray(np.kron(np.eye(self.n_channels), smoothing * self.basis.roughness), float)

    def run(
        self, starts: Sequence[Mixture], smoothing: float, effort: Effort, n_hard_rounds: int = 0
    ) -> list[Run]:
        limits = n_hard_rounds, effort.max_iter, effort.tol, self.n_threads
        found = core.fit_mixtures(self.table, starts, self.penalty(smoothing), *limits)
        return [Run(Mixture(*arrays), *rest) for arrays, *rest in found]  # type: ignore[arg-type]

    def posteriors(self, mixture: Mixture) -> tuple[Floats, Floats]:
        """Each subject's log-likelihood, in scaled units, and its probabilities."""
        return core.mixture_posteriors(self.table, mixture, False, self.n_threads)[:2]

    def effects(self, mixture: Mixture) -> tuple[Floats, Floats, Floats]:
        """The probabilities, the random effects' means in each cluster, and their covariances."""
        n, rank = self.n_subjects, mixture.rank
        _, shares, means, spreads = core.mixture_posteriors(
            self.table, mixture, True, self.n_threads
        )
        return shares, means.reshape(n, mixture.k, rank), spreads.reshape(n, rank, rank)

    def slopes(self, mixture: Mixture) -> tuple[Mixture, Floats]:
        """The log-likelihood's gradient, and each mean's information were the labels known.

        The gradient takes the weights and the noise in their logarithms.
        """
        gradient, packed = core.mixture_slopes(self.table, mixture, self.n_threads)
        information = np.empty((mixture.k, self.width, self.width))
        rows, columns = np.tril_indices(self.width)
        information[:, rows, columns] = information[:, columns, rows] = packed
        return Mixture(*gradient), information
