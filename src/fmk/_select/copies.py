"""A few copies of a curve would pass for a perfect cluster, so a choice counts them once."""

import numpy as np

from .._data.curves import Curves
from .._distance.metric import squared_distances
from .._distance.settings import DistanceSettings
from .._outliers.detector import SMALLEST_GROUP
from .._runtime.native import core
from .._runtime.types import Array

# Near copies lie so many times as near to each other as to any other curve. Where the groups are
# few enough to be the clusters, it takes the second factor.
_NEARER, _FAR_NEARER = 3.0, 50.0
# With room for no more than the first number of such groups, they are clusters. With room for more
# than the second, they cannot be.
_FEW_GROUPS, _MANY_GROUPS = 12, 48


def distinct_curves(
    sample: Curves, distance: DistanceSettings, ks: tuple[int, ...]
) -> tuple[Array, int]:
    """The positions of the curves to survey, and the number of distinct curves among them."""
    layout, rows = sample.layout, sample.rows()
    weights = layout.given_weights(distance.channel_weights)
    if len(ks) > 1 or not weights.all():
        rows = (layout.by_point_and_channel(rows) * np.sqrt(weights)).reshape(len(rows), -1)
        rows = rows + 0.0  # a channel of weight 0 leaves zeros of both signs
    positions, n_distinct = core.without_copies(rows, ks[-1])
    kept = np.array(positions)
    if len(ks) > 1:
        kept = kept[~_repeats_an_earlier(rows[kept].astype(float))]
    return kept, min(n_distinct, kept.size)


def _repeats_an_earlier(rows: Array) -> Array:
    """A mask of the near copies, without the first of each group."""
    largest_group = min(SMALLEST_GROUP - 1, (len(rows) - 1) // _FEW_GROUPS)
    if largest_group < 2:
        return np.zeros(len(rows), bool)
    with np.errstate(all="ignore"):
        rows = rows - rows[0]
        squares = squared_distances(rows, rows).clip(0)
    nearest = np.sort(np.partition(squares, largest_group)[:, : largest_group + 1])
    factors = np.where(
        np.arange(2, largest_group + 1) * _MANY_GROUPS < len(rows), _NEARER, _FAR_NEARER
    )
    is_gap = nearest[:, 2:] > factors**2 * nearest[:, 1:-1]
    reach = np.where(is_gap, nearest[:, 1:-1], -1.0).max(axis=1)
    is_near = squares <= reach[:, np.newaxis]
    return np.asarray(np.tril(is_near & is_near.T, -1).any(axis=1))
