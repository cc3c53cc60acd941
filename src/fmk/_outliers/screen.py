"""Finds broken curves before anything is estimated, since they would hide in any estimate.

A curve is compared with its neighbours, as in the local outlier factor (Breunig et al., 2000). So a
cluster that is small, far away or widely spread is judged by its own members.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._data.curves import Curves, cached_rows, spread_positions
from .._runtime.threads import for_each, spans
from .._runtime.types import Array, Floats
from .detector import SMALLEST_GROUP, Detector, floored_logarithms, pooled_spreads
from .residuals import Residuals, medians

# A curve of the smallest group has SMALLEST_GROUP - 1 others, which make most of its neighbours.
_N_NEIGHBOURS = 2 * (SMALLEST_GROUP - 1) - 1
# Neighbours are sought among so many curves. Among more, even curves with a spike at the same
# random point would find each other, and pass.
_MOST_REFERENCES = 1024
# A rough scale takes about so many values, within these bounds on its curves.
_ROUGH_VALUES, _FEWEST_FOR_A_ROUGH_SCALE, _ENOUGH_FOR_A_ROUGH_SCALE = 2**19, 16, 64
# In logarithms. The median of a few neighbours is a noisier template than a cluster's mean.
_LEAST_SPREADS = np.array([0.15, 0.15, 0.15, 0.1])


def screen(curves: Curves, active_channels: Array, seed: int) -> Floats:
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


@dataclass(frozen=True)
class MedianScreen:
    """A cheaper screen, which compares every curve with the median curve, and knows no clusters."""

    detector: Detector
    own_sizes: Floats
    """Those of the curves that it was estimated from."""

    @classmethod
    def estimate(cls, curves: Curves, active_channels: Array) -> "MedianScreen":
        # It looks for gross outliers only, so a rough scale will do.
        count = max(_ROUGH_VALUES // curves.layout.size, _FEWEST_FOR_A_ROUGH_SCALE)
        few = curves.take(spread_positions(len(curves), min(count, _ENOUGH_FOR_A_ROUGH_SCALE)))
        residuals = Residuals.about_median(few, active_channels)
        labels = np.zeros(len(curves), np.int32)
        sizes = residuals.sizes(curves, labels)
        detector = Detector.estimate(residuals, sizes, labels)
        return cls(replace(detector, spreads=np.maximum(detector.spreads, _LEAST_SPREADS)), sizes)

    def sizes(self, curves: Curves) -> Floats:
        return self.detector.residuals.sizes(curves, np.zeros(len(curves), np.int32))

    def z_scores(self, sizes: Floats) -> Floats:
        return self.detector.z_scores(sizes, np.zeros(len(sizes), np.int32))
