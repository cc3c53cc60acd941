"""Signs that a fit ran, but is unlikely to be what the user wanted.

Each is kept with the fit, where `fmk.describe` finds it, and is also given as a warning.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._data.grid import is_uneven
from .._data.rounding import rounding_of
from .._data.sample import Sample
from .._distance.products import squared_distances
from .._distance.spectrum import effective_dimension
from .._model.fit import Diagnosis, Fit
from .._model.model import Model
from .._outliers.detector import SMALLEST_GROUP
from .._outliers.groups import FEW
from .._runtime.lazy import Lazy
from .._runtime.warn import warn
from .._steps.normalize import has_mean_near_zero
from .outlier_diagnoses import Suspects, listed, numbers_of, outlier_diagnoses
from .plan import Plan
from .preparing import Prepared

_EXAMINED = 512
_MORE_THAN_STRAYS = 0.003
# At this ratio of scales a channel has a thousandth of another's variance. A few curves show it.
_UNEQUAL, _SCALE_SAMPLE = 32, 16
_CONVERGENCE_KINDS = ("cut short", "empty clusters")
# Real curves so often have these that a warning would be noise. Only `describe` tells of them.
_QUIET_KINDS = ("close rival",)


def with_diagnoses(fits: Iterator[Fit], prepared: Prepared, plans: Sequence[Plan]) -> Iterator[Fit]:
    """The plans are settled. Of several fits, only the first warns of each fault."""
    sample = prepared.representations[plans[0].features].curves
    suspects = Lazy(partial(Suspects, sample, plans[0]))
    of_input = Lazy(lambda: [_unequal_channels(sample, plans[0]), _mostly_missing(prepared)])
    warned: set[str] = set()
    for fit, plan in zip(fits, plans, strict=True):
        found = [_equidistant_curves(fit, sample, plan), *of_input.get(), _uneven_grid(fit)]
        found.append(_starts_without_shape(fit, sample, plan))
        if plan.finds_clusters:
            found.append(_empty_clusters(fit, plan))
        # Curves that normalising has spoilt look like outliers, but those are not the cause.
        spoilt = _means_near_zero(prepared)
        found += (
            [spoilt] if spoilt else outlier_diagnoses(fit, prepared.raw, sample, suspects, plan)
        )
        diagnosed = fit.diagnosed(*filter(None, found))
        for diagnosis in diagnosed.diagnoses:
            if diagnosis.kind not in warned:
                warn_of(diagnosis)
            warned.add(diagnosis.kind)
        yield diagnosed


def warn_of(diagnosis: Diagnosis) -> None:
    if diagnosis.kind not in _QUIET_KINDS:
        is_of_search = diagnosis.kind in _CONVERGENCE_KINDS
        warn(diagnosis.message, ConvergenceWarning if is_of_search else UserWarning)


def cut_short(plan: Plan) -> Diagnosis:
    return Diagnosis(
        "cut short",
        f"the search was cut short at max_iter={plan.search.max_iter}, while labels were still "
        "changing; raise max_iter",
    )


def _equidistant_curves(fit: Fit, sample: Sample, plan: Plan) -> Diagnosis | None:
    """n points that spread evenly over n - 1 dimensions are the corners of a simplex."""
    space = fit.model.space
    n = sample.population if fit.outliers is None else int(np.count_nonzero(~fit.outliers))
    is_given = plan.distance.p and plan.distance.convention == "exact" and plan.warns_of_p
    if not (is_given and space.p and 1 < n - 1 < space.magnitude**2 / 0.9):
        return None
    eigenvalues = space.eigenvalues()
    if effective_dimension(eigenvalues / (eigenvalues + 1 / space.p)) <= 0.97 * (n - 1):
        return None
    return Diagnosis(
        "equidistant curves",
        f"p={space.p:g} leaves the {n} training curves nearly equidistant, so their clusters are "
        'close to arbitrary; lower p, or use p="auto"',
    )


def _unequal_channels(sample: Sample, plan: Plan) -> Diagnosis | None:
    layout = sample.source.layout
    is_unweighted = plan.distance.channel_weights is None and plan.features == "values"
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


def _means_near_zero(prepared: Prepared) -> Diagnosis | None:
    """A stray curve of this kind is only an outlier, and is named as one if it does harm."""
    if prepared.normalize != "mean":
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


def _uneven_grid(fit: Fit) -> Diagnosis | None:
    if not fit.model.shape or not is_uneven(fit.model.layout.grid):
        return None
    return Diagnosis(
        "uneven grid",
        "features='shape' takes the points as evenly spaced, but the grid is uneven; put the "
        "curves on an even grid with fmk.resample, or leave the grid out to silence this",
    )


def _starts_without_shape(fit: Fit, sample: Sample, plan: Plan) -> Diagnosis | None:
    """Check `init` for mean curves. Averaging unaligned curves wipes out their patterns."""
    shape, start = fit.model.shape, plan.search.start
    if not (shape and start) or sample.population < SMALLEST_GROUP:
        return None
    features = shape(sample.curves(_EXAMINED)).rows()
    between = squared_distances(features, features) + np.diag(np.full(len(features), np.inf))
    from_starts = squared_distances(shape(start).rows(), features).min(axis=1)
    if np.median(from_starts) <= np.quantile(between.min(axis=1), 1 - FEW):
        return None
    return Diagnosis(
        "starts without shape",
        "the curves in init have a shape unlike that of any training curve, as mean curves do, so "
        "they are poor starts for features='shape'; pass a member of each cluster, or leave init "
        "out",
    )


def _empty_clusters(fit: Fit, plan: Plan) -> Diagnosis | None:
    n_used = np.count_nonzero(np.bincount(fit.labels))
    if n_used == plan.n_clusters:
        return None
    cause = "there are too few distinct curves; ask for fewer clusters"
    if fit.n_iter == plan.search.max_iter:
        cause = "the search was cut short; raise max_iter"
    return Diagnosis(
        "empty clusters", f"only {n_used} of the {plan.n_clusters} clusters have curves: {cause}"
    )


def lacks_covariance(model: Model, plan: Plan) -> str | None:
    """What to say if a distance was learnt from curves that do not vary."""
    if model.scatter or (plan.distance.metric == "l2" and not model.shape):
        return None
    return (
        "X has 1 sample, or only copies of one curve, and so no covariance to learn the distance "
        'from; pass more curves as X, or use metric="l2" with features="values"'
    )
