"""Makes up what older files lack. fmk/detail/io/migration.hpp does the same."""

from dataclasses import replace

import numpy as np

from .._fit.model import Clusters
from .._runtime.blas import serial_blas
from .._runtime.native import core


@serial_blas
def from_version_1(clusters: Clusters) -> Clusters:
    """Sizes count the labels. The variance within clusters is the total less that between them.

    Without a covariance, as under L2, all of the inertia is taken to lie along the centres' span.
    """
    centres, space, n = clusters.centres, clusters.centres.space, len(clusters.labels)
    sizes = np.bincount(clusters.labels, minlength=len(centres.rows)).astype(float)
    axes, within = core.span_axes(centres.rows, centres.duals), clusters.inertia
    with np.errstate(all="ignore"):
        if spectrum := space.spectrum.get():
            total = ((spectrum.eigenfunctions() @ axes.T) ** 2).sum(axis=1) @ spectrum.eigenvalues
            between = sizes @ (((centres.rows - space.origin) @ axes.T) ** 2).sum(axis=1)
            # Sample weights, which the file does not hold, can make the difference negative.
            within = rest if 0 < (rest := (n - 1) * total - between) < np.inf else within
    return replace(clusters, sizes=sizes, variance=float(within) / (n * max(len(axes), 1)))
