"""Trimmed k-means (Cuesta-Albertos, Gordaliza and Matrán, 1997): the one loop of a fit.

Each round chooses and searches on the sampled curves that are kept, and judges every sampled curve
afresh, until the flags hold. So nothing that is counted as a cluster is trimmed afterwards.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._data.curves import weights_or_ones
from .._model.fit import Fit
from .._outliers.groups import is_mixture_of_clusters, small_clusters
from .._runtime.blas import serial_blas
from .._runtime.types import Array, Floats
from .._select.choice import Choice
from .._steps.representation import Representation
from .choosing import choose, settled
from .judging import cut_between, with_detector
from .plan import Plan
from .preparing import Prepared
from .training import fit_plan
from .worst import worst

# Curves at the cut can take turns for ever. A sample is only a guide, and gets fewer rounds.
_MOST_ROUNDS, _MOST_ROUNDS_ON_SAMPLE = 8, 2
_MOST_LOOKS = 2


@dataclass(frozen=True)
class Trimmed:
    """One round: a fit of the sample, without the curves that its `outliers` mark."""

    fit: Fit
    plan: Plan
    """With nothing left to choose."""
    choice: Choice | None
    sample: Representation
    is_sound: Array
    """The curves that the first round kept. They always count towards what is usual."""

    @cached_property
    def judged(self) -> tuple[Fit, Floats]:
        """The fit with a detector, and how unusual each sampled curve is."""
        everyone = np.arange(len(self.fit.labels))
        return with_detector(self.fit, self.sample, self.sample, everyone, self.is_sound, self.plan)

    @serial_blas
    def fit_of_all(self, prepared: Prepared) -> Fit:
        """Judge all the curves by this round's model, and settle on those that it keeps."""
        whole, plan = prepared.representations[self.plan.features], self.plan
        curves, positions = whole.curves.source, whole.curves.positions(len(self.is_sound))
        if len(positions) == len(curves):
            return self.fit
        model = self.judged[0].model
        left_out = worst(model.outlyingness(curves), curves, plan)
        if len(positions) == whole.curves.population:
            left_out[positions] = self.fit.outliers
        elif not plan.search.is_plain:
            plan = plan.with_search(guess=model.centres.rows)
        kept = whole.stored().without(np.flatnonzero(left_out))
        return replace(fit_plan(kept, plan), outliers=left_out)


@serial_blas
def trim(prepared: Prepared, plan: Plan) -> Trimmed:
    size = prepared.sample_size
    samples = {name: one.sampled(size) for name, one in prepared.representations.items()}
    if plan.features != "auto":
        samples = {plan.features: samples[plan.features]}
    curves = next(iter(samples.values())).curves.source

    def run_round(left_out: Array, is_sound: Array) -> Trimmed:
        kept = {name: one.without(np.flatnonzero(left_out)) for name, one in samples.items()}
        choice = choose(kept, [plan])
        own = settled(plan, choice, prepared)
        fit = replace(fit_plan(kept[own.features], own), outliers=left_out)
        return Trimmed(fit, own, choice, samples[own.features], is_sound)

    suspects = np.isin(prepared.sample.positions(size), prepared.suspects)
    current = run_round(suspects, ~suspects)
    current = _without_shared_faults(current, run_round)

    tried = set()
    most_rounds = _MOST_ROUNDS if size >= prepared.sample.population else _MOST_ROUNDS_ON_SAMPLE
    while True:
        assert current.fit.outliers is not None
        tried.add(current.fit.outliers.tobytes())
        left_out = worst(current.judged[1], curves, plan)
        if left_out.tobytes() in tried or len(tried) == most_rounds:
            return current
        current = run_round(left_out, current.is_sound)


def _without_shared_faults(first: Trimmed, run_round: Callable[[Array, Array], Trimmed]) -> Trimmed:
    """Curves that share a fault pass the screen, and then take a cluster of their own.

    Once those are left out, others with the same fault may take their place. So it looks again.
    """
    latest, groups = first, np.full(len(first.is_sound), -1)
    for number in range(_MOST_LOOKS):
        labels, k = latest.fit.labels, latest.plan.n_clusters
        is_small = small_clusters(labels[latest.is_sound], k)[labels]
        is_sound = latest.is_sound & ~is_small
        if not is_small.any() or np.count_nonzero(is_sound) < k:
            break
        groups = np.where(is_small & (groups < 0), number * len(labels) + labels, groups)
        latest = run_round(~is_sound, is_sound)
    return latest if latest is not first and _is_fault(groups >= 0, groups, latest) else first


def _is_fault(doubted: Array, first_labels: Array, without: Trimmed) -> bool:
    """Whether the small clusters are unusual to a fit without them, and mix its kinds of curves."""
    fit, scores = without.judged
    is_unusual = scores > without.plan.outlier_cut
    group, others = doubted & is_unusual, without.is_sound & ~is_unusual
    if 2 * group.sum() <= doubted.sum() or not others.any():
        return False
    points = fit.model.space.embed(without.sample.features.source)
    return is_mixture_of_clusters(
        points[group], first_labels[group], points[others], fit.labels[others]
    )


@serial_blas
def with_outliers(fit: Fit, prepared: Prepared, trimmed: Trimmed) -> Fit:
    """Give the final fit its detector. On the training curves, that flags as many as `outliers`.

    Many curves were judged by the sample's model. The final model has the last word on them, which
    changes the flags of some that lie near the cut.
    """
    whole, plan, raw = prepared.representations[trimmed.plan.features], trimmed.plan, prepared.raw
    positions = whole.curves.positions(len(trimmed.is_sound))
    fit = with_detector(fit, whole, trimmed.sample, positions, trimmed.is_sound, plan)[0]
    model, left_out, weights = fit.model, fit.outliers, weights_or_ones(raw)
    assert model.detector is not None
    assert left_out is not None
    scores, squares = model.outlyingness_and_squares(raw).T
    counts, has_seen_all = weights > 0, len(positions) == whole.curves.population
    cut = cut_between(scores[counts & ~left_out], scores[counts & left_out], plan, has_seen_all)
    outliers = np.where(counts & has_seen_all, left_out, scores > cut)
    kept_weights = weights * ~outliers
    model = replace(
        model,
        detector=replace(model.detector, cut=cut),
        sizes=np.bincount(fit.labels, kept_weights, model.n_clusters).astype(float),
    )
    inertia = float(kept_weights[~outliers] @ squares[~outliers])
    return replace(fit, model=model, outliers=outliers, inertia=inertia, trim=plan.trim)
