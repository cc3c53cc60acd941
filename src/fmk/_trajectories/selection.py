"""Chooses k, the basis, the rank and the smoothing by BIC. See docs/method/trajectories.md."""

from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from .._runtime.types import Floats
from .basis import Basis
from .mixture import Cohort, Effort, Mixture, Run
from .starts import runs_from_starts
from .units import ScaledVisits

# The search for a structure begins with a flexible one, under which no cluster stands for a bend.
_FIRST_BASIS, _FIRST_RANK = 6, 3
# The bands come from a basis with so many more functions, and from this share of the smoothing.
_SPARE_FUNCTIONS, _LOOSER = 2, 0.25
# Starts whose objectives lie this close have reached the same fit.
_SAME_FIT = 0.1
# The candidates for the smoothing, as shares of the mean information over the mean roughness.
_SMOOTHINGS = np.logspace(-4, 3, 22)


class Wishes(NamedTuple):
    """The candidates, ascending. None leaves the rank or the smoothing to be chosen."""

    ks: tuple[int, ...]
    basis_sizes: tuple[int, ...]
    rank: int | None
    smoothing: float | None


@dataclass(frozen=True, eq=False)
class Candidate:
    basis: Basis
    run: Run
    smoothing: float
    log_likelihood: float
    """In scaled units, as the criteria are."""
    n_parameters: float
    entropy: float
    n_subjects: int

    @classmethod
    def measured(cls, cohort: Cohort, run: Run, smoothing: float) -> "Candidate":
        mixture = run.mixture
        log_likelihoods, probabilities = cohort.posteriors(mixture)
        n_means = float(mixture.means.size)
        if smoothing:
            n_means = _effective_count(cohort.slopes(mixture)[1], cohort.penalty(smoothing))
        # A rotation of the random effects changes nothing, and so is no parameter.
        n_loadings = mixture.loadings.size - mixture.rank * (mixture.rank - 1) / 2
        n_parameters = mixture.k - 1 + n_means + n_loadings + mixture.noise.size
        entropy = -float(xlogy(probabilities, probabilities).sum())
        total = float(log_likelihoods.sum())
        return cls(cohort.basis, run, smoothing, total, n_parameters, entropy, cohort.n_subjects)

    @property
    def mixture(self) -> Mixture:
        return self.run.mixture

    @property
    def bic(self) -> float:
        bic = -2 * self.log_likelihood + self.n_parameters * float(np.log(self.n_subjects))
        return bic if np.isfinite(bic) else np.inf

    @property
    def icl(self) -> float:
        return self.bic + 2 * self.entropy


class Finalist(NamedTuple):
    """The best candidate for one k."""

    candidate: Candidate
    n_starts: int
    n_best_starts: int


