"""The checks behind `drift`. A change counts only if it is both beyond chance and large.

On thousands of curves every change is beyond chance, and on a hundred a large one may be noise.
docs/method/drift.md gives the reasons for each check.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._model.baseline import Baseline, Noticed
from .._model.model import Model
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .drift_batch import Batch
from .traits import stretch_in_words

# The chance of a false alarm that each check is allowed, before it also asks for a large change.
_LEVEL = 0.002
# A large change of the shares: in total variation, or as a factor on one cluster's share.
_LARGE_SHARE_CHANGE, _LARGE_SHARE_FACTOR = 0.1, 3.0
# A large move of a mean, in its cluster's spreads, and a large factor on the distances.
_LARGE_MOVE, _LARGE_DISTANCE_FACTOR = 0.35, 1.1
# A curve fits no cluster if it lies further from its centre than all but this share of the training
# curves. It is a large change if as many as the second share do so, beyond those expected.
_UNFIT, _LARGE_UNFIT_EXCESS = 0.01, 0.04
# Skipped curves and outliers must also grow by this factor, and the missing values by this share.
_LARGE_NOTICED_FACTOR, _LARGE_MISSING_EXCESS = 1.5, 0.1
# Sound curves are so seldom strays that this excess is large. For the same reason, their share in
# training is as sure as if it had been counted on so many curves more.
_LARGE_STRAY_EXCESS, _CURVES_BEHIND_SCREEN = 0.015, 500
# Fewer curves than this tell too little of a cluster's spread.
_FEWEST_MEMBERS = 10


class Shares(NamedTuple):
    observed: Floats
    change: float
    findings: list[str]


def check_shares(counts: Array, expected: Floats, n_expected: float) -> Shares:
    """`expected` is as sure as if it had been counted on `n_expected` curves."""
    n, k = float(counts.sum()), len(counts)
    shares = counts / n
    change = float(np.abs(shares - expected).sum() / 2)
    # The arcsine gives every share the same variance, and Anscombe's 3/8 holds that for few curves.
    angles = [
        2 * np.arcsin(np.sqrt((share * size + 3 / 8) / (size + 3 / 4)))
        for share, size in ((shares, n), (expected, n_expected))
    ]
    z = (angles[0] - angles[1]) / np.sqrt(1 / n + 1 / n_expected)
    is_beyond_chance = np.abs(z) > -special.ndtri(_LEVEL / (2 * k))
    is_large = np.maximum(shares, expected) > _LARGE_SHARE_FACTOR * np.minimum(shares, expected)
    findings = [
        f"cluster {label} has {_percent(shares[label])} of the curves, where "
        f"{_percent(expected[label])} were expected"
        for label in np.flatnonzero(is_beyond_chance & is_large)
    ]
    together = special.chdtrc(max(k - 1, 1), z**2 @ (1 - expected))
    if change > _LARGE_SHARE_CHANGE and together < _LEVEL:
        findings.insert(
            0,
            f"the clusters' shares have changed, as if {change:.0%} of the curves had changed "
            f"cluster: cluster {(shares - expected).argmax()} has grown most, and cluster "
            f"{(shares - expected).argmin()} has shrunk most",
        )
    return Shares(shares, change, findings)


class Means(NamedTuple):
    rows: Floats
    moves: Floats
    findings: list[str]


def check_means(model: Model, batch: Batch, n_expected: float) -> Means:
    """A move is measured under the model's distance and under L2, and the greater one counts.

    The first sees the fine detail that tells clusters apart, and the second sees a change of level,
    which whitening makes light of.
    """
    k, metric, centres = model.n_clusters, model.space.metric, model.centres.rows
    weights, zero = batch.weights * ~batch.is_outlier, np.zeros(centres.shape[1])
    labels, features = batch.labels, batch.features
    sums, totals = core.sum_by_label(features, weights, labels, centres, 1)
    totals = np.where(totals > 0, totals, np.inf)
    offsets = sums / totals[:, np.newaxis]
    # The number of curves that each cluster's weights are worth.
    concentration = np.bincount(labels, (weights / totals[labels]) ** 2, k)
    counts = (1 / np.where(concentration > 0, concentration, np.inf)).round(6)
    residuals = metric.quadrature.weigh(features - centres[labels], zero)
    plain_squares = np.einsum("ij,ij->i", residuals, residuals)
    moves = np.zeros(k)
    for squares, mapped in (
        (batch.squares, metric.embed(offsets, zero)),
        (plain_squares, metric.quadrature.weigh(offsets, zero)),
    ):
        moved = np.einsum("ij,ij->i", mapped, mapped)
        scatter = counts * (np.bincount(labels, weights * squares, k) / totals - moved)
        # Copies of one curve have no spread, and rounding must not pass for a move.
        least = 1e-12 * (weights * squares).mean() + 1e-24 * np.vdot(centres, centres) + 1e-300
        moves = np.maximum(
            moves, np.sqrt(moved / np.maximum(scatter / (counts - 1).clip(1), least))
        )
    moves[counts < _FEWEST_MEMBERS] = np.nan

    # Chance moves a mean furthest if its cluster varies along one direction only, as Student's t.
    n_behind_centres = (model.sizes / (model.sizes.sum() or 1) * n_expected).clip(1)
    errors = np.sqrt(1 / counts.clip(1) + 1 / n_behind_centres)
    by_chance = -special.stdtrit((counts - 1).clip(1), _LEVEL / (2 * k)) * errors
    findings = []
    for label in np.flatnonzero(moves > np.maximum(by_chance, _LARGE_MOVE)):
        finding = f"the mean of cluster {label} has moved by {moves[label]:.2g} times its spread"
        if model.features.follows_time:
            mean, centre = centres[label] + offsets[label], centres[label]
            contrasts = offsets[label] * metric.quadrature.main / metric.quadrature.main.max()
            finding += f", and is {stretch_in_words(contrasts, mean, centre, model.layout)}"
        findings.append(finding)
    rows = np.where(counts[:, np.newaxis] > 0, centres + offsets, np.nan)
    return Means(rows, moves, findings)


class Distances(NamedTuple):
    ratio: float
    unfit_share: float
    expected_unfit_share: float
    findings: list[str]


def check_distances(baseline: Baseline, batch: Batch) -> Distances:
    """Each distance is taken over the usual one in its cluster, so that the shares do not count."""
    floor = 1e-6 * np.quantile(baseline.distances, 0.9) + 1e-150
    usual = np.full(len(baseline.shares), np.median(baseline.distances))
    for label in np.flatnonzero(np.bincount(baseline.labels) >= _FEWEST_MEMBERS):
        usual[label] = np.median(baseline.distances[baseline.labels == label])
    old = np.sort((baseline.distances + floor) / (usual[baseline.labels] + floor))
    new = np.sort((np.sqrt(batch.squares) + floor) / (usual[batch.labels] + floor))
    n_old, n_new = len(old), len(new)
    ratio = float(new[n_new // 2] / old[n_old // 2])
    # More gaps bring curves nearer to every centre, by at most about this factor.
    by_gaps = ((1 - batch.missing_shares.mean()) / baseline.observed_share) ** 0.5
    # The training curves themselves lie nearer than new ones, and have not drifted.
    nearest = min(by_gaps, 1) * (baseline.noticed.seen_ratio if baseline.noticed else 1)

    # Mann and Whitney's test.
    ranks = (np.searchsorted(old, new, "left") + np.searchsorted(old, new, "right")) / 2
    z = (ranks.mean() / n_old - 0.5) / np.sqrt((1 / n_old + 1 / n_new) / 12)
    is_usual = nearest / _LARGE_DISTANCE_FACTOR < ratio < max(by_gaps, 1) * _LARGE_DISTANCE_FACTOR
    findings = []
    if not is_usual and abs(z) > -special.ndtri(_LEVEL / 2):
        findings.append(
            f"the curves lie {ratio:.2f} times as far from their centres as the training curves did"
        )

    n_beyond = int(_UNFIT * n_old)
    n_unfit = int(np.count_nonzero(new > old[-1 - n_beyond] * max(by_gaps, 1)))
    expected = (n_beyond + 1) / (n_old + 1)
    is_large = n_unfit / n_new > expected + _LARGE_UNFIT_EXCESS
    if is_large and _chance_of_exceedances(n_unfit, n_new, n_beyond, n_old) < _LEVEL:
        findings.append(
            f"{_percent(n_unfit / n_new)} of the curves fit no cluster, where {_percent(expected)} "
            "were expected; score_samples(X) is lowest for them"
        )
    return Distances(ratio, n_unfit / n_new, expected, findings)


def check_noticed(model: Model, baseline: Baseline, noticed: Noticed, batch: Batch) -> list[str]:
    """Whether the model's own steps skip, flag, rescale or fill more than they did in training."""
    n_sampled, n_old = len(batch.labels), len(baseline.labels)
    skipped = _Count(batch.n_skipped, batch.n_curves + batch.n_skipped)
    findings = skipped.beyond(noticed.skipped_share, noticed.n_given, "cannot be measured")
    if model.screen:
        strays = _Count(batch.n_strays, batch.n_curves, _LARGE_STRAY_EXCESS)
        n_behind = noticed.n_given + _CURVES_BEHIND_SCREEN
        findings += strays.beyond(noticed.outlier_share, n_behind, "are strays")
    else:
        outliers = _Count(int(batch.is_outlier.sum()), n_sampled)
        findings += outliers.beyond(noticed.outlier_share, n_old, "are outliers")
    if amounts := baseline.amounts:
        odd = _Count(int(amounts.are_odd(batch.amounts).sum()), n_sampled)
        what = "have an unusual level or scale, which normalising hides"
        findings += odd.beyond(amounts.odd_share, n_old, what)
    missing, expected = float(batch.missing_shares.mean()), 1 - baseline.observed_share
    deviation = max(float(batch.missing_shares.std()), noticed.missing_deviation)
    by_chance = -special.ndtri(_LEVEL) * deviation * (1 / n_sampled + 1 / n_old) ** 0.5
    if missing > expected + max(_LARGE_MISSING_EXCESS, by_chance):
        findings.append(
            f"{_percent(missing)} of the values are missing, where {_percent(expected)} were "
            "expected"
        )
    return findings


class _Count(NamedTuple):
    """So many of a batch's curves have some property."""

    n_found: int
    n_curves: int
    large_excess: float = _LARGE_UNFIT_EXCESS

    def beyond(self, expected: float, n_behind: float, what: str) -> list[str]:
        """A finding, if they are many more than the share expected from `n_behind` curves."""
        share = self.n_found / self.n_curves
        if share <= max(expected + self.large_excess, _LARGE_NOTICED_FACTOR * expected):
            return []
        n_old = expected * n_behind, n_behind + 1
        if _chance_of_exceedances(self.n_found, self.n_curves, *n_old) >= _LEVEL:
            return []
        return [f"{_percent(share)} of the curves {what}, where {_percent(expected)} were expected"]


def _chance_of_exceedances(count: int, n_new: int, n_beyond: float, n_old: float) -> float:
    """The chance that so many new values or more pass the old one that `n_beyond` old ones pass."""
    from scipy.stats import betabinom

    return float(betabinom.sf(count - 1, n_new, n_beyond + 1, n_old - n_beyond))


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}"
