"""What a fit says about its input, whatever the clusters are."""

import numpy as np

from ..._data.grid import is_uneven
from ..._data.sample import Sample
from ..._distance.metric import squared_distances
from ..._model.fit import Diagnosis
from ..._outliers.detector import SMALLEST_GROUP
from ..._outliers.groups import FEW
from ..._runtime.checks import is_auto
from ..._runtime.native import core
from ..._steps.representation import Representation
from ..plan import Plan
from ..preparing import Prepared

_EXAMINED = 512
# At this ratio of scales a channel has a thousandth of another's variance. A few curves show it.
_UNEQUAL, _SCALE_SAMPLE = 32, 16


def input_diagnoses(prepared: Prepared, plan: Plan) -> list[Diagnosis | None]:
    whole = prepared.representation_for(plan)
    return [
        _unequal_channels(whole.curves, plan),
        _mostly_missing(prepared),
        _uneven_grid(prepared, plan),
        _starts_without_shape(whole, plan),
    ]


def _unequal_channels(sample: Sample, plan: Plan) -> Diagnosis | None:
    layout = sample.source.layout
    weights = plan.distance.channel_weights
    is_unweighted = (weights is None or is_auto(weights)) and not plan.features.balances_channels
    matters = plan.finds_clusters or plan.distance.chooses_p
    if not (is_unweighted and matters) or layout.n_channels == 1 or sample.population == 1:
        return None
    few = sample.curves(_SCALE_SAMPLE)
    differences = np.abs(layout.by_point_and_channel(np.diff(few.rows(), axis=0))).mean(axis=1)
    scales = np.sort(differences, axis=0)[len(differences) // 2]
    if not scales.max() > _UNEQUAL * scales.min():
        return None
    scales[scales <= core.rounding_of(few.samples()[0])] = np.nan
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
