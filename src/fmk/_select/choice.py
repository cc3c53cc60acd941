"""Chooses the number of clusters and the features, without labels.

Each k is surveyed under each kind of features, and takes its own p. Among the candidates that pass
the test for clusters, the one with the highest merit wins:

    merit = diversity - 4 * crowding + score

Diversity is the chance that two curves lie in different clusters, and crowding the share of curves
near a border. So a further cluster must tell more pairs apart than it puts curves on a border. The
score, which chose p, adds how much emptier the borders are than chance would leave them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._data.sample import Sample
from .._distance.covariance import quadratures
from .._distance.quadrature import Quadrature
from .._distance.settings import DistanceSettings
from .._runtime.blas import serial_blas
from .._runtime.progress import progress_bar
from .._runtime.types import Columns, Labels
from .._steps.shape import Shape
from .auto_p import ChosenP, sample_sizes
from .ladder import Ladder
from .shape_null import beats_gaussian_curves
from .survey import Findings, Survey
from .trials import agreement, diversity

_CROWDING_PENALTY = 4.0
# Where both kinds of features give partitions that agree this well, values win. They are cheaper,
# and their centres are mean curves.
_SAME_ANSWER = 0.9


@dataclass(frozen=True)
class Candidate:
    features: str
    findings: Findings
    has_clusters: bool
    """Whether it passes the test for clusters."""

    @property
    def labels(self) -> Labels:
        return self.findings.partitions[self.findings.best_rung]

    @cached_property
    def measures(self) -> dict[str, float]:
        crowding = self.findings.evidence["crowding"][self.findings.best_rung]
        spread, score = diversity(self.labels), self.findings.smoothed_scores.max()
        merit = spread - _CROWDING_PENALTY * crowding + score
        return {"diversity": spread, "crowding": crowding, "score": score, "merit": merit}

    @property
    def merit(self) -> float:
        return self.measures["merit"]


class Choice(NamedTuple):
    features: str
    n_clusters: int
    p: ChosenP
    selection: Columns
    """A row for each candidate."""


@dataclass(frozen=True)
class Chooser:
    sample: Sample
    ks: tuple[int, ...]
    """The candidates for k, ascending."""
    features: tuple[str, ...]
    """The candidates for the features, with "values" first."""
    shape: Shape | None
    distance: DistanceSettings
    is_ragged: bool
    verbose: bool

    @serial_blas
    def choose(self) -> Choice:
        for size in sample_sizes(self.sample, self.ks[-1]):
            ladders = {name: self._ladder(name, size) for name in self.features}
            candidates = [one for name in ladders for one in self._survey(name, ladders[name])]
            candidates = self._with_sound_test_of_shape(candidates, size)
            if any(one.has_clusters for one in candidates):
                break
        plainest = self.features[0]
        if not (best := self._best(candidates)):
            k, p = self.ks[0], ChosenP.nearly_l2(ladders[plainest])
            return Choice(plainest, k, p, self._table(candidates, plainest, k))
        k, p = best.findings.k, ChosenP.from_findings(best.findings, self.sample, size)
        return Choice(best.features, k, p, self._table(candidates, best.features, k))

    def _best(self, candidates: list[Candidate]) -> Candidate | None:
        """None stands for the least k, as when no candidate has clusters and 1 is among them."""
        eligible = [one for one in candidates if one.has_clusters]
        if not eligible and self.ks[0] > 1:
            eligible = [one for one in candidates if one.features == self.features[0]]
        best = max(eligible, key=lambda one: one.merit, default=None)
        if best is None:
            return None
        # The first with the same answer is by values, if there is such a one.
        rivals = (one for one in eligible if one.findings.k == best.findings.k)
        return next(one for one in rivals if _agree(one.labels, best.labels))

    def _ladder(self, features: str, size: int) -> Ladder:
        curves = self.sample.curves(size)
        if features == "shape" and self.shape:
            return Ladder(
                self.shape(curves), Quadrature.trapezoid(self.shape.layout), self.distance
            )
        return Ladder(curves, quadratures(curves, self.distance)[1], self.distance)

    def _survey(self, features: str, ladder: Ladder) -> list[Candidate]:
        ks = [k for k in self.ks if 2 <= k <= ladder.n // 2]
        if not (ks and ladder.candidates.size):
            return []
        survey = Survey(ladder, self.sample.seed)
        with progress_bar(f"choosing by {features}", self.verbose) as progress:
            found = [
                Candidate(features, one, one.shows_clusters) for one in survey.run(ks, progress)
            ]
        # The thorough test is costly, and matters only to a candidate that would win by passing it.
        for at in np.argsort([-one.merit for one in found]):
            findings = survey.retested(found[at].findings)
            found[at] = Candidate(features, findings, findings.shows_clusters)
            if findings.shows_clusters:
                break
        return found

    def _with_sound_test_of_shape(self, candidates: list[Candidate], size: int) -> list[Candidate]:
        """Clusters of shape count only if the curves are not just Gaussian.

        That is shown by clusters in their values, or else by a comparison with Gaussian curves.
        """
        passed = [one for one in candidates if one.has_clusters]
        if not (self.shape and passed) or any(one.features == "values" for one in passed):
            return candidates
        if "values" not in self.features and not self.is_ragged:
            by_values = self._survey("values", self._ladder("values", size))
            if any(one.has_clusters for one in by_values):
                return candidates
        k = max(passed, key=lambda one: one.merit).findings.k
        if beats_gaussian_curves(self.sample, self.shape, self.distance, k):
            return candidates
        return [replace(one, has_clusters=False) for one in candidates]

    def _table(self, candidates: list[Candidate], features: str, k: int) -> Columns:
        has_p = self.distance.metric == "mahalanobis"
        rows = [
            {
                "features": one.features,
                "n_clusters": one.findings.k,
                "p": one.findings.p if has_p else 0.0,
                "z": one.findings.z,
                "has_clusters": one.has_clusters,
                **one.measures,
            }
            for one in candidates
        ]
        if self.ks[0] == 1 or not rows:
            zeros = dict.fromkeys(("diversity", "crowding", "score", "merit"), 0.0)
            unsurveyed = {"p": 0.0, "z": 0.0, "has_clusters": False, **zeros}
            rows.insert(0, {"features": self.features[0], "n_clusters": self.ks[0], **unsurveyed})
        table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return table | {"chosen": (table["features"] == features) & (table["n_clusters"] == k)}


def _agree(labels: Labels, others: Labels) -> bool:
    """Curves that differ can have the same features, and then the samples differ in size."""
    return len(labels) == len(others) and agreement(labels, others) >= _SAME_ANSWER
