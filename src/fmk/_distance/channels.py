"""Channel weights."""

import numpy as np

from .._data.curves import Source, weighted_positions
from .._data.grid import grid_steps
from .._data.sample import Sample
from .._runtime.native import core
from .._runtime.types import Floats
from .moments import Deviations, degrees_of_freedom, mean_curve
from .quadrature import Quadrature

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
    deviations = Deviations(quadrature, mean, degrees_of_freedom(curves))
    variances = _by_channel(deviations, curves)
    first = curves.take(weighted_positions(curves)[:_FEW])
    rounding = core.rounding_of(first.samples()[0]) ** 2 * grid_steps(layout.grid).sum()
    if quadrature.upper.size:
        # A derivative would magnify the rounding.
        spreads = Deviations(Quadrature.trapezoid(layout), mean, degrees_of_freedom(curves))
        is_constant = _by_channel(spreads, curves) <= rounding
    else:
        is_constant = variances <= rounding
    return 1 / np.where(is_constant, np.maximum(1.0, variances / _NEGLIGIBLE), variances)


def _by_channel(deviations: Deviations, curves: Source) -> Floats:
    variances = deviations.variances(curves)[np.newaxis]
    return np.asarray(curves.layout.by_point_and_channel(variances)[0].sum(axis=0))


def is_balanced(wanted: object) -> bool:
    return isinstance(wanted, str) and wanted == "balanced"


def automatic_weights(sample: Sample) -> Floats:
    """Weights that no unit changes. The curves must be complete, and without their strays."""
    layout = sample.source.layout
    if layout.n_channels == 1:
        return np.ones(1)
    rows = sample.load(core.choice_sample_sizes(sample.population, 1)[0]).rows()
    return core.automatic_channel_weights(rows, layout.n_channels, layout.channels_first)
