"""The stage that sets strays aside, before anything is estimated."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.curves import Source, weights_or_ones
from .._data.subset import subset
from .._data.transformed import through
from .._outliers.strays import Screen
from .._runtime.native import core
from .._runtime.types import Array
from .._steps.normalize import Normalizer


class Strays(NamedTuple):
    screen: Screen
    mask: Array
    """Of all the curves."""


def find_strays(screen: Screen, raw: Source, normalizer: Normalizer | None) -> Strays:
    """One pass finds the far curves. Those that form a group join the screen, and are no strays."""
    steps = [normalizer] if normalizer else []
    mask = replace(screen, cut=screen.cut - core.companions_below_cut).strays(through(raw, *steps))
    if not (far := np.flatnonzero(mask)).size:
        return Strays(screen, mask)
    far_curves = through(subset(raw, far), *steps)
    mask[far] = screen.strays(far_curves)
    counted = np.flatnonzero(weights_or_ones(far_curves))
    if not mask[far[counted]].any():
        return Strays(screen, mask)
    compared = counted[core.typical_rows(counted.size, core.most_suspects_compared)]
    screen = screen.with_groups_among(far_curves.take(compared))
    if len(screen.groups):
        mask[far] = screen.strays(far_curves)
    return Strays(screen, mask)
