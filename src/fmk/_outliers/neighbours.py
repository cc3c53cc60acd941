"""Finds broken curves before the rounds of `trim`, since they would hide in any estimate.

A curve is compared with its neighbours, as in the local outlier factor (Breunig et al., 2000). So a
cluster that is small, far away or widely spread is judged by its own members.
"""

import numpy as np

from .._data.curves import Curves, cached_rows
from .._runtime.threads import for_each, spans
from .._runtime.types import Array, Floats
from .detector import SMALLEST_GROUP, floored_logarithms, pooled_spreads
from .residuals import Residuals, medians

# A curve of the smallest group has SMALLEST_GROUP - 1 others, which make most of its neighbours.
_N_NEIGHBOURS = 2 * (SMALLEST_GROUP - 1) - 1
# Neighbours are sought among so many curves. Among more, even curves with a spike at the same
# random point would find each other, and pass.
_MOST_REFERENCES = 1024
# In logarithms. The median of a few neighbours is a noisier template than a cluster's mean.
_LEAST_SPREADS = np.array([0.15, 0.15, 0.15, 0.1])


def scores_among_neighbours(curves: Curves, active_channels: Array, seed: int) -> Floats:
    """Each curve's greatest robust z-score among its neighbours."""
    n = len(curves)
    if n < 3:
        return np.zeros(n)
    rows = curves.rows()
    curves.require_finite(rows)
    references = np.sort(np.random.default_rng([seed, 10]).permutation(n)[:_MOST_REFERENCES])
    points = _in_common_units(curves, active_channels)
    candidates = points[references]
    norms = np.einsum("ij,ij->i", candidates, candidates)
    count = min(_N_NEIGHBOURS, n - 1)
    neighbours, templates = np.empty((n, count), np.intp), np.empty(rows.shape)

    def find_neighbours(span: slice) -> None:
        farness = norms - 2 * (points[span] @ candidates.T)
        farness[np.arange(n)[span, np.newaxis] == references] = np.inf
        neighbours[span] = references[np.argpartition(farness, count - 1, axis=1)[:, :count]]
        around = rows[neighbours[span].T].reshape(count, -1)
        templates[span] = medians(around).reshape(-1, rows.shape[1])

    for_each(find_neighbours, spans(n, min(cached_rows(curves.layout), 256)), curves.n_threads)
    own = np.arange(n, dtype=np.int32)
    sizes = Residuals.estimate(curves, own, templates, active_channels).sizes(curves, own)
    logarithms = floored_logarithms(sizes)
    offsets = logarithms - np.median(logarithms[neighbours], axis=1)
    offsets -= np.median(offsets, axis=0)
    return np.asarray((offsets / np.maximum(pooled_spreads(offsets), _LEAST_SPREADS)).max(axis=1))


def _in_common_units(curves: Curves, active_channels: Array) -> Floats:
    """The curves less the median curve, with each channel in units of its usual deviation."""
    residuals = Residuals.about_median(curves, active_channels)
    # A scale for each point would drown the clusters in the noise of the points where they agree.
    return residuals.with_one_scale_per_channel(curves.layout).standardised(curves.rows())
