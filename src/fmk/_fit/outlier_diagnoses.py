"""What a fit says about outliers: those that it kept, and the groups that it trimmed."""

from functools import partial

import numpy as np

from .._data.curves import (
    Curves,
    Source,
    cached_rows,
    spread_positions,
    weighted_positions,
    weights_or_ones,
)
from .._data.sample import Sample
from .._model.fit import Diagnosis
from .._model.model import Model
from .._outliers.detector import DEFAULT_CUT, SMALLEST_GROUP
from .._outliers.groups import FEW, in_tight_group, small_clusters
from .._outliers.residuals import SIZE, STILLNESS
from .._outliers.screen import MedianScreen
from .._runtime.lazy import Lazy
from .._runtime.types import Array, Floats, Labels
from .._steps.normalize import has_mean_near_zero
from .choosing import Decision
from .plan import Plan
from .preparing import Prepared

# A warning that is often false is soon ignored. So a curve must lie well beyond the cut of `trim`.
_GROSS = 6.0
# Where the curves' sizes range too widely for any z-score to be high, a curve is still gross if it
# lies this many times as far from the median curve as any curve of the larger clusters.
_GROSS_RATIO = 3.0
_SCREENED, _MOST_NAMED = 512, 10


class Suspects:
    """Finds gross outliers among the curves that a fit has kept, from a sample."""

    def __init__(self, sample: Sample, plan: Plan) -> None:
        self._source = sample.source
        self._positions, self._sample = sample.positions(_SCREENED), sample.curves(_SCREENED)
        self._screen = MedianScreen.estimate(
            self._sample, plan.active_channels(self._source.layout)
        )
        # By values, a stuck sensor harms no other curve's cluster much. By shape, it stands out.
        self._n_measures = STILLNESS + (not plan.features.follows_time)

    def in_cluster(self, members: Array, is_ordinary: Array) -> Array:
        """The positions of a cluster's gross outliers, if they are most of its members.

        `is_ordinary` marks the curves of the clusters that are not small.
        """
        members = members[:_SCREENED]
        curves = self._source.take(members)
        sizes = self._screen.sizes(curves)
        # Curves that are too few to be a cluster need not be as far out.
        is_gross = self._scores(sizes) > (DEFAULT_CUT if len(curves) < SMALLEST_GROUP else _GROSS)
        if (ordinary := self._screen.own_sizes[is_ordinary[self._positions], SIZE]).size:
            is_gross |= sizes[:, SIZE] > _GROSS_RATIO * ordinary.max()
        return np.asarray(members[is_gross & (2 * is_gross.sum() > len(curves))])

    def in_sample(self) -> Array:
        is_gross = self._scores(self._screen.own_sizes) > _GROSS
        return np.asarray(self._positions[is_gross & (is_gross.mean() <= FEW)])

    def _scores(self, sizes: Floats) -> Floats:
        return np.asarray(self._screen.z_scores(sizes)[:, : self._n_measures].max(axis=1))


def outlier_diagnoses(
    model: Model, labels: Labels, outliers: Array | None, prepared: Prepared, decision: Decision
) -> list[Diagnosis | None]:
    plan, raw = decision.plan, prepared.raw
    sample = prepared.representation_for(plan).curves
    suspects = Lazy(partial(Suspects, sample, plan))
    is_kept = weights_or_ones(raw) > 0
    if outliers is not None:
        is_kept &= ~outliers
    in_small = _in_small_clusters(labels, is_kept, suspects, plan.n_clusters)
    if outliers is not None:
        return [
            _too_many_trimmed(outliers, sample, plan),
            _far_cluster(raw.take(np.sort(in_small))) if in_small else None,
            _trimmed_group(model, labels, outliers, sample),
            _flat_curves(raw, is_kept, plan),
        ]
    named, effect = in_small, "taken a cluster of their own"
    if not named and decision.asked.distance.chooses_p and plan.n_clusters > 1:
        named, effect = suspects.get().in_sample().tolist(), "swayed the choice of p"
    return [_gross_outliers(raw.take(np.sort(named)), effect, plan)] if named else []


def _in_small_clusters(
    labels: Labels, is_kept: Array, suspects: Lazy[Suspects], k: int
) -> list[int]:
    if not labels.size:
        return []
    is_small, named = small_clusters(labels[is_kept], k), []
    for label in np.flatnonzero(is_small):
        members = np.flatnonzero(is_kept & (labels == label))
        named += suspects.get().in_cluster(members, is_kept & ~is_small[labels]).tolist()
    return named


