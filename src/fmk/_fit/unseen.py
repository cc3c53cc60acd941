"""Training curves, for the kernel to tell how they would look had the fit not seen them."""

import numpy as np

from .._data.curves import Source
from .._runtime.native import core
from .._runtime.types import Floats, Labels
from .._search.centres import Centres


def seen_curves(
    centres: Centres,
    sizes: Floats,
    compared: Source,
    labels: Labels,
    copies: Floats,
    freedom: float,
) -> "core.SeenCurves":
    """Some training curves, with their labels and the weight that each would take away.

    `sizes` are the clusters' weights, and `freedom` is the covariance's divisor.
    """
    space = centres.space
    whitened_axes = space.metric.basis if space.is_low_rank else np.empty((0, 0))
    points, places = space.embed(compared), centres.points()
    return core.SeenCurves(
        points, labels, copies, places, sizes, freedom if space.p else 0.0, whitened_axes
    )
