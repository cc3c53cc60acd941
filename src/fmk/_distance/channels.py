"""Channel weights."""

import numpy as np

from .._data.curves import Source, weighted_positions
from .._data.grid import grid_steps
from .._data.sample import Sample
from .._runtime.native import core
from .._runtime.types import Floats
from . import gmfd
from .moments import mean_curve, variances
from .quadrature import Quadrature
from .settings import DistanceSettings

# A few curves show the size and the precision of each channel's values.
_FEW = 16
# The most variance that a constant channel's rounding keeps, where the others have 1.
_NEGLIGIBLE = 1e-24


def channel_weights_for(wanted: object, curves: Source, quadrature: Quadrature) -> Floats:
    """The given weights, checked; or for "balanced", those that give each channel variance 1."""
    layout = curves.layout
    given = layout.given_weights(wanted)
    if not is_balanced(wanted):
        return given
    mean = mean_curve(curves)

    def by_channel(rule: Quadrature) -> Floats:
        of_values = variances(curves, mean, rule)[np.newaxis]
        return np.asarray(layout.by_point_and_channel(of_values)[0].sum(axis=0))

    totals = by_channel(quadrature)
    first = curves.take(weighted_positions(curves)[:_FEW])
    rounding = core.rounding_of(first.samples()[0]) ** 2 * grid_steps(layout.grid).sum()
    # A derivative would magnify the rounding.
    spreads = by_channel(Quadrature.trapezoid(layout)) if quadrature.upper.size else totals
    return 1 / np.where(spreads <= rounding, np.maximum(1.0, totals / _NEGLIGIBLE), totals)


def covariance_quadrature(curves: Source, settings: DistanceSettings) -> tuple[Quadrature, Floats]:
    """The inner product under which the covariance is taken, and its channel weights."""
    layout = curves.layout
    quadrature = Quadrature.trapezoid(layout, settings.derivative_weight)
    weights = channel_weights_for(settings.channel_weights, curves, quadrature)
    if settings.follows_gmfd:
        quadrature = gmfd.spectrum_quadrature(layout)
    if (weights != 1).any():
        quadrature = quadrature.with_channel_weights(weights, layout)
    return quadrature, weights


def is_balanced(wanted: object) -> bool:
    return isinstance(wanted, str) and wanted == "balanced"


def automatic_weights(sample: Sample) -> Floats:
    """Weights that no unit changes. The curves must be complete, and without their strays."""
    layout = sample.source.layout
    if layout.n_channels == 1:
        return np.ones(1)
    rows = sample.load(core.choice_sample_sizes(sample.population, 1)[0]).rows()
    return core.automatic_channel_weights(rows, layout.n_channels, layout.channels_first)
