"""Trimmed k-means (Cuesta-Albertos, Gordaliza and Matrán, 1997): the one loop of a fit.

Each round chooses and searches on the sampled curves that are kept, and judges every sampled curve
afresh, until the flags hold. So nothing that is counted as a cluster is trimmed afterwards.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._data.curves import weights_or_ones
from .._outliers.detector import Detector
from .._outliers.groups import is_mixture_of_clusters, small_clusters
from .._runtime.types import Array, Floats
from .._search.centres import Clusters
from .choosing import Decision, Screening, decide
from .clustering import cluster
from .judging import cut_between, learn_detector
from .modelling import Kept, bare_model
from .plan import Plan
from .preparing import Prepared
from .worst import worst

# Curves at the cut can take turns for ever. A sample is only a guide, and gets fewer rounds.
_MOST_ROUNDS, _MOST_ROUNDS_ON_SAMPLE = 8, 2
_MOST_LOOKS = 2


@dataclass(frozen=True)
class _Round:
    """A choice and a search on the sample, without the curves that are left out."""

    decision: Decision
    clusters: Clusters
    screening: Screening

    @cached_property
    def judged(self) -> tuple[Detector, Floats]:
        """The detector, and how unusual each sampled curve is."""
        everyone = np.arange(len(self.clusters.labels))
        return learn_detector(self.clusters, self.decision, self.screening, everyone)


def decide_without_outliers(prepared: Prepared, plan: Plan) -> Decision:
    """The last round's decision, for all the curves that its model keeps."""
    last = _last_round(prepared, plan)
    plan, (sample, is_sound, in_sample) = last.decision.plan, last.screening
    whole = prepared.representation_for(plan)
    curves, positions = whole.curves.source, whole.curves.positions(len(is_sound))
    left_out = in_sample
    if len(positions) < len(curves):
        judge = bare_model(last.clusters.centres, sample, False, last.judged[0])
        left_out = worst(replace(judge, normalizer=None).outlyingness(curves), curves, plan)
        if len(positions) == whole.curves.population:
            left_out[positions] = in_sample
    guess = None if plan.search.is_plain else last.clusters.centres.rows
    plan = plan.with_search(known=None, guess=plan.search.guess if guess is None else guess)
    kept = whole.stored().without(np.flatnonzero(left_out))
    screening = Screening(sample, is_sound, left_out)
    return Decision(plan, kept, last.decision.asked, last.decision.choice, screening)


def _last_round(prepared: Prepared, plan: Plan) -> _Round:
    size = prepared.sample_size
    samples = [one.sampled(size) for one in prepared.candidates_for(plan)]

    def run_round(left_out: Array, is_sound: Array) -> _Round:
        decision = decide([one.without(np.flatnonzero(left_out)) for one in samples], plan)
        sample = next(one for one in samples if one.features is decision.kept.features)
        trained = cluster(decision)
        return _Round(trained.decision, trained.clusters, Screening(sample, is_sound, left_out))

    suspects = np.isin(prepared.sample.positions(size), prepared.suspects)
    current = _without_shared_faults(run_round(suspects, ~suspects), run_round)
    tried = set()
    is_sample = size < prepared.sample.population
    most_rounds = _MOST_ROUNDS_ON_SAMPLE if is_sample else _MOST_ROUNDS
    while True:
        tried.add(current.screening.left_out.tobytes())
        left_out = worst(current.judged[1], samples[0].curves.source, plan, is_sample)
        if left_out.tobytes() in tried or len(tried) == most_rounds:
            return current
        current = run_round(left_out, current.screening.is_sound)


def _without_shared_faults(first: _Round, run_round: Callable[[Array, Array], _Round]) -> _Round:
    """Curves that share a fault pass the screen, and then take a cluster of their own.

    Once those are left out, others with the same fault may take their place. So it looks again.
    """
    latest, groups = first, np.full(len(first.clusters.labels), -1)
    for number in range(_MOST_LOOKS):
        labels, k = latest.clusters.labels, latest.decision.plan.n_clusters
        is_small = small_clusters(labels[latest.screening.is_sound], k)[labels]
        is_sound = latest.screening.is_sound & ~is_small
        if not is_small.any() or np.count_nonzero(is_sound) < k:
            break
        groups = np.where(is_small & (groups < 0), number * len(labels) + labels, groups)
        latest = run_round(~is_sound, is_sound)
    return latest if latest is not first and _is_fault(groups >= 0, groups, latest) else first


def _is_fault(doubted: Array, first_labels: Array, without: _Round) -> bool:
    """Whether the small clusters are unusual to a fit without them, and mix its kinds of curves."""
    is_unusual = without.judged[1] > without.decision.plan.outlier_cut
    group, others = doubted & is_unusual, without.screening.is_sound & ~is_unusual
    if 2 * group.sum() <= doubted.sum() or not others.any():
        return False
    points = without.clusters.centres.space.embed(without.screening.sample.compared.source)
    return is_mixture_of_clusters(
        points[group], first_labels[group], points[others], without.clusters.labels[others]
    )


def trim(clusters: Clusters, prepared: Prepared, decision: Decision) -> Kept:
    """Learn the final detector. On the training curves, it flags as many as were left out.

    Many curves were judged by the sample's model. The final model has the last word on them, which
    changes the flags of some that lie near the cut.
    """
    if decision.screening is None:
        sizes = clusters.sizes(decision.kept.curves.source.weights)
        if not (strays := prepared.strays):
            return Kept(sizes, clusters.inertia)
        screen = replace(strays.screen, is_by_shape=decision.plan.features.takes_any_length)
        return Kept(sizes, clusters.inertia, strays.mask, screen=screen)
    plan, (_, is_sound, left_out) = decision.plan, decision.screening
    positions, weights = prepared.sample.positions(len(is_sound)), weights_or_ones(prepared.raw)
    detector = learn_detector(clusters, decision, decision.screening, positions)[0]
    judge = bare_model(clusters.centres, decision.kept, prepared.allows_gaps, detector)
    scores, squares = judge.outlyingness_and_squares(prepared.raw).T
    counts, has_seen_all = weights > 0, len(positions) == prepared.sample.population
    cut = cut_between(scores[counts & ~left_out], scores[counts & left_out], plan, has_seen_all)
    outliers = np.where(counts & has_seen_all, left_out, scores > cut)
    inertia = float(weights[~outliers] @ squares[~outliers])
    return Kept(clusters.sizes(weights * ~outliers), inertia, outliers, replace(detector, cut=cut))
