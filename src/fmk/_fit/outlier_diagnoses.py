"""What a fit says about outliers: those that it kept, and the groups that it trimmed."""

import numpy as np

from .._data.curves import Curves, Source, spread_positions, weighted_positions, weights_or_ones
from .._data.sample import Sample
from .._model.fit import Diagnosis, Fit
from .._outliers.detector import DEFAULT_CUT, SMALLEST_GROUP
from .._outliers.groups import FEW, in_tight_group, small_clusters
from .._outliers.residuals import SIZE, STILLNESS
from .._outliers.screen import MedianScreen
from .._runtime.lazy import Lazy
from .._runtime.types import Array, Floats
from .._steps.normalize import has_mean_near_zero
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
    fit: Fit, raw: Source, sample: Sample, suspects: Lazy[Suspects], plan: Plan
) -> list[Diagnosis | None]:
    """`raw` are the curves as they were given, and `sample` is of the prepared ones."""
    in_small = _in_small_clusters(fit, sample, suspects, plan.n_clusters)
    if plan.trim:
        far = _far_cluster(raw.take(np.sort(in_small))) if in_small else None
        return [_too_many_trimmed(fit, sample, plan), far, _trimmed_group(fit, sample)]
    named, effect = in_small, "taken a cluster of their own"
    if not named and fit.evidence is not None and plan.n_clusters > 1:
        named, effect = suspects.get().in_sample().tolist(), "swayed the choice of p"
    return [_gross_outliers(raw.take(np.sort(named)), effect, plan)] if named else []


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
