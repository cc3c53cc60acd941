"""Clusters a sample for each k under every candidate p, and scores each partition."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from .._runtime.native import core
from .._runtime.threads import map_in_order
from .._runtime.types import Labels, Progress
from .ladder import Ladder
from .measures import diversity, evenness, greatest_overlap, overlaps
from .null_crowding import null_crowding
from .trials import Trial, run_trial

# What the merit charges for a curve on a border, and for two clusters that nothing parts. Higher
# charges give fewer and clearer clusters, and miss more of the classes that touch.
_CROWDING_PENALTY, _OVERLAP_PENALTY = 4.0, 0.3


@dataclass(frozen=True, eq=False)
class Candidate:
    """A partition of the sample, under one kind of features, one k and one p."""

    features: str
    ladder: Ladder
    rung: int
    k: int
    trial: Trial
    null_crowding: float
    null_deviation: float
    """How far the crowding of a sample without clusters strays from `null_crowding`."""
    all_rungs: list["Candidate"] = field(repr=False)
    """The candidates for the same features and k, among which it is one."""

    @property
    def p(self) -> float:
        return float(self.ladder.candidates[self.rung])

    @property
    def labels(self) -> Labels:
        return self.trial.labels

    @property
    def z(self) -> float:
        """By how many deviations the borders are emptier than chance would leave them."""
        return (self.null_crowding - self.trial.crowding) / self.null_deviation

    @cached_property
    def evenness(self) -> float:
        return evenness(self.labels, self.k)

    @property
    def score(self) -> float:
        return (self.null_crowding - self.trial.crowding) * self.evenness

    @cached_property
    def overlap(self) -> float:
        return greatest_overlap(overlaps(self.ladder.points(self.rung), self.labels, self.k))

    @cached_property
    def merit(self) -> float:
        penalty = _CROWDING_PENALTY * self.trial.crowding + _OVERLAP_PENALTY * self.overlap
        # A partition that holds at many rungs is judged where it scores best, as any other is.
        agreements = core.agreements(np.array([one.labels for one in self.all_rungs]))[self.rung]
        score = max(self.all_rungs[rung].score for rung in np.flatnonzero(agreements > 1 - 1e-9))
        return diversity(self.labels) + score - penalty


def survey(
    features: str, ladder: Ladder, ks: Sequence[int], seed: int, progress: Progress
) -> list[list[Candidate]]:
    """For each k, a candidate at each rung."""
    rungs, by_rung = range(len(ladder.candidates)), list[list[Trial]]()
    # The costliest go first, to keep the threads busy.
    for trials in map_in_order(partial(_trials, ladder, ks, seed), rungs[::-1], ladder.n_threads):
        by_rung.insert(0, trials)
        progress(len(by_rung) / len(rungs))
    found = []
    for k, trials_of_k in zip(ks, zip(*by_rung, strict=True), strict=True):
        nulls = zip(*null_crowding(ladder.shares, ladder.n, k), strict=True)
        all_rungs: list[Candidate] = []
        for rung, trial, (expected, deviation) in zip(rungs, trials_of_k, nulls, strict=True):
            all_rungs.append(
                Candidate(features, ladder, rung, k, trial, expected, deviation, all_rungs)
            )
        found.append(all_rungs)
    return found


def _trials(ladder: Ladder, ks: Sequence[int], seed: int, rung: int) -> list[Trial]:
    """One Gram matrix serves every k."""
    gram, own_seed = ladder.gram(rung), int(np.random.default_rng([seed, 2, rung]).integers(2**63))
    return [run_trial(ladder, rung, gram, k, own_seed) for k in ks]


def central(
    candidates: Sequence[Candidate], worth: Callable[[Candidate], float], temperature: float
) -> Candidate:
    """The candidate that agrees best with all of them, each weighted by exp(worth / temperature).

    The greatest of many noisy values would change with the seed, and this answer seldom does. Of
    several with the same partition, it is the middle one.
    """
    values = np.array([worth(one) for one in candidates])
    agreements = core.agreements(np.array([one.labels for one in candidates]))
    support = agreements @ np.exp((values - values.max()) / temperature)
    tied = np.flatnonzero(support >= support.max() * (1 - 1e-9))
    return candidates[int(tied[(len(tied) - 1) // 2])]
