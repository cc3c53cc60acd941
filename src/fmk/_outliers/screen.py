"""Finds broken curves before anything is estimated, since they would hide in any estimate.

A curve is compared with its neighbours, as in the local outlier factor (Breunig et al., 2000). So a
cluster that is small, far away or widely spread is judged by its own members.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._data.curves import Curves, cached_rows
from .._runtime.blas import serial_blas
from .._runtime.threads import for_each, spans
from .._runtime.types import Array, Floats
from .detector import Detector, floored_logarithms, pooled_spreads
from .residuals import Residuals, medians

# A group of seven curves is the majority among its members' neighbours, and so vouches for itself.
_N_NEIGHBOURS = 11
LEAST_COMPANY = _N_NEIGHBOURS // 2 + 2
# In logarithms. The median of a few neighbours is a noisier template than a cluster's mean.
_LEAST_SPREADS = np.array([0.15, 0.15, 0.15, 0.1])


@serial_blas
def screen(curves: Curves, active_channels: Array) -> Floats:
    """Each curve's greatest robust z-score among its neighbours."""
    n = len(curves)
    if n < 3:
        return np.zeros(n)
    rows = curves.rows()
    curves.require_finite(rows)
    points = Residuals.about_median(curves, active_channels).standardised(rows)
    norms = np.einsum("ij,ij->i", points, points)
    count = min(_N_NEIGHBOURS, n - 1)
    neighbours, templates = np.empty((n, count), np.intp), np.empty(rows.shape)

    def find_neighbours(span: slice) -> None:
        farness = norms - 2 * (points[span] @ points.T)
        np.fill_diagonal(farness[:, span], np.inf)
        neighbours[span] = np.argpartition(farness, count - 1, axis=1)[:, :count]
        around = rows[neighbours[span].T].reshape(count, -1)
        templates[span] = medians(around).reshape(-1, rows.shape[1])

    for_each(find_neighbours, spans(n, min(cached_rows(curves.layout), 256)), curves.n_threads)
    own = np.arange(n, dtype=np.int32)
    sizes = Residuals.estimate(curves, own, templates, active_channels).sizes(curves, own)
    logarithms = floored_logarithms(sizes)
    offsets = logarithms - np.median(logarithms[neighbours], axis=1)
    offsets -= np.median(offsets, axis=0)
    return np.asarray((offsets / np.maximum(pooled_spreads(offsets), _LEAST_SPREADS)).max(axis=1))


@dataclass(frozen=True)
class MedianScreen:
    """A cheaper screen, which compares every curve with the median curve, and knows no clusters."""

    detector: Detector

    @classmethod
    def estimate(cls, curves: Curves, active_channels: Array) -> "MedianScreen":
        residuals = Residuals.about_median(curves, active_channels)
        labels = np.zeros(len(curves), np.int32)
        detector = Detector.estimate(residuals, residuals.sizes(curves, labels), labels)
        return cls(replace(detector, spreads=np.maximum(detector.spreads, _LEAST_SPREADS)))

    def z_scores(self, curves: Curves) -> Floats:
        labels = np.zeros(len(curves), np.int32)
        return self.detector.z_scores(self.detector.residuals.sizes(curves, labels), labels)
