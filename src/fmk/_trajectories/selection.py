"""Chooses k, the variances, the basis, the rank and the smoothing by BIC.

docs/method/trajectories.md describes the search.
"""

from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .._runtime.types import Floats
from .basis import Basis
from .candidate import Candidate, Criteria, best_smoothing
from .cohort import Cohort, Effort, Run
from .mixture import Mixture
from .starts import runs_from_starts
from .units import ScaledVisits, Units, least_noise

# The search for a structure begins with a flexible one, under which no cluster stands for a bend.
_FIRST_BASIS, _FIRST_RANK = 6, 3
# The bands come from a basis with so many more functions, and from this share of the smoothing.
_SPARE_FUNCTIONS, _LOOSER = 2, 0.25
# Starts whose objectives lie this close have reached the same fit.
_SAME_FIT = 0.1
# Where several k are compared, each gets this share of the starts, and the winner gets all.
_SHARE_OF_STARTS = 0.3


@dataclass(frozen=True)
class Wishes:
    """The candidates, ascending. None leaves the rank or the smoothing to be chosen."""

    ks: tuple[int, ...]
    basis_sizes: tuple[int, ...]
    rank: int | None
    smoothing: float | None
    variances: tuple[str, ...]
    n_random: int | None
    """1 for a random intercept, and 2 for a slope too. None leaves the effects to the rank."""
    adjust_for: tuple[str, ...]
    membership: tuple[str, ...]
    link: str
    min_cluster_size: int


class Structure(NamedTuple):
    k: int
    variances: str
    size: int
    rank: int


