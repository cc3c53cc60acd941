"""What a fit says about outliers: the strays, and the groups that `trim` kept or left out."""

from functools import partial

import numpy as np

from ..._data.curves import (
    Curves,
    Source,
    cached_rows,
    listed_numbers,
    spread_positions,
    weighted_positions,
    weights_or_ones,
)
from ..._data.sample import Sample
from ..._model.fit import Diagnosis
from ..._model.model import Model
from ..._outliers.detector import SMALLEST_GROUP
from ..._outliers.groups import FEW, in_tight_group, small_clusters
from ..._outliers.strays import Screen
from ..._runtime.types import Array, Labels
from ..plan import Plan
from ..preparing import Prepared

# Real curves have long tails, whose last few are strays, and those are not worth a warning. The
# tail is long if some kept curve scores the first of these, and no stray the second.
_LONG_TAIL, _BEYOND_ANY_TAIL = 4.0, 15.0
_SCREENED, _MOST_NAMED = 512, 10


def outlier_diagnoses(
    model: Model, labels: Labels, outliers: Array | None, prepared: Prepared, plan: Plan
) -> list[Diagnosis | None]:
    if outliers is None:
        return []
    is_counted = weights_or_ones(prepared.raw) > 0
    if model.screen:
        return [_strays(model, model.screen, outliers & is_counted, prepared.sample)]
    sample, is_kept = prepared.representation_for(plan).curves, is_counted & ~outliers
    return [
        _too_many_trimmed(outliers, sample, plan),
        _far_cluster(labels, is_kept, sample, plan),
        _trimmed_group(model, labels, outliers, sample),
        _flat_curves(prepared.raw, is_kept, plan),
    ]


def _strays(model: Model, screen: Screen, is_stray: Array, sample: Sample) -> Diagnosis | None:
    if not (count := int(np.count_nonzero(is_stray))):
        return None
    strays = sample.source.take(np.flatnonzero(is_stray)[:_SCREENED])
    worst = screen.z_scores(model.normalized(strays)).max()
    scores = screen.z_scores(model.normalized(sample.load(4 * _SCREENED))).max(axis=1)
    is_tail = ((scores > _LONG_TAIL) & (scores <= screen.cut)).any() and worst < _BEYOND_ANY_TAIL
    return Diagnosis(
        "a long tail" if is_tail else "strays",
        f"set aside {count:,} stray{'s' * (count != 1)}, grossly far from the other curves and "
        f"like no group: the curves at {listed_numbers(strays)}. They have labels, but no part in "
        "the fit. outlier_reasons(X) says what is odd about them, and trim=0 keeps them",
    )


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
        f"are: the curves at {listed_numbers(raw.take(flat[: _MOST_NAMED + 1]))}. "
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


def _far_cluster(labels: Labels, is_kept: Array, sample: Sample, plan: Plan) -> Diagnosis | None:
    """Name the small clusters whose members are mostly suspects of the screen for strays."""
    small = np.flatnonzero(small_clusters(labels[is_kept], plan.n_clusters))
    if not small.size:
        return None
    weights = sample.source.layout.given_weights(plan.distance.channel_weights)
    screen = Screen.learn(sample.load(_SCREENED), weights, plan.features.takes_any_length)
    named = []
    for label in small:
        members = np.flatnonzero(is_kept & (labels == label))[:_SCREENED]
        if screen.strays(sample.source.take(members)).mean() > 0.5:
            named += members.tolist()
    if not named:
        return None
    return Diagnosis(
        "far cluster",
        "trim has kept a small group of curves that lie far from the rest, and they have taken a "
        f"cluster: the curves at {listed_numbers(sample.source.take(np.sort(named)))}. If they "
        "share a fault, and are not a cluster that you want, mend them or leave them out",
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
        f"which are alike: the curves at {listed_numbers(outliers, is_tight)}. They "
        "may share a fault. If they are a cluster that you want, fit without trim, or give them "
        "more weight",
    )
