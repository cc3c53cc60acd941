"""Clusters a sample and its nulls under every candidate p, for one k or for several.

Each candidate is scored by how much emptier the borders between the sample's clusters are than in
nulls, which have the same eigenvalues and no clusters, and by how evenly the clusters share the
curves. docs/method/choosing.md gives the reasons and the limits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._runtime.lazy import Lazy
from .._runtime.native import core
from .._runtime.threads import for_each, map_in_order
from .._runtime.types import Array, Columns, Floats, Labels, Progress
from .ladder import Ladder
from .trials import Trial, agreement, between_clusters, evenness, run_trial

EVIDENCE_COLUMNS = (
    *("p", "dimension", "separation", "null_mean", "null_std", "z"),
    *("crowding", "null_crowding", "evenness", "score", "score_error"),
)
# The test for clusters is strict, since it takes the best of many candidates, each with a deviation
# from few nulls. Trying several k gives noise more chances still.
_LEAST_Z, _LEAST_Z_OF_SEVERAL = 4.0, 4.5
# Enough nulls to know their deviation to a fifth. That and their crowding change slowly with p, so
# a candidate pools its own with those of two neighbours on each side.
_N_NULLS, _N_NEIGHBOURS = 15, 2
# Small samples take more, until they hold enough curves to know their crowding to a hundredth.
_NULL_CURVES = 1800
# The thorough test costs about as much as all the quick ones together.
_N_RETESTED = 2
# Partitions whose adjusted Rand index is below this are different answers.
_DIFFERENT = 0.6


class Rival(NamedTuple):
    p: float
    agreement: float
    """The adjusted Rand index between its clusters and those of the chosen p."""


@dataclass(frozen=True)
class Findings:
    """What a survey found for one k."""

    k: int
    evidence: Columns
    """A value for each rung."""
    partitions: list[Labels]
    least_z: float
    """The bar of the test for clusters."""

    @property
    def z(self) -> float:
        return float(self.evidence["z"].max())

    @property
    def shows_clusters(self) -> bool:
        return self.z > self.least_z

    @cached_property
    def smoothed_scores(self) -> Floats:
        """A p is safe only if its neighbours do well too."""
        return np.convolve(np.pad(self.evidence["score"], 1, "edge"), [0.25, 0.5, 0.25], "valid")

    @cached_property
    def best_rung(self) -> int:
        """The lowest rung that ties with the best, since a smaller p has fewer local minima."""
        scores = self.smoothed_scores
        error = self.evidence["score_error"][scores.argmax()]
        return int(np.argmax(scores >= scores.max() - error))

    @property
    def rung(self) -> int:
        """The chosen rung. Where no clusters show, that is the first, which is nearly L2."""
        return self.best_rung if self.shows_clusters else 0

    @property
    def p(self) -> float:
        return float(self.evidence["p"][self.rung])

    def rival(self, sampled_share: float) -> Rival | None:
        """A distant rung that scores as well as the best, to within noise, and has other clusters.

        The noise is that between seeds. It comes from the nulls, and from the draw of the sample
        unless `sampled_share`, its share of all the curves, is 1.
        """
        if not self.shows_clusters:
            return None
        scores, evidence, chosen = self.smoothed_scores, self.evidence, self.partitions[self.rung]
        crowding = evidence["crowding"]
        sampling = crowding * (1 - crowding) / len(chosen) * (1 - sampled_share)
        variances = evidence["score_error"] ** 2 + sampling * evidence["evenness"] ** 2
        is_tied = scores >= scores.max() - np.sqrt(variances + variances[scores.argmax()])
        is_distant = np.abs(np.arange(len(scores)) - self.rung) > _N_NEIGHBOURS
        rivals = (
            Rival(float(evidence["p"][rung]), agreement(self.partitions[rung], chosen))
            for rung in np.flatnonzero(is_tied & is_distant)
        )
        return min(
            (one for one in rivals if one.agreement < _DIFFERENT),
            key=lambda one: one.agreement,
            default=None,
        )


class _AtRung(NamedTuple):
    """The trials of one k under one candidate."""

    best: Trial
    quick_separation: float
    crowding: float
    nulls: list[tuple[float, float]]
    """The separation and the crowding of each."""


class Survey:
    def __init__(self, ladder: Ladder, seed: int) -> None:
        self.ladder, self._seed = ladder, seed
        self._null_scores = ladder.gaussian_scores(np.random.default_rng([seed, 4]))

    def run(self, ks: Sequence[int], progress: Progress) -> list[Findings]:
        """Try every rung, with a few quick nulls. Each Gram matrix serves every k."""
        rungs = range(len(self.ladder.candidates))
        by_rung: list[list[_AtRung]] = []
        # The costliest go first, to keep the threads busy.
        for trials in map_in_order(partial(self._try_rung, ks), rungs[::-1], self.ladder.n_threads):
            by_rung.insert(0, trials)
            progress(len(by_rung) / len(rungs))
        by_k = list(zip(*by_rung, strict=True))
        partitions, crowding = self._with_borrowed_partitions(ks, by_k)
        least_z = _LEAST_Z if len(ks) == 1 else _LEAST_Z_OF_SEVERAL
        return [
            Findings(k, self._evidence(k, trials, labels, shares), labels, least_z)
            for k, trials, labels, shares in zip(ks, by_k, partitions, crowding, strict=True)
        ]

    def retested(self, findings: Findings) -> Findings:
        """Where the quick test for clusters fails, the most promising rungs get a thorough one."""
        evidence = {name: column.copy() for name, column in findings.evidence.items()}
        promise = _promise(evidence)
        for rung in np.argsort(-promise)[:_N_RETESTED].tolist():
            if evidence["z"].max() > findings.least_z or promise[rung] < findings.least_z - 1:
                break
            separation = evidence["separation"][rung]
            nulls = self._thorough_nulls(findings.k, rung, separation)
            mean, std = np.mean(nulls), np.std(nulls, ddof=1)
            evidence["null_mean"][rung], evidence["null_std"][rung] = mean, std
            evidence["z"][rung] = _z(separation, mean, std)
        return replace(findings, evidence=evidence)

    def _try_rung(self, ks: Sequence[int], rung: int) -> list[_AtRung]:
        ladder = self.ladder
        n_nulls = math.ceil(_N_NULLS / min(len(ladder.candidates), 2 * _N_NEIGHBOURS + 1))
        n_nulls = max(n_nulls, min(_NULL_CURVES // ladder.n, _N_NULLS // 2))
        nulls: dict[int, list[tuple[float, float]]] = {k: [] for k in ks}
        for number in range(n_nulls):
            gram, seed = self._null(rung, number)
            for k in ks:
                null = run_trial(ladder, rung, gram, k, seed, thorough=False)
                nulls[k].append((null.separation, core.crowding(gram, null.labels, k)))

        gram, found = ladder.gram(ladder.scores, rung), []
        seeds = np.random.default_rng([self._seed, 2, rung]).integers(2**63, size=2).tolist()
        for k in ks:
            quick = run_trial(ladder, rung, gram, k, seeds[0], thorough=False)
            thorough = run_trial(ladder, rung, gram, k, seeds[1], thorough=True)
            best = thorough if thorough.separation > quick.separation else quick
            found.append(
                _AtRung(best, quick.separation, core.crowding(gram, best.labels, k), nulls[k])
            )
        return found

    def _null(self, rung: int, number: int) -> tuple[Array, int]:
        """The Gram matrix of a sample without clusters, and a seed for its search."""
        rng = np.random.default_rng([self._seed, 3, rung, number])
        drawn = rng.permutation(len(self._null_scores))[: len(self.ladder.scores)]
        return self.ladder.gram(self._null_scores[drawn], rung), int(rng.integers(2**63))

    def _thorough_nulls(self, k: int, rung: int, separation: float) -> list[float]:
        def attempt(number: int) -> float:
            gram, seed = self._null(rung, number)
            return run_trial(self.ladder, rung, gram, k, seed, thorough=True).separation

        nulls: list[float] = []
        for null in map_in_order(attempt, range(_N_NULLS), self.ladder.n_threads):
            nulls.append(null)
            if len(nulls) < _N_NULLS // 3:
                continue
            # Once a null does as well, z cannot pass the bar. At three times the bar, it is safe.
            z = _z(separation, np.mean(nulls), np.std(nulls, ddof=1))
            if max(nulls) >= separation or z > 3 * _LEAST_Z:
                break
        return nulls

    def _with_borrowed_partitions(
        self, ks: Sequence[int], by_k: list[tuple[_AtRung, ...]]
    ) -> tuple[list[list[Labels]], Floats]:
        """For each k and rung, the best partition and its crowding.

        A rung may borrow from higher ones, which searched harder. A lower one's partition could be
        out of the final fit's reach.
        """
        ladder = self.ladder
        own = [[trial.best.labels for trial in trials] for trials in by_k]
        between = [
            np.array([between_clusters(ladder, labels, k) for labels in partitions])
            for k, partitions in zip(ks, own, strict=True)
        ]
        best = [list(partitions) for partitions in own]
        crowding = np.array([[trial.crowding for trial in trials] for trials in by_k])

        def borrow(rung: int) -> None:
            gram = Lazy(partial(ladder.gram, ladder.scores, rung))
            for at, k in enumerate(ks):
                gains = between[at][rung:] @ ladder.shares[rung]
                if gains.max() > gains[0] * (1 + 1e-5):
                    best[at][rung] = own[at][rung + int(gains.argmax())]
                    crowding[at, rung] = core.crowding(gram.get(), best[at][rung], k)

        for_each(borrow, range(len(ladder.candidates)), ladder.n_threads)
        return best, crowding

    def _evidence(
        self, k: int, trials: Sequence[_AtRung], partitions: list[Labels], crowding: Floats
    ) -> Columns:
        rungs = np.arange(len(trials))
        is_near = np.abs(rungs[:, np.newaxis] - rungs) <= _N_NEIGHBOURS
        nulls = np.array([trial.nulls for trial in trials])
        pooled_variances = is_near @ nulls.var(axis=1, ddof=1) / is_near.sum(axis=1, keepdims=True)
        null_std, crowding_std = np.sqrt(pooled_variances).T
        null_mean, null_crowding = nulls.mean(axis=1).T
        null_crowding = _on_local_parabolas(null_crowding, is_near)
        even = np.array([evenness(labels, k) for labels in partitions])
        return {
            "p": self.ladder.candidates,
            "dimension": self.ladder.dimensions,
            "separation": np.array([trial.best.separation for trial in trials]),
            "null_mean": null_mean,
            "null_std": null_std,
            # The test is fair only if the curves and the nulls get the same effort.
            "z": _z(np.array([trial.quick_separation for trial in trials]), null_mean, null_std),
            "crowding": crowding,
            "null_crowding": null_crowding,
            "evenness": even,
            "score": (null_crowding - crowding) * even,
            "score_error": crowding_std / _N_NULLS**0.5 * even,
        }


def _on_local_parabolas(values: Floats, is_near: Array) -> Floats:
    """Each value as a parabola through it and its neighbours has it."""
    offsets = np.arange(values.size) - np.arange(values.size)[:, np.newaxis]
    designs = np.stack([is_near * offsets**power for power in range(3)], axis=-1)
    intercepts: Floats = np.linalg.pinv(designs)[:, 0] @ values
    return intercepts


def _promise(evidence: Columns) -> Floats:
    """The z-scores that the thorough search of the curves would have, against the same nulls."""
    return np.asarray(_z(evidence["separation"], evidence["null_mean"], evidence["null_std"]))


def _z(separation: Any, null_mean: Any, null_std: Any) -> Any:
    # The floor is above the rounding of a search in float32.
    return (separation - null_mean) / np.maximum(null_std, 1e-5)