@dataclass(eq=False)
class Selector:
    """The search under one link."""

    units: Units
    visits: ScaledVisits
    log_slope: float
    """What the log-likelihood gains on the way back to the data's units."""
    typical_times: Floats
    """A few thousand times that stand for those of all the visits."""
    wishes: Wishes
    effort: Effort
    seed: int
    tried: dict[Structure, Candidate] = field(default_factory=dict)
    """The best fit so far of each."""
    cohorts: dict[int, Cohort] = field(default_factory=dict)

    def explore(self, k: int) -> None:
        """Search from many starts, move to the structure with the least BIC, and search again."""
        size = min(self.wishes.basis_sizes, key=lambda size: abs(size - _FIRST_BASIS))
        rank, share = self.wishes.rank, _SHARE_OF_STARTS if len(self.wishes.ks) > 1 else 1.0
        if rank is None:
            rank = min(_FIRST_RANK + self.visits.values.shape[1] - 1, self._highest_rank(size))
        first, *others = self.wishes.variances if k > 1 else ("shared",)
        rough = self._search(
            Structure(k, first, size, rank), self.wishes.smoothing or 0.0, [], share
        )
        best = self._settled(self._smoothed(rough), share)
        # The other kinds of variances go on from there, and get starts only if they prove better.
        rivals = [self._smoothed(self._with_variances(best, kind)) for kind in others]
        for rival in rivals:
            if share == 1 or rival is self.best(k):
                self._settled(rival, share)

    def confirm(self, k: int) -> None:
        """Give all the starts to a k that has had only its share."""
        if len(self.wishes.ks) > 1:
            best = self.best(k)
            self._search(_structure_of(best), best.smoothing, [best.run], 1.0)

    def adopt(self, other: Candidate) -> None:
        """Refit what was found under another link. On unit scales, the two fits lie near."""
        cohort = self.cohort(other.cohort.basis.size)
        self._noted(self._refitted(cohort, other.mixture, other.smoothing))

    def best(self, k: int | None = None) -> Candidate:
        """Among all that were tried, or among those with this k."""
        return min((one for key, one in self.tried.items() if k in (None, key.k)), key=self.ranking)

    def ranking(self, one: Candidate) -> tuple[bool, float]:
        """Lower is better, under any link. Where k is chosen, too small a cluster ranks last."""
        smallest = round(one.smallest_share * one.cohort.n_subjects)
        is_compared = len(self.wishes.ks) > 1 and one.mixture.k > 1
        return is_compared and smallest < self.wishes.min_cluster_size, self.criteria(one).bic

    def criteria(self, one: Candidate) -> Criteria:
        return one.criteria(self.log_slope, self.units.link.n_parameters)

    def _settled(self, start: Candidate, share: float) -> Candidate:
        best, kind = self._best_structure(start), _structure_of(start)[:2]
        # A search may end higher than the step that led to it, and leave another the least.
        while not best.n_starts:
            self._search(_structure_of(best), best.smoothing, [best.run], share)
            own = (one for key, one in self.tried.items() if key[:2] == kind)
            best = min(own, key=attrgetter("bic"))
        return best

    def _with_variances(self, old: Candidate, kind: str) -> Candidate:
        mixture, cohort = old.mixture, old.cohort
        even = Mixture.even(mixture.means, mixture.loadings, mixture.noise[:1], 0, kind)
        start = mixture.changed(noise=even.noise, effect_scales=even.effect_scales)
        return self._refitted(cohort, start, old.smoothing)

    def loosened(self, chosen: Candidate, mixture: Mixture) -> tuple[Cohort, Mixture, float]:
        """The mixture in a slightly more flexible form, with that form's cohort and smoothing.

        BIC drops any bend that it cannot prove, so bands from the chosen form would be too narrow.
        """
        basis = chosen.cohort.basis
        cohort = self.cohort(min(basis.size + _SPARE_FUNCTIONS, self.wishes.basis_sizes[-1]))
        smoothing = chosen.smoothing * (_LOOSER if self.wishes.smoothing is None else 1)
        return cohort, cohort.adopted(mixture, basis, self.typical_times, mixture.rank), smoothing

    def cohort(self, size: int) -> Cohort:
        if size not in self.cohorts:
            self.cohorts[size] = self.cohort_of(self.visits, Basis.over(self.typical_times, size))
        return self.cohorts[size]

    def cohort_of(self, visits: ScaledVisits, basis: Basis) -> Cohort:
        n_threads, n_random = self.effort.n_threads, self.wishes.n_random
        return Cohort.of(visits, basis, n_threads, n_random, self._least_noise)

    @cached_property
    def _least_noise(self) -> Floats:
        return least_noise(self.visits.values)

    def _highest_rank(self, size: int) -> int:
        """Only a subject's further values can tell its random effects from the noise."""
        most_values = int(np.diff(self.visits.ends).max()) * self.visits.values.shape[1]
        return min(self.cohort(size).random_rows.size, most_values - 1)

    def _search(
        self, structure: Structure, smoothing: float, known: list[Run], share: float
    ) -> Candidate:
        k, variances, size, rank = structure
        cohort = self.cohort(size)
        form = k, rank, variances, smoothing
        runs = runs_from_starts(cohort, *form, self.effort, self.seed, share) + known
        highest = max(run.objective for run in runs)
        # Among runs that differ by rounding the first wins, so that units decide nothing.
        best = next(run for run in runs if run.objective >= highest - 1e-3)
        n_best = sum(run.objective >= highest - _SAME_FIT for run in runs)
        return self._noted(Candidate.measured(cohort, best, smoothing, len(runs), n_best))

    def _best_structure(self, best: Candidate) -> Candidate:
        """Step to a neighbouring rank or to another basis, for as long as that lowers the BIC."""
        while True:
            k, variances, size, rank = _structure_of(best)
            steps = [(other, rank) for other in self.wishes.basis_sizes]
            if self.wishes.rank is None:
                steps = [(other, min(rank, self._highest_rank(other))) for other, _ in steps]
                ranks = (rank - 1, rank + 1)
                steps += [(size, one) for one in ranks if 0 <= one <= self._highest_rank(size)]
            neighbours = [
                self._restructured(best, *step)
                for step in steps
                if Structure(k, variances, *step) not in self.tried
            ]
            better = min([best, *neighbours], key=attrgetter("bic"))
            if better is best:
                return best
            best = better

    def _restructured(self, old: Candidate, size: int, rank: int) -> Candidate:
        cohort = self.cohort(size)
        start = cohort.adopted(old.mixture, old.cohort.basis, self.typical_times, rank)
        return self._smoothed(self._refitted(cohort, start, self.wishes.smoothing or 0.0))

    def _refitted(self, cohort: Cohort, start: Mixture, smoothing: float) -> Candidate:
        return Candidate.measured(cohort, cohort.run([start], smoothing, self.effort)[0], smoothing)

    def _smoothed(self, rough: Candidate) -> Candidate:
        """Under "auto", a spline gets a penalty. A line and a parabola are smooth enough."""
        cohort = rough.cohort
        if self.wishes.smoothing is None and cohort.basis.degree > 2:
            rough = self._refitted(cohort, rough.mixture, best_smoothing(cohort, rough.mixture))
        return self._noted(rough)

    def _noted(self, candidate: Candidate) -> Candidate:
        self.tried[_structure_of(candidate)] = candidate
        return candidate


def _structure_of(candidate: Candidate) -> Structure:
    mixture = candidate.mixture
    return Structure(mixture.k, mixture.variances, candidate.cohort.basis.size, mixture.rank)
