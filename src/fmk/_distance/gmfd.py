"""The discretisation of the R package gmfd, for those who must match its numbers.

gmfd decomposes the unweighted covariance, and scales its eigenpairs as if each of the D values
weighed 1 / D. It then takes scores by the trapezoid rule, and squares each channel's on its own.
"""

from dataclasses import replace

import numpy as np

from .._data.grid import grid_steps
from .._data.layout import Layout
from .._runtime.types import Floats
from .metric import Metric
from .quadrature import Quadrature
from .space import Space


def spectrum_quadrature(layout: Layout) -> Quadrature:
    return Quadrature(np.full(layout.size, layout.size**-0.5), np.empty(0), layout.point_stride)


def space(plain: Space) -> Space:
    """gmfd's version of a distance whose spectrum was taken with `spectrum_quadrature`."""
    magnitude = plain.magnitude * float(grid_steps(plain.layout.grid).sum())
    return replace(plain, metric=_metric(plain.metric, plain.layout), magnitude=magnitude)


def _metric(plain: Metric, layout: Layout) -> Metric:
    trapezoid_weights = Quadrature.trapezoid(layout).main ** 2
    main = plain.quadrature.main * layout.size * trapezoid_weights
    quadrature = Quadrature(main, np.empty(0), layout.point_stride)
    if layout.n_channels == 1 or not plain.scales.size:
        return Metric(quadrature, plain.basis, plain.scales, plain.rest_scale)

    channels = [_one_channel(plain, layout, channel) for channel in range(layout.n_channels)]
    directions, scales = (np.concatenate(parts) for parts in zip(*channels, strict=True))
    return Metric(quadrature, directions, scales, plain.rest_scale)


def _one_channel(plain: Metric, layout: Layout, channel: int) -> tuple[Floats, Floats]:
    """The principal directions and scales of `plain`, for curves that are zero elsewhere."""
    pieces = layout.by_point_and_channel(plain.basis)[:, :, channel]
    span = np.linalg.qr(pieces.T)[0].T
    directions = np.zeros((len(span), layout.size))
    layout.by_point_and_channel(directions)[:, :, channel] = span
    rotation, scales, _ = np.linalg.svd(plain.stretch(directions), full_matrices=False)
    return rotation.T @ directions, scales