def _flat_curves(raw: Source, is_kept: Array, plan: Plan) -> Diagnosis | None:
    """Dead sensors are so alike that, once they are common, no detector finds them unusual."""
    is_flat = partial(_is_flat, plan.active_channels(raw.layout))
    flat = np.flatnonzero(
        raw.fill(np.empty(len(raw), bool), is_flat, cached_rows(raw.layout)) & is_kept
    )
    if not 0 < 2 * flat.size < np.count_nonzero(is_kept):
        return None
    return Diagnosis(
        "flat curves",
        f"trim has kept {flat.size:,} curves that are perfectly flat, as those of a dead sensor "
        f"are: the curves at {listed(numbers_of(raw.take(flat[: _MOST_NAMED + 1])).tolist())}. "
        "Unless they are a cluster that you want, leave them out, or give them a weight of 0",
    )


def _is_flat(active_channels: Array, block: Curves) -> Array:
    values = block.layout.by_point_and_channel(block.rows())
    # Two values rule out nearly every curve, so few are read whole.
    first, middle = values[:, 0, active_channels], values[:, values.shape[1] // 2, active_channels]
    is_flat = np.asarray(~((first < middle) | (first > middle)).any(axis=1))
    values = values[is_flat]
    is_level = np.fmax.reduce(values, axis=1) == np.fmin.reduce(values, axis=1)
    has_several = np.count_nonzero(~np.isnan(values), axis=1) > 2
    is_flat[is_flat] = (is_level & has_several)[:, active_channels].all(axis=1)
    return is_flat


def _gross_outliers(named: Curves, effect: str, plan: Plan) -> Diagnosis:
    message = (
        f"a few gross outliers have {effect}: the curves at {listed(numbers_of(named).tolist())}. "
        'Unless they are a cluster that you want, mend them or pass trim="auto"'
    )
    if plan.normalize == "mean" and has_mean_near_zero(named).any():
        message += (
            '. Some have a mean that is negative or near 0, by which normalize="mean" divides'
        )
    return Diagnosis("gross outliers", message)


def _far_cluster(named: Curves) -> Diagnosis:
    return Diagnosis(
        "far cluster",
        "trim has kept a small group of curves that lie far from the rest, and they have taken a "
        f"cluster: the curves at {listed(numbers_of(named).tolist())}. If they share a fault, and "
        "are not a cluster that you want, mend them or leave them out",
    )


def _too_many_trimmed(outliers: Array, sample: Sample, plan: Plan) -> Diagnosis | None:
    if plan.trim != "auto":
        return None
    outliers = outliers[weighted_positions(sample.source)]
    if outliers.mean() <= FEW:
        return None
    return Diagnosis(
        "many outliers",
        f'trim="auto" left out {outliers.sum():,} of the {outliers.size:,} curves '
        f"({outliers.mean():.0%}), which is more than a tenth. If they are a group of their "
        "own, raise n_clusters or outlier_cut; outlier_reasons(X) says what is odd about them",
    )


def _trimmed_group(
    model: Model, labels: Labels, is_outlier: Array, sample: Sample
) -> Diagnosis | None:
    assert model.detector is not None
    flagged = np.flatnonzero(is_outlier & (weights_or_ones(sample.source) > 0))
    if flagged.size < SMALLEST_GROUP:
        return None
    outliers = sample.source.take(flagged[spread_positions(flagged.size, 4 * _SCREENED)])
    positions = sample.positions(_SCREENED)
    is_kept = ~is_outlier[positions]
    standardised = model.detector.residuals.standardised
    others = standardised(sample.curves(_SCREENED).rows()[is_kept])
    is_tight = in_tight_group(standardised(outliers.rows()), others, labels[positions][is_kept])
    if is_tight.sum() < SMALLEST_GROUP:
        return None
    return Diagnosis(
        "trimmed group",
        f"trim has left out a tight group of about {is_tight.mean() * flagged.size:,.0f} curves, "
        f"which are alike: the curves at {listed(numbers_of(outliers)[is_tight].tolist())}. They "
        "may share a fault. If they are a cluster that you want, fit without trim, or give them "
        "more weight",
    )


def numbers_of(curves: Curves) -> Array:
    return np.asarray(curves.numbers[: len(curves)])


def listed(numbers: list[int]) -> str:
    shown = ", ".join(map(str, sorted(numbers)[:_MOST_NAMED]))
    return shown + ", ..." * (len(numbers) > _MOST_NAMED)
