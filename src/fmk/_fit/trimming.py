"""Trimmed k-means (Cuesta-Albertos, Gordaliza and Matrán, 1997), after a screen.

Each round fits the curves that are kept, and judges every curve afresh. Of many curves, a sample
goes through the rounds, and its model judges the rest.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import median_low

import numpy as np

from .._distance.moments import degrees_of_freedom
from .._distance.space import LEAST_PRODUCT_ROWS
from .._input.curves import Curves, Source, weights_or_ones
from .._input.sampling import sample_at, sample_indices
from .._runtime.blas import serial_blas
from .._runtime.types import Array, Floats
from .centres import cluster_means
from .clarity import has_spare_cluster, is_mixture
from .detector import CUT, Detector, Residuals
from .model import Model
from .plan import Plan
from .screen import Screen
from .training import Training

# A cluster of one curve in 500 still has company in this sample.
_SAMPLE_SIZE, _SAMPLED_A_CLUSTER = 4096, 32
# Curves at the cut can take turns for ever. A sample is only a guide: it gets fewer rounds, and
# keeps its first p.
_MOST_ROUNDS, _MOST_ROUNDS_ON_SAMPLE = 8, 2


class Trimmer:
    def __init__(self, curves: Source, plans: Sequence[Plan]) -> None:
        self._plans, self._trim = plans, plans[0].trim
        self._least_kept = max(plan.n_clusters for plan in plans)
        plans[0].require_enough(curves)
        size = max(_SAMPLE_SIZE, _SAMPLED_A_CLUSTER * self._least_kept)
        size = len(curves) if len(curves) <= 2 * size else size
        self._at = sample_indices(curves, size, np.random.default_rng([plans[0].seed, 5]))
        self._sample = sample_at(curves, self._at)
        self._screen = Screen.of(self._sample, plans[0])
        self._first_scores = self._screen.outlyingness(self._sample)
        self._suspects = self._worst(self._first_scores, self._sample)

    def screened(self) -> Curves:
        return self._sample.take(np.flatnonzero(~self._suspects))

    def fit_each(self, whole: Training) -> Iterator[Model]:
        sample, plans = Training.of(self._sample, whole.features), self._plans
        if len(plans) > 1 and plans[0].distance.chooses_p:
            p = median_low(self._rounds(sample, plan, 1).space.p or 0.0 for plan in plans)
            plans = [plan.with_distance(p=p) for plan in plans]
        for plan in plans:
            if len(self._sample) == len(whole.curves):
                yield self._rounds(sample, plan, _MOST_ROUNDS)
                continue
            guide = self._rounds(sample, plan, _MOST_ROUNDS_ON_SAMPLE, keeps_p=True)
            of_block = partial(_listed, guide.outlyingness)
            scores = np.concatenate(whole.curves.reduce(of_block, operator.add, LEAST_PRODUCT_ROWS))
            left_out = self._worst(scores, whole.curves)
            kept = whole.without(left_out)
            model = replace(kept.fit(plan), outliers=left_out)
            yield self._judged(model, kept, sample, self._at, plan)[0]

    def _rounds(
        self, sample: Training, plan: Plan, most_rounds: int, keeps_p: bool = False
    ) -> Model:
        left_out, tried = self._suspects, []
        model = sample.without(left_out).fit(plan)
        if (fewer := self._without_rare_clusters(model, sample)) is not None:
            left_out, model = fewer, sample.without(fewer).fit(plan)
        if keeps_p and plan.distance.chooses_p:
            plan = plan.with_distance(p=model.space.p)
        while True:
            model, everyone = replace(model, outliers=left_out), np.arange(len(left_out))
            model, scores = self._judged(model, sample.without(left_out), sample, everyone, plan)
            tried.append(left_out.tobytes())
            left_out = self._worst(scores, self._sample)
            if left_out.tobytes() in tried or len(tried) == most_rounds:
                return model
            model = sample.without(left_out).fit(plan)

    def _without_rare_clusters(self, model: Model, sample: Training) -> Array | None:
        """Suspects that are alike come back, if the other curves can spare them a cluster.

        A fault can make curves alike too, but then it has struck every cluster.
        """
        if len(model.centre_curves) == 1:
            return None
        scores, at = self._first_scores.copy(), np.flatnonzero(self._first_scores > CUT)
        scores[at] = np.minimum(scores[at], self._screen.among_themselves(self._sample.take(at)))
        if np.array_equal(fewer := self._worst(scores, self._sample), self._suspects):
            return None
        kept = np.flatnonzero(~self._suspects)
        rows = self._screen.detector.residuals.standardised(self._sample.rows())
        labels = model.clusters.labels[kept]
        if is_mixture(rows[self._suspects & ~fewer], rows[kept], labels):
            return None
        points = model.space.embed(sample.described.take(kept))
        return fewer if has_spare_cluster(points, labels) else None

    def _judged(
        self, model: Model, fitted: Training, sample: Training, at: Array, plan: Plan
    ) -> tuple[Model, Floats]:
        """The model with a detector, and the sample's scores. `at` finds it among those fitted."""
        labels, weights = model.clusters.labels[at], weights_or_ones(fitted.described)
        is_kept, k = weights[at] > 0, len(model.centre_curves)
        kept, kept_labels = self._sample.take(np.flatnonzero(is_kept)), labels[is_kept]
        counts = kept.layout.given_weights(plan.distance.channel_weights) > 0
        residuals = Residuals.of(kept, kept_labels, cluster_means(kept, kept_labels, k), counts)
        plain = np.column_stack([residuals.sizes(self._sample, labels), np.empty(len(at))])
        described = sample.described.take(np.arange(len(at)))
        plain[:, -1], unseen = _distances(model, described, fitted.described, at)

        # A curve pulls its own centre, which a new curve cannot. Its measures must allow for that.
        sizes = np.bincount(model.clusters.labels, weights, k)[labels]
        others = sizes - np.minimum(weights[at], 1)
        measures = np.column_stack([plain[:, :-1], unseen])
        measures *= np.divide(sizes, others, out=np.ones(len(at)), where=others > 0)[:, np.newaxis]
        detector = Detector.of(residuals, measures[is_kept], kept_labels)
        as_new = detector.outlyingness(plain, labels)
        detector = replace(detector, cut=self._cut(as_new[is_kept], as_new[~is_kept]))
        return replace(model, detector=detector), detector.outlyingness(measures, labels)

    def _cut(self, kept: Floats, left_out: Floats) -> float:
        """One that finds the same outliers again among the training curves, if there is any."""
        if not left_out.size:
            return max(CUT, float(kept.max()))
        below = left_out.min() - 1e-9
        if below < kept.max():
            is_auto = self._trim == "auto"
            return CUT if is_auto else float(np.sort(np.r_[kept, left_out])[len(kept) - 1])
        return float(np.clip(CUT, kept.max() + 1e-9, below) if self._trim == "auto" else below)

    def _worst(self, scores: Floats, curves: Source) -> Array:
        weights, order = weights_or_ones(curves), np.argsort(-scores, kind="stable")
        if isinstance(self._trim, str):
            count = np.count_nonzero(scores > CUT)
        else:
            before = np.cumsum(weights[order]) - weights[order]
            count = np.count_nonzero(before < self._trim * weights.sum() * (1 - 1e-12))
        is_worst = np.zeros(len(scores), bool)
        is_worst[order[: min(count, np.flatnonzero(weights[order])[-self._least_kept])]] = True
        return is_worst


