"""Trimmed k-means (Cuesta-Albertos, Gordaliza and Matrán, 1997), after a screen.

Each round fits the curves that are kept, and judges every curve afresh. Of many curves, a sample
goes through the rounds, and its model judges the rest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._data.curves import Curves, Source, weights_or_ones
from .._data.sample import Sample
from .._distance.space import product_rows
from .._model.fit import Fit
from .._outliers.screen import screen
from .._outliers.shared_faults import is_shared_fault
from .._runtime.types import Array, Floats
from .diagnoses import small_clusters
from .judging import with_detector
from .plan import Plan
from .training import Training

# Curves at the cut can take turns for ever. A sample is only a guide: it gets fewer rounds, and
# keeps its first p.
_MOST_ROUNDS, _MOST_ROUNDS_ON_SAMPLE = 8, 2


class Trimmer:
    def __init__(self, curves: Source, plan: Plan) -> None:
        """`plan` is the one with the most clusters, of those that are going to be fitted."""
        plan.require_enough(curves)
        self._plan = plan
        sample, size = Sample(curves, plan.seed), plan.search.sample_size
        self._is_whole = sample.population <= 2 * size
        size = len(curves) if self._is_whole else size
        self._positions, self._sample = sample.positions(size), sample.curves(size)
        scores = screen(self._sample, plan.active_channels(curves.layout))
        self._suspects = self._worst(scores, self._sample)

    def screened(self) -> Curves:
        """The sample, without the curves that are unlike their neighbours."""
        return self._sample.take(np.flatnonzero(~self._suspects))

    def fit_each(self, whole: Training, plans: Sequence[Plan]) -> Iterator[Fit]:
        sample = Training.on(self._sample, whole.shape)
        for plan in plans:
            left_out, fit = self._first_fit(sample, plan)
            is_sound = ~left_out
            fit = self._after_rounds(fit, sample, is_sound, plan)
            if self._is_whole:
                yield self._with_weightless(fit, whole.curves)
                continue
            left_out = self._worst(fit.model.outlyingness(whole.curves), whole.curves)
            kept = whole.without(left_out)
            fit = replace(kept.fit(plan), outliers=left_out)
            yield with_detector(fit, kept.features, sample, self._positions, is_sound, plan)[0]

    def _after_rounds(self, fit: Fit, sample: Training, is_sound: Array, plan: Plan) -> Fit:
        """Start from a fit of the curves that `is_sound` marks."""
        left_out = ~is_sound
        if not self._is_whole and plan.distance.chooses_p:
            plan = plan.with_distance(p=fit.model.space.p)
        most_rounds = _MOST_ROUNDS if self._is_whole else _MOST_ROUNDS_ON_SAMPLE
        tried = set()
        while True:
            fit, scores = self._judge(fit, sample, left_out, is_sound, plan)
            tried.add(left_out.tobytes())
            left_out = self._worst(scores, self._sample)
            if left_out.tobytes() in tried or len(tried) == most_rounds:
                return fit
            fit = sample.without(left_out).fit(plan)

    def _first_fit(self, sample: Training, plan: Plan) -> tuple[Array, Fit]:
        """Fit what the screen has kept, and take a second look at the small clusters.

        Curves that share a fault pass the screen, and then take a cluster of their own.
        """
        fit = sample.without(self._suspects).fit(plan)
        is_small = small_clusters(fit.labels[~self._suspects], plan.n_clusters)[fit.labels]
        doubted = is_small & ~self._suspects
        left_out = self._suspects | doubted
        if not doubted.any() or np.count_nonzero(~left_out) < plan.n_clusters:
            return self._suspects, fit
        refit = sample.without(left_out).fit(plan)
        refit, scores = self._judge(refit, sample, left_out, ~left_out, plan)
        assert refit.model.detector is not None
        is_unusual = scores > plan.outlier_cut
        group = self._sample.take(np.flatnonzero(is_small & is_unusual))
        # One faulty curve that stayed behind would make every other cluster look alike.
        sound = np.flatnonzero(~left_out & ~is_unusual)
        if not (len(group) and sound.size):
            return self._suspects, fit
        others, labels = self._sample.take(sound), refit.labels[sound]
        if is_shared_fault(group, others, labels, refit.model.detector, refit.model.embed):
            return left_out, refit
        return self._suspects, fit

    def _judge(
        self, fit: Fit, sample: Training, left_out: Array, is_sound: Array, plan: Plan
    ) -> tuple[Fit, Floats]:
        fit, fitted = replace(fit, outliers=left_out), sample.without(left_out).features
        return with_detector(fit, fitted, sample, np.arange(len(left_out)), is_sound, plan)

    def _with_weightless(self, fit: Fit, curves: Source) -> Fit:
        """Add the results for the curves of weight 0, which have had no part in the fit."""
        if len(self._sample) == len(curves):
            return fit
        model, block_rows = fit.model, product_rows(curves.layout)
        labels = curves.fill(np.empty(len(curves), np.int32), model.predict, block_rows)
        outliers = curves.fill(np.empty(len(curves), bool), model.is_outlier, block_rows)
        outliers[self._positions] = fit.outliers
        return replace(fit, labels=labels, outliers=outliers, medoids=self._positions[fit.medoids])

    def _worst(self, scores: Floats, curves: Source) -> Array:
        """A mask of the curves to leave out. Enough are always kept to fill every cluster."""
        trim, weights = self._plan.trim, weights_or_ones(curves)
        order = np.argsort(-scores, kind="stable")
        if isinstance(trim, str):
            count = np.count_nonzero(scores > self._plan.outlier_cut)
        else:
            weight_before = np.cumsum(weights[order]) - weights[order]
            count = np.count_nonzero(weight_before < trim * weights.sum() * (1 - 1e-12))
        most = np.flatnonzero(weights[order])[-self._plan.n_clusters]
        is_worst = np.zeros(len(scores), bool)
        is_worst[order[: min(count, most)]] = True
        return is_worst
