"""Channel weights."""

import numpy as np

from .._input.curves import Source
from .._runtime.types import Floats
from .moments import Deviations, degrees_of_freedom, mean_curve
from .quadrature import Quadrature


def channel_weights_for(
    wanted: object, curves: Source, quadrature: Quadrature, mean: Floats | None = None
) -> Floats:
    """The given weights, checked; or for "balanced", those that give each channel variance 1."""
    layout = curves.layout
    given = layout.given_weights(wanted)
    if not isinstance(wanted, str):
        return given
    mean = mean_curve(curves) if mean is None else mean
    deviations = Deviations(quadrature, mean, degrees_of_freedom(curves))
    variances = layout.by_point_and_channel(deviations.variances(curves)[np.newaxis])[0].sum(axis=0)
    return 1 / np.where(variances > 0, variances, 1.0)