@dataclass
class Selector:
    visits: ScaledVisits
    typical_times: Floats
    """A few thousand times that stand for those of all the visits."""
    wishes: Wishes
    effort: Effort
    seed: int
    tried: dict[tuple[int, int, int], Candidate] = field(default_factory=dict)
    """The best fit so far of each k, size of the basis and rank."""
    cohorts: dict[int, Cohort] = field(default_factory=dict)

    def finalist(self, k: int) -> Finalist:
        """Search from many starts, move to the structure with the least BIC, and search again."""
        size = min(self.wishes.basis_sizes, key=lambda size: abs(size - _FIRST_BASIS))
        n_channels, rank = self.visits.values.shape[1], self.wishes.rank
        rank = min(_FIRST_RANK + n_channels - 1, size * n_channels) if rank is None else rank
        first = self._search(k, size, rank, self.wishes.smoothing or 0.0, [])
        best = self._best_structure(self._smoothed(first.candidate))
        if best is first.candidate:
            return first
        return self._search(k, best.basis.size, best.mixture.rank, best.smoothing, [best.run])

    def loosened(self, chosen: Candidate, mixture: Mixture) -> tuple[Cohort, Mixture, float]:
        """The mixture in a slightly more flexible form, with that form's cohort and smoothing.

        BIC drops any bend that it cannot prove, so bands from the chosen form would be too narrow.
        """
        size, sizes = chosen.basis.size, self.wishes.basis_sizes
        cohort = self.cohort(min(size + _SPARE_FUNCTIONS, sizes[-1]))
        smoothing = chosen.smoothing * (_LOOSER if self.wishes.smoothing is None else 1)
        return cohort, mixture.in_basis(chosen.basis, cohort.basis, self.typical_times), smoothing

    def cohort(self, size: int) -> Cohort:
        if size not in self.cohorts:
            basis = Basis.over(self.typical_times, size)
            self.cohorts[size] = Cohort.of(self.visits, basis, self.effort.n_threads)
        return self.cohorts[size]

    def _search(self, k: int, size: int, rank: int, smoothing: float, known: list[Run]) -> Finalist:
        cohort = self.cohort(size)
        runs = runs_from_starts(cohort, k, rank, smoothing, self.effort, self.seed) + known
        highest = max(run.objective for run in runs)
        # Among runs that differ by rounding the first wins, so that units decide nothing.
        best = next(run for run in runs if run.objective >= highest - 1e-3)
        n_best = sum(run.objective >= highest - _SAME_FIT for run in runs)
        return Finalist(self._noted(Candidate.measured(cohort, best, smoothing)), len(runs), n_best)

    def _best_structure(self, best: Candidate) -> Candidate:
        """Step to a neighbouring rank or to another basis, for as long as that lowers the BIC."""
        while True:
            size, rank = best.basis.size, best.mixture.rank
            structures = [(other, rank) for other in self.wishes.basis_sizes]
            if self.wishes.rank is None:
                structures = [
                    (other, min(rank, self.cohort(other).width)) for other, _ in structures
                ]
                ranks = (rank - 1, rank + 1)
                structures += [(size, one) for one in ranks if 0 <= one <= self.cohort(size).width]
            neighbours = [
                self._restructured(best, *structure)
                for structure in structures
                if (best.mixture.k, *structure) not in self.tried
            ]
            better = min([best, *neighbours], key=attrgetter("bic"))
            if better is best:
                return best
            best = better

    def _restructured(self, old: Candidate, size: int, rank: int) -> Candidate:
        cohort = self.cohort(size)
        start = old.mixture.in_basis(old.basis, cohort.basis, self.typical_times).with_rank(rank)
        return self._smoothed(self._refitted(cohort, start, self.wishes.smoothing or 0.0))

    def _refitted(self, cohort: Cohort, start: Mixture, smoothing: float) -> Candidate:
        return Candidate.measured(cohort, cohort.run([start], smoothing, self.effort)[0], smoothing)

    def _smoothed(self, rough: Candidate) -> Candidate:
        """Under "auto", a spline gets a penalty. A line and a parabola are smooth enough."""
        if self.wishes.smoothing is None and rough.basis.degree > 2:
            cohort = self.cohort(rough.basis.size)
            rough = self._refitted(cohort, rough.mixture, _best_smoothing(cohort, rough.mixture))
        return self._noted(rough)

    def _noted(self, candidate: Candidate) -> Candidate:
        self.tried[candidate.mixture.k, candidate.basis.size, candidate.mixture.rank] = candidate
        return candidate


def _effective_count(information: Floats, penalty: Floats) -> float:
    """The number of coefficients that the penalty leaves free in all the means together."""
    return float(np.einsum("kii->", _solved(information + penalty, information)))


def _solved(matrices: Floats, right: Floats) -> Floats:
    """A trace of damping copes with a cluster that has no visits under some function."""
    size = matrices.shape[1]
    damping = 1e-12 * np.einsum("kii->k", matrices) + 1e-12
    return np.asarray(np.linalg.solve(matrices + np.multiply.outer(damping, np.eye(size)), right))


def _best_smoothing(cohort: Cohort, unpenalised: Mixture) -> float:
    """The least BIC. The log-likelihood is taken as quadratic in the means, so one pass serves."""
    information, roughness = cohort.slopes(unpenalised)[1], cohort.penalty(1.0)
    means = unpenalised.means[:, :, np.newaxis]

    def bic(smoothing: float) -> float:
        moves = _solved(information + smoothing * roughness, smoothing * roughness @ means)
        count = _effective_count(information, smoothing * roughness)
        return float(np.vdot(moves, information @ moves) + count * np.log(cohort.n_subjects))

    unit = information.mean(axis=0).trace() / roughness.trace()
    return float(min(unit * _SMOOTHINGS, key=bic))
