"""What a fit says about its input, whatever the clusters are."""

import numpy as np

from .._data.curves import cached_rows
from .._data.grid import is_uneven
from .._data.rounding import rounding_of
from .._data.sample import Sample
from .._data.strays import missing_code
from .._distance.products import squared_distances
from .._model.fit import Diagnosis
from .._outliers.detector import SMALLEST_GROUP
from .._outliers.groups import FEW
from .._steps.normalize import has_mean_near_zero
from .._steps.representation import Representation
from .outlier_diagnoses import listed, numbers_of
from .plan import Plan
from .preparing import Prepared

_EXAMINED = 512
_MORE_THAN_STRAYS = 0.003
# At this ratio of scales a channel has a thousandth of another's variance. A few curves show it.
_UNEQUAL, _SCALE_SAMPLE = 32, 16


def input_diagnoses(prepared: Prepared, plan: Plan) -> list[Diagnosis | None]:
    whole = prepared.representation_for(plan)
    return [
        _unequal_channels(whole.curves, plan),
        _mostly_missing(prepared),
        _coded_as_missing(prepared, plan),
        _uneven_grid(prepared, plan),
        _starts_without_shape(whole, plan),
    ]


def _unequal_channels(sample: Sample, plan: Plan) -> Diagnosis | None:
    layout = sample.source.layout
    is_unweighted = plan.distance.channel_weights is None and not plan.features.balances_channels
    matters = plan.finds_clusters or plan.distance.chooses_p
    if not (is_unweighted and matters) or layout.n_channels == 1 or sample.population == 1:
        return None
    few = sample.curves(_SCALE_SAMPLE)
    differences = np.abs(layout.by_point_and_channel(np.diff(few.rows(), axis=0))).mean(axis=1)
    scales = np.sort(differences, axis=0)[len(differences) // 2]
    if not scales.max() > _UNEQUAL * scales.min():
        return None
    scales[scales <= rounding_of(few.samples()[0])] = np.nan
    if not (ratio := np.fmax.reduce(scales) / np.fmin.reduce(scales)) > _UNEQUAL:
        return None
    return Diagnosis(
        "unequal channels",
        f"channel {np.nanargmax(scales)} varies about {ratio:.2g} times as much as channel "
        f"{np.nanargmin(scales)}, which may then count for nothing; pass "
        'channel_weights="balanced", or any other weights to silence this',
    )


def _mostly_missing(prepared: Prepared) -> Diagnosis | None:
    if not prepared.has_gaps:
        return None
    if (share := np.isnan(prepared.sample.load(_EXAMINED).rows()).mean()) <= 0.5:
        return None
    return Diagnosis(
        "mostly missing",
        f"{share:.0%} of the values are missing, which is too many for k-means to be trusted; for "
        "subjects with a few visits each, use fmk.TrajectoryMixture",
    )


def _coded_as_missing(prepared: Prepared, plan: Plan) -> Diagnosis | None:
    curves = prepared.sample.load(min(_EXAMINED, cached_rows(prepared.raw.layout, _SCALE_SAMPLE)))
    if plan.trim or (code := missing_code(rows := curves.rows())) is None:
        return None
    return Diagnosis(
        "missing code",
        f"the value {code:g} recurs far from all others, as in the curves at "
        f"{listed(numbers_of(curves)[(rows == code).any(axis=1)].tolist())}; if it marks what was "
        'not measured, replace it with NaN and pass missing="observed"',
    )


def means_near_zero(prepared: Prepared, plan: Plan) -> Diagnosis | None:
    """A stray curve of this kind is only an outlier, and is named as one if it does harm."""
    if plan.normalize != "mean":
        return None
    curves = prepared.sample.load(4 * _EXAMINED)
    if (is_spoilt := has_mean_near_zero(curves)).mean() < _MORE_THAN_STRAYS:
        return None
    return Diagnosis(
        "means near zero",
        'the option normalize="mean" divides each curve by its mean, which is negative or near 0 '
        f"for the curves at {listed(numbers_of(curves)[is_spoilt].tolist())}, so they are turned "
        'over or blown up; use normalize="max" or "zscore" for curves that are not amounts',
    )


def _uneven_grid(prepared: Prepared, plan: Plan) -> Diagnosis | None:
    if plan.features.follows_time or not is_uneven(prepared.raw.layout.grid):
        return None
    return Diagnosis(
        "uneven grid",
        "features='shape' takes the points as evenly spaced, but the grid is uneven; put the "
        "curves on an even grid with fmk.resample, or leave the grid out to silence this",
    )


def _starts_without_shape(whole: Representation, plan: Plan) -> Diagnosis | None:
    """Check `init` for mean curves. Averaging unaligned curves wipes out their patterns."""
    start = plan.search.start
    if not start or whole.features.follows_time or whole.curves.population < SMALLEST_GROUP:
        return None
    features = whole.compared.curves(_EXAMINED).rows()
    starts = whole.features(whole.completion.normalized(start)).rows()
    between = squared_distances(features, features) + np.diag(np.full(len(features), np.inf))
    from_starts = squared_distances(starts, features).min(axis=1)
    if np.median(from_starts) <= np.quantile(between.min(axis=1), 1 - FEW):
        return None
    return Diagnosis(
        "starts without shape",
        "the curves in init have a shape unlike that of any training curve, as mean curves do, so "
        "they are poor starts for features='shape'; pass a member of each cluster, or leave init "
        "out",
    )
