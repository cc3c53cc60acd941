"""Measures of a partition that need no labels. docs/method/choosing.md explains each."""

import numpy as np

from .._distance.products import squared_distances
from .._runtime.types import Array, Floats, Labels

# Two partitions whose adjusted Rand index is below this are different answers.
DIFFERENT = 0.6
# Two clusters are distinct if their overlap is below the first, and nothing parts them if it is
# above the second. In between, they touch.
DISTINCT, CONTINUOUS = 0.4, 0.7
# The width of the density's kernel, as a share of the way from one cluster's median to the other's.
# A narrower one would find dips by chance, and a wider one would fill real ones.
_BANDWIDTH = 0.15
_STATIONS = np.linspace(0, 1, 21)
# So many members of a cluster are enough to estimate its centre's sampling error.
_MEMBERS_FOR_ERROR = 48


def evenness(labels: Labels, k: int) -> float:
    """exp(entropy) / k: 1 for k clusters of one size, and 1 / k if one holds every point."""
    shares = _shares(labels)
    return float(np.exp(-shares @ np.log(shares)) / k)


def diversity(labels: Labels) -> float:
    """The chance that two curves lie in different clusters (Gini and Simpson's index)."""
    return float(1 - (_shares(labels) ** 2).sum())


def _shares(labels: Labels) -> Floats:
    sizes = np.bincount(labels)
    return np.asarray(sizes[sizes > 0] / len(labels))


def agreement(labels: Labels, others: Labels) -> float:
    """The adjusted Rand index: 1 for the same partition, and near 0 for unrelated ones."""
    joint = np.bincount(labels.astype(np.intp) * (others.max() + 1) + others)
    both, first, second = (
        float(counts @ (counts - 1)) for counts in (joint, np.bincount(labels), np.bincount(others))
    )
    expected = first * second / max(len(labels) * (len(labels) - 1), 1)
    room = (first + second) / 2 - expected
    return (both - expected) / room if room else 1.0


def overlaps(points: Array, labels: Labels, k: int, weights: Floats | None = None) -> Floats:
    """For each pair of clusters, near 0 if empty space parts them, and 1 if nothing does.

    It is NaN for a cluster of fewer than two points, which has no spread to judge by.
    """
    weights = np.ones(len(labels)) if weights is None else weights
    members = (labels == np.arange(k)[:, np.newaxis]) * weights
    sizes = members.sum(axis=1)
    centres = (members / np.where(sizes, sizes, 1)[:, np.newaxis]).astype(points.dtype) @ points
    squares = squared_distances(points, centres).astype(float)
    # Each point is left out of its own centre, or any split of wide data would look clean.
    others = sizes[labels] - weights
    squares[np.arange(len(labels)), labels] *= (sizes[labels] / np.where(others, others, 1)) ** 2
    margins = squares - np.take_along_axis(squares, labels[:, np.newaxis], axis=1)
    clusters = {j: own for j in range(k) if (own := np.flatnonzero(labels == j)).size > 1}
    medians, scatters, couplings = np.full((k, k), np.nan), np.zeros((k, k)), np.zeros(k)
    for label, own in clusters.items():
        ordered = np.sort(margins[own], axis=0)
        medians[label] = (ordered[(own.size - 1) // 2] + ordered[own.size // 2]) / 2
        scatters[label] = ordered.var(axis=0)
        couplings[label] = _coupling(
            points[own[:: -(-own.size // _MEMBERS_FOR_ERROR)]] - centres[label]
        )
    # The variance of a margin that comes from the sampling errors of its two centres.
    errors = couplings / np.bincount(labels, minlength=k).clip(1)
    variances = 2 * np.add.outer(couplings, couplings) * np.add.outer(errors, errors)
    variances = np.minimum(variances, (scatters + scatters.T) / 2)
    spans = medians + medians.T

    densities = np.zeros((k, k, _STATIONS.size))
    with np.errstate(all="ignore"):
        # On wide data a search fits that error, and so empties the border even of a cut through
        # noise. A kernel that is no narrower than the error fills such a dip.
        widths = np.maximum(_BANDWIDTH, np.sqrt(variances) / spans)
        for label, own in clusters.items():
            # A place is 0 at the median of the point's own cluster, and 1 at that of the other.
            places = (medians[label] - margins[own]) / spans[label]
            offsets = ((places[..., np.newaxis] - _STATIONS) / widths[label, :, np.newaxis]).astype(
                np.float32
            )
            densities[label] = np.tensordot(weights[own], np.exp(-0.5 * offsets**2), 1)
        densities = densities + densities.transpose(1, 0, 2)[..., ::-1]
        dips = densities.min(axis=2) / densities[..., [0, -1]].min(axis=2)
    return np.where(np.isnan(spans), np.nan, np.where(spans > 0, np.nan_to_num(dips), 1.0))


def _coupling(residuals: Array) -> float:
    """The root mean square of the inner products between different rows."""
    products = (residuals @ residuals.T).astype(float)
    np.fill_diagonal(products, 0)
    return float(np.sqrt(np.vdot(products, products) / (products.size - len(products))))


def greatest_overlap(overlap: Floats) -> float:
    """Nothing shows that a lone point is parted from the others, so it counts as 1."""
    return float(np.nan_to_num(overlap, nan=1.0)[np.triu_indices(len(overlap), 1)].max(initial=0))


def joined_groups(overlap: Floats, least: float) -> Labels:
    """A number for each cluster, which it shares with all that a chain of overlaps joins it to."""
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(np.nan_to_num(overlap) >= least, directed=False)[1])
