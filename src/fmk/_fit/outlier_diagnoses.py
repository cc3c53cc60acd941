"""What a fit says about outliers: those that it kept, and the groups that it trimmed."""

import numpy as np

from .._data.curves import Curves, spread_positions, weighted_positions, weights_or_ones
from .._data.sample import Sample
from .._model.fit import Diagnosis, Fit
from .._outliers.detector import DEFAULT_CUT, SMALLEST_GROUP
from .._outliers.groups import FEW, in_tight_group, small_clusters
from .._outliers.residuals import SIZE, STILLNESS
from .._outliers.screen import MedianScreen
from .._runtime.lazy import Lazy
from .._runtime.types import Array, Floats
from .plan import Plan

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
        self._n_measures = STILLNESS + (plan.features == "shape")

    def in_cluster(self, members: Array, is_ordinary: Array) -> Array:
        """The numbers of a cluster's gross outliers, if they are most of its members.

        `is_ordinary` marks the curves of the clusters that are not small.
        """
        curves = self._source.take(members[:_SCREENED])
        # Curves that are too few to be a cluster need not be as far out.
        is_gross = self._scores(curves) > (DEFAULT_CUT if len(curves) < SMALLEST_GROUP else _GROSS)
        if (ordinary := np.flatnonzero(is_ordinary[self._positions])).size:
            furthest = self._screen.sizes(self._sample.take(ordinary))[:, SIZE].max()
            is_gross |= self._screen.sizes(curves)[:, SIZE] > _GROSS_RATIO * furthest
        return np.asarray(numbers_of(curves)[is_gross & (2 * is_gross.sum() > len(curves))])

    def in_sample(self) -> Array:
        is_gross = self._scores(self._sample) > _GROSS
        return np.asarray(numbers_of(self._sample)[is_gross & (is_gross.mean() <= FEW)])

    def _scores(self, curves: Curves) -> Floats:
        return np.asarray(self._screen.z_scores(curves)[:, : self._n_measures].max(axis=1))


def outlier_diagnoses(
    fit: Fit, sample: Sample, suspects: Lazy[Suspects], plan: Plan
) -> list[Diagnosis | None]:
    if not plan.trim:
        return [_gross_outliers(fit, sample, suspects, plan)]
    far = _far_cluster(fit, sample, suspects, plan)
    return [_too_many_trimmed(fit, sample, plan), far, _trimmed_group(fit, sample)]


def _in_small_clusters(fit: Fit, sample: Sample, suspects: Lazy[Suspects], k: int) -> list[int]:
    if not fit.labels.size:
        return []
    counts = weights_or_ones(sample.source) > 0
    if fit.outliers is not None:
        counts &= ~fit.outliers
    is_small, named = small_clusters(fit.labels[counts], k), []
    for label in np.flatnonzero(is_small):
        members = np.flatnonzero(counts & (fit.labels == label))
        named += suspects.get().in_cluster(members, counts & ~is_small[fit.labels]).tolist()
    return named


def _gross_outliers(
    fit: Fit, sample: Sample, suspects: Lazy[Suspects], plan: Plan
) -> Diagnosis | None:
    named = _in_small_clusters(fit, sample, suspects, plan.n_clusters)
    effect = "taken a cluster of their own"
    if not named and fit.evidence is not None and plan.n_clusters > 1:
        named, effect = suspects.get().in_sample().tolist(), "swayed the choice of p"
    if not named:
        return None
    return Diagnosis(
        "gross outliers",
        f"a few gross outliers have {effect}: the curves at {listed(named)}. Unless they are a "
        'cluster that you want, mend them or pass trim="auto"',
    )


def _far_cluster(
    fit: Fit, sample: Sample, suspects: Lazy[Suspects], plan: Plan
) -> Diagnosis | None:
    if not (named := _in_small_clusters(fit, sample, suspects, plan.n_clusters)):
        return None
    return Diagnosis(
        "far cluster",
        "trim has kept a small group of curves that lie far from the rest, and they have taken a "
        f"cluster: the curves at {listed(named)}. If they share a fault, and are not a cluster "
        "that you want, mend them or leave them out",
    )


def _too_many_trimmed(fit: Fit, sample: Sample, plan: Plan) -> Diagnosis | None:
    if plan.trim != "auto" or fit.outliers is None:
        return None
    outliers = fit.outliers[weighted_positions(sample.source)]
    if outliers.mean() <= FEW:
        return None
    return Diagnosis(
        "many outliers",
        f'trim="auto" left out {outliers.sum():,} of the {outliers.size:,} curves '
        f"({outliers.mean():.0%}), which is more than a tenth. If they are a group of their "
        "own, raise n_clusters or outlier_cut; outlier_reasons(X) says what is odd about them",
    )


def _trimmed_group(fit: Fit, sample: Sample) -> Diagnosis | None:
    assert fit.outliers is not None
    assert fit.model.detector is not None
    flagged = np.flatnonzero(fit.outliers & (weights_or_ones(sample.source) > 0))
    if flagged.size < SMALLEST_GROUP:
        return None
    outliers = sample.source.take(flagged[spread_positions(flagged.size, 4 * _SCREENED)])
    positions = sample.positions(_SCREENED)
    is_kept = ~fit.outliers[positions]
    standardised = fit.model.detector.residuals.standardised
    others = standardised(sample.curves(_SCREENED).rows()[is_kept])
    is_tight = in_tight_group(standardised(outliers.rows()), others, fit.labels[positions][is_kept])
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
