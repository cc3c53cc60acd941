"""Signs that a fit ran, but is unlikely to be what the user wanted.

Each is kept with the fit, where `fmk.describe` finds it, and is also given as a warning.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._data.curves import Curves, weighted_positions, weights_or_ones
from .._data.grid import is_uneven
from .._data.rounding import rounding_of
from .._data.sample import Sample
from .._distance.products import squared_distances
from .._distance.spectrum import effective_dimension
from .._model.fit import Diagnosis, Fit
from .._model.model import Model
from .._outliers.detector import DEFAULT_CUT, LEAST_COMPANY
from .._outliers.residuals import STILLNESS
from .._outliers.screen import MedianScreen
from .._runtime.lazy import Lazy
from .._runtime.types import Array, Floats, Labels
from .._runtime.warn import warn
from .._select.auto_p import ChosenP
from .plan import Plan

# A warning that is often false is soon ignored. So a curve must lie well beyond the cut of `trim`.
_GROSS = 6.0
# "A few" curves are at most this share of all, and at most half of an average cluster.
_FEW = 0.1
_MOST_NAMED = 10
_SCREENED = 512
# At this ratio of scales a channel has a thousandth of another's variance. A few curves show it.
_UNEQUAL, _SCALE_SAMPLE = 32, 16
_CONVERGENCE_KINDS = ("cut short", "empty clusters")


def with_diagnoses(fits: Iterator[Fit], sample: Sample, plans: Sequence[Plan]) -> Iterator[Fit]:
    """`sample` is of the training curves. Of several fits, only the first warns of each fault."""
    suspects = Lazy(partial(_Suspects, sample, plans[0]))
    channels = Lazy(partial(_unequal_channels, sample, plans[0]))
    warned: set[str] = set()
    for fit, plan in zip(fits, plans, strict=True):
        found = [_equidistant_curves(fit, sample, plan), channels.get(), _uneven_grid(fit)]
        found.append(_starts_without_shape(fit, sample, plan))
        if plan.finds_clusters:
            found.append(_empty_clusters(fit, plan))
        found.append(
            _too_many_trimmed(fit, sample, plan) if plan.trim else _outliers(fit, suspects, plan)
        )
        diagnosed = fit.diagnosed(*filter(None, found))
        for diagnosis in diagnosed.diagnoses:
            if diagnosis.kind not in warned:
                warn_of(diagnosis)
            warned.add(diagnosis.kind)
        yield diagnosed


def warn_of(diagnosis: Diagnosis) -> None:
    warn(
        diagnosis.message,
        ConvergenceWarning if diagnosis.kind in _CONVERGENCE_KINDS else UserWarning,
    )


def cut_short(plan: Plan) -> Diagnosis:
    return Diagnosis(
        "cut short",
        f"the search was cut short at max_iter={plan.search.max_iter}, while labels were still "
        "changing; raise max_iter",
    )


def with_chosen_p(fit: Fit, chosen: ChosenP) -> Fit:
    """Add the evidence behind p to the fit, and say so if another p did as well."""
    fit = replace(fit, evidence=chosen.evidence)
    if not chosen.rival:
        return fit
    message = (
        f"two choices of p tie, {chosen.p:.3g} and {chosen.rival.p:.3g}, and they give different "
        f"clusters (adjusted Rand index {chosen.rival.agreement:.2f}), so another seed may pick "
        "the other; look at both with fmk.describe, and pass the p that you prefer"
    )
    return fit.diagnosed(Diagnosis("tied choices", message))


def small_clusters(labels: Labels, k: int) -> Array:
    """A mask of the clusters that hold a few curves."""
    sizes = np.bincount(labels, minlength=k)
    return (sizes > 0) & (sizes <= len(labels) * min(_FEW, 0.5 / k))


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
    if not (shape and start) or sample.population < LEAST_COMPANY:
        return None
    features = shape(sample.curves(_SCREENED)).rows()
    between = squared_distances(features, features) + np.diag(np.full(len(features), np.inf))
    from_starts = squared_distances(shape(start).rows(), features).min(axis=1)
    if np.median(from_starts) <= np.quantile(between.min(axis=1), 1 - _FEW):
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


def _too_many_trimmed(fit: Fit, sample: Sample, plan: Plan) -> Diagnosis | None:
    if plan.trim != "auto" or fit.outliers is None:
        return None
    outliers = fit.outliers[weighted_positions(sample.source)]
    if outliers.mean() <= _FEW:
        return None
    return Diagnosis(
        "many outliers",
        f'trim="auto" left out {outliers.sum():,} of the {outliers.size:,} curves '
        f"({outliers.mean():.0%}), which is more than a tenth. If they are a group of their "
        "own, raise n_clusters or outlier_cut; outlier_reasons(X) says what is odd about them",
    )


class _Suspects:
    """Finds gross outliers for a fit without `trim`, from a sample."""

    def __init__(self, sample: Sample, plan: Plan) -> None:
        self._source = sample.source
        self._positions, self._sample = sample.positions(_SCREENED), sample.curves(_SCREENED)
        self._active_channels = plan.active_channels(self._source.layout)
        self._screen = MedianScreen.estimate(self._sample, self._active_channels)
        # By values, a stuck sensor harms no other curve's cluster much. By shape, it stands out.
        self._n_measures = STILLNESS + (plan.features == "shape")

    def in_cluster(self, members: Array) -> Array:
        """The gross outliers among a cluster's members, if they are most of them."""
        members = members[weights_or_ones(self._source)[members] > 0][:_SCREENED]
        scores = self._scores(self._source.take(members))
        # Curves that are too few to be a cluster need not be as far out.
        is_gross = scores > (DEFAULT_CUT if members.size < LEAST_COMPANY else _GROSS)
        return np.asarray(members[is_gross & (2 * is_gross.sum() > members.size)])

    def in_sample(self) -> Array:
        is_gross = self._scores(self._sample) > _GROSS
        return np.asarray(self._positions[is_gross & (is_gross.mean() <= _FEW)])

    def _scores(self, curves: Curves) -> Floats:
        return np.asarray(self._screen.z_scores(curves)[:, : self._n_measures].max(axis=1))


def _outliers(fit: Fit, suspects: Lazy[_Suspects], plan: Plan) -> Diagnosis | None:
    named, deed = [], "taken a cluster of their own"
    for label in np.flatnonzero(small_clusters(fit.labels, plan.n_clusters)):
        named += suspects.get().in_cluster(np.flatnonzero(fit.labels == label)).tolist()
    if not named and fit.evidence is not None and plan.n_clusters > 1:
        named, deed = suspects.get().in_sample().tolist(), "swayed the choice of p"
    if not named:
        return None
    listed = ", ".join(map(str, sorted(named)[:_MOST_NAMED])) + ", ..." * (len(named) > _MOST_NAMED)
    return Diagnosis(
        "gross outliers",
        f"a few gross outliers have {deed}: the curves at {listed}. Unless they are a cluster that "
        'you want, mend them or pass trim="auto"',
    )


def lacks_covariance(model: Model, plan: Plan) -> str | None:
    """What to say if a distance was learnt from curves that do not vary."""
    if model.scatter or (plan.distance.metric == "l2" and not model.shape):
        return None
    return (
        "X has 1 sample, or only copies of one curve, and so no covariance to learn the distance "
        'from; pass more curves as X, or use metric="l2" with features="values"'
    )
