"""The partitions of a sample for each k under every candidate p, which the kernel finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves
from .._distance.channels import covariance_quadrature
from .._distance.moments import principal_scores
from .._distance.settings import DistanceSettings
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels, Progress
from .._steps.features import Features
from .measures import CONTINUOUS, diversity, greatest_overlap, overlaps

# What the merit charges for a curve on a border, and for two clusters that nothing parts. Higher
# charges give fewer and clearer clusters, and miss more of the classes that touch.
_CROWDING_PENALTY, _OVERLAP_PENALTY = 4.0, 0.3
_PLAUSIBLE_Z = 2.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A partition of the sample, under one kind of features, one k and one p.

    The kernel's `Candidate` defines its measures.
    """

    surveyor: "Surveyor"
    k: int
    p: float
    shares: Floats
    """Each component's variance under p, as a share of the first one's."""
    labels: Labels
    separation: float
    crowding: float
    null_crowding: float
    null_deviation: float
    """How far the crowding of a sample without clusters strays from `null_crowding`."""
    evenness: float
    score: float
    best_score: float
    """The best score of the same partition at any rung."""
    ladder: list["Candidate"] = field(repr=False)
    """The candidates for the same features and k, by ascending p. It is one of them."""

    @property
    def features(self) -> Features:
        return self.surveyor.features

    @property
    def z(self) -> float:
        """By how many deviations the borders are emptier than chance would leave them."""
        return (self.null_crowding - self.crowding) / self.null_deviation

    @property
    def is_plausible(self) -> bool:
        """Whether it is a rival to one cluster, even if it failed the test for clusters."""
        return self.z > _PLAUSIBLE_Z and self.overlap < CONTINUOUS

    @cached_property
    def overlaps(self) -> Floats:
        return overlaps(self.surveyor.scores.T * np.sqrt(self.shares), self.labels, self.k)

    @property
    def overlap(self) -> float:
        return greatest_overlap(self.overlaps)

    @cached_property
    def merit(self) -> float:
        penalty = _CROWDING_PENALTY * self.crowding + _OVERLAP_PENALTY * self.overlap
        return diversity(self.labels) + self.best_score - penalty + self.surveyor.head_start


@dataclass(frozen=True, eq=False)
class Surveyor:
    """A sample as one kind of features sees it, and how it is to be surveyed."""

    features: Features
    distance: DistanceSettings
    eigenvalues: Floats
    scores: Array
    """Orthonormal, in float32, with a row for each eigenvalue and a column for each curve."""
    seed: int
    n_threads: int = 1
    relative_p: float | None = None
    """If "auto" takes no search, the p that it stands for, times the first eigenvalue."""
    is_thorough: bool = False
    """Whether the ladder and its trials get the effort that faint clusters take."""
    curves_per_sampled: float = 1.0
    head_start: float = 0.0

    @property
    def only_p(self) -> float | None:
        """The one candidate, if the distance leaves no p to search for."""
        if self.distance.metric != "mahalanobis":
            return core.nearly_l2 / float(self.eigenvalues[0])
        if self.distance.p is None and self.relative_p is not None:
            return self.relative_p / float(self.eigenvalues[0])
        return self.distance.p

    @property
    def least_p(self) -> float:
        if not self.eigenvalues.size:
            return core.nearly_l2
        return self.only_p or core.nearly_l2 / float(self.eigenvalues[0])

    def of_other(self, compared: Curves) -> "Surveyor":
        """The same survey of another sample."""
        eigenvalues, scores = spectrum_of(compared, self.distance)
        return replace(self, eigenvalues=eigenvalues, scores=scores, n_threads=compared.n_threads)

    def at_p_of(self, candidate: Candidate) -> "Surveyor":
        """The same survey with one rung. A p that takes no search stays as it would be chosen."""
        if self.relative_p is not None:
            return self
        return replace(self, distance=replace(self.distance, p=candidate.p))

    def survey(self, ks: Sequence[int], progress: Progress | None = None) -> list[Candidate]:
        """The central answer for each k. Its `ladder` holds the other candidates."""
        if not (ks and self.eigenvalues.size):
            return []
        n_components = self.distance.n_components if self.distance.metric == "truncated" else 0
        plan = (ks, self.only_p or 0.0, n_components, self.is_thorough, self.seed)
        rest = (self.curves_per_sampled, self.n_threads, progress)
        return self.answers_in(core.survey(self.eigenvalues, self.scores, *plan, *rest), ks)

    def answers_in(self, tables: Any, ks: Sequence[int]) -> list[Candidate]:
        """The same, from the tables of a survey that the kernel has made."""
        ps, shares, central, labels, measures = tables
        rows, answers = zip(labels, measures.tolist(), strict=True), []
        for k, rung in zip(ks, central, strict=True):
            ladder: list[Candidate] = []
            for p, own_shares, (own_labels, own) in zip(ps, shares, rows, strict=False):
                named = dict(zip(_MEASURES, own, strict=True))
                ladder.append(Candidate(self, k, p, own_shares, own_labels, ladder=ladder, **named))
            answers.append(ladder[rung])
        return answers


_MEASURES = (
    *("separation", "crowding", "null_crowding", "null_deviation"),
    *("evenness", "score", "best_score"),
)


def spectrum_of(compared: Curves, distance: DistanceSettings) -> tuple[Floats, Array]:
    """The eigenvalues and the scores of a sample, in which each curve counts once."""
    plain = compared.weighted(NO_WEIGHTS)
    eigenvalues, scores = principal_scores(plain, covariance_quadrature(plain, distance)[0])
    return eigenvalues, scores.astype(np.float32)