def _listed(function: Callable[[Curves], Array], block: Curves) -> list[Array]:
    return [function(block)]


@serial_blas
def _distances(model: Model, sample: Curves, fitted: Source, at: Array) -> tuple[Floats, Floats]:
    """Each curve's distance to its centre: as it is, and had the covariance not seen the curve.

    Whitening shrinks the very curves that it learnt from, most of all where they are few. Sherman
    and Morrison's formula undoes that.
    """
    space, labels = model.space, model.clusters.labels
    centres = space.embed(Curves(model.clusters.centres.rows, space.layout))
    points, copies = space.embed(sample), np.minimum(weights_or_ones(fitted)[at], 1)
    offsets = points - centres[labels[at]]
    squares = np.einsum("ij,ij->i", offsets, offsets)
    unseen = squares.copy()
    if space.p:
        pulls, kept = copies / degrees_of_freedom(fitted), copies > 0
        leverages = pulls[kept] * np.einsum("ij,ij->i", points[kept], points[kept])
        along = np.einsum("ij,ij->i", offsets[kept], points[kept])
        unseen[kept] += pulls[kept] * along**2 / np.maximum(1 - leverages, 1e-9)
    # A curve that is its own cluster would have gone to the next one.
    counts = np.bincount(labels, weights_or_ones(fitted) > 0, len(centres))
    for alone in np.flatnonzero((counts[labels[at]] == 1) & (copies > 0) & (len(centres) > 1)):
        unseen[alone] = np.sort(((centres - points[alone]) ** 2).sum(axis=1))[1]
    return np.sqrt(squares), np.sqrt(unseen)
