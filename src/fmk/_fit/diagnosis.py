"""Warnings about a fit that ran, but is unlikely to be what the user wanted."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._distance.spectrum import effective_dimension
from .._input.curves import Source, weights_or_ones
from .._input.numbers import rounding_of
from .._input.sampling import sample_at, sample_indices
from .._runtime.lazy import Lazy
from .._runtime.types import Array
from .._runtime.warn import warn
from .detector import CUT, TYPICAL_SAMPLE
from .model import Model
from .plan import Plan
from .screen import Screen

# A warning that cries wolf is soon ignored. So curves must lie well beyond the cut of `trim`,
# unless they share a cluster without being alike.
_GROSS = 6.0
# "A few" curves are at most this share of all, and at most half of an average cluster.
_FEW = 0.1
_MOST_NAMED = 10
# At this ratio of scales a channel has a thousandth of another's variance. A few curves show it.
_UNEQUAL, _SCALE_SAMPLE = 32, 16


def diagnosed(models: Iterator[Model], curves: Source, plans: Sequence[Plan]) -> Iterator[Model]:
    suspects, has_warned = Lazy(partial(_Suspects, curves, plans[0])), False
    for model, plan in zip(models, plans, strict=True):
        weights = curves.weights
        is_kept = weights > 0 if weights.size else np.broadcast_to(True, len(curves))
        is_kept = is_kept if model.outliers is None else is_kept & ~model.outliers
        _warn_if_equidistant(model, int(np.count_nonzero(is_kept)), plan)
        if plan.algorithm:
            _warn_if_clusters_are_empty(model, plan)
        if plan is plans[0] and (plan.algorithm or plan.distance.chooses_p):
            _warn_of_unequal_channels(curves, plan)
        if not (plan.trim or has_warned):
            has_warned = _warn_of_outliers(model, suspects, plan)
        yield model


def _warn_if_equidistant(model: Model, n: int, plan: Plan) -> None:
    """n points that spread evenly over n - 1 dimensions are the corners of a simplex."""
    space, is_given = model.space, plan.distance.p and plan.distance.convention == "exact"
    if not (is_given and plan.warns_of_p and space.p and 1 < n - 1 < space.magnitude**2 / 0.9):
        return
    eigenvalues = space.eigenvalues()
    if effective_dimension(eigenvalues / (eigenvalues + 1 / space.p)) > 0.97 * (n - 1):
        warn(
            f"p={space.p:g} leaves the {n} training curves nearly equidistant, so their clusters "
            'are close to arbitrary; lower p, or use p="auto"'
        )


def _warn_of_unequal_channels(curves: Source, plan: Plan) -> None:
    layout, distance = curves.layout, plan.distance
    is_unweighted = distance.channel_weights is None and distance.features == "values"
    if not is_unweighted or layout.n_channels == 1 or len(curves) == 1:
        return
    first = curves.take(np.arange(min(len(curves), _SCALE_SAMPLE)))
    steps = np.abs(layout.by_point_and_channel(np.diff(first.rows(), axis=0))).mean(axis=1)
    scales = np.sort(steps, axis=0)[len(steps) // 2]
    if scales.max() > _UNEQUAL * scales.min():
        scales[scales <= rounding_of(first.samples()[0])] = np.nan
        if (ratio := np.fmax.reduce(scales) / np.fmin.reduce(scales)) > _UNEQUAL:
            warn(
                f"channel {np.nanargmax(scales)} varies about {ratio:.2g} times as much as channel "
                f"{np.nanargmin(scales)}, which may then count for nothing; pass "
                'channel_weights="balanced", or any other weights to silence this'
            )


def _warn_if_clusters_are_empty(model: Model, plan: Plan) -> None:
    used = np.zeros(plan.n_clusters, bool)
    used[model.clusters.labels] = True
    if not used.all():
        cause = (
            "the search was cut short; raise max_iter"
            if model.clusters.n_iter == plan.max_iter
            else "there are too few distinct curves; ask for fewer clusters"
        )
        warn(
            f"only {used.sum()} of the {used.size} clusters have curves: {cause}",
            ConvergenceWarning,
        )


class _Suspects:
    """The screen, set up on a sample."""

    def __init__(self, curves: Source, plan: Plan) -> None:
        self._curves = curves
        self._at = sample_indices(curves, TYPICAL_SAMPLE, np.random.default_rng(plan.seed))
        self._sample = sample_at(curves, self._at)
        self._screen = Screen.of(self._sample, plan).of_gross_faults()

    def that_make_up(self, members: Array) -> Array:
        members = members[weights_or_ones(self._curves)[members] > 0][:TYPICAL_SAMPLE]
        curves = self._curves.take(members)
        scores = self._screen.outlyingness(curves)
        is_gross = scores > _GROSS
        if (scores[~is_gross] > CUT).any():
            is_gross |= (scores > CUT) & (self._screen.among_themselves(curves) > CUT)
        return np.asarray(members[is_gross & (2 * is_gross.sum() > members.size)])

    def in_sample(self) -> Array:
        is_gross = self._screen.outlyingness(self._sample) > _GROSS
        return np.asarray(self._at[is_gross & (is_gross.mean() <= _FEW)])


def _warn_of_outliers(model: Model, suspects: Lazy[_Suspects], plan: Plan) -> bool:
    labels, deed = model.clusters.labels, "taken a cluster of their own"
    sizes = np.bincount(labels)
    is_small = (sizes > 0) & (sizes <= len(labels) * min(_FEW, 0.5 / plan.n_clusters))
    small = (np.flatnonzero(labels == label) for label in np.flatnonzero(is_small))
    named = sorted(at for members in small for at in suspects.get().that_make_up(members).tolist())
    if not named and plan.distance.chooses_p and plan.n_clusters > 1:
        named, deed = suspects.get().in_sample().tolist(), "swayed the choice of p"
    if named:
        listed = ", ".join(map(str, named[:_MOST_NAMED])) + ", ..." * (len(named) > _MOST_NAMED)
        warn(
            f"a few gross outliers have {deed}: the curves at {listed}. Unless they are a cluster "
            'that you want, mend them or pass trim="auto"'
        )
    return bool(named)
