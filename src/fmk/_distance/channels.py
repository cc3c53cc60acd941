"""Channel weights."""

import numpy as np

from .._input.curves import Source
from .._runtime.checks import one_of, weight_vector
from .._runtime.types import Floats
from .moments import Deviations, degrees_of_freedom, mean_curve
from .quadrature import Quadrature


def channel_weights_for(
    wanted: object, curves: Source, quadrature: Quadrature, mean: Floats | None = None
) -> Floats:
    """The given weights, checked; or for "balanced", those that give each channel variance 1."""
    layout = curves.layout
    if not isinstance(wanted, str):
        return weight_vector("channel_weights", wanted, layout.n_channels, "channel")
    one_of("channel_weights", wanted, ["balanced"], otherwise="a weight a channel, or None")
    mean = mean_curve(curves) if mean is None else mean
    deviations = Deviations(quadrature, mean, degrees_of_freedom(curves))
    variances = layout.by_point_and_channel(deviations.variances(curves)[np.newaxis])[0].sum(axis=0)
    return 1 / np.where(variances > 0, variances, 1.0)
