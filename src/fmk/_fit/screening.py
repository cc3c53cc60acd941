"""The stage that sets strays aside, before anything is estimated."""

from typing import NamedTuple

import numpy as np

from .._data.curves import Source, spread_positions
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
    """One pass finds the suspects. Those that form a group join the screen, and are no strays."""
    steps = [normalizer] if normalizer else []
    mask = screen.strays(through(raw, *steps))
    suspects = np.flatnonzero(mask)
    counted = suspects[raw.weights[suspects] > 0] if raw.weights.size else suspects
    if not counted.size:
        return Strays(screen, mask)
    compared = counted[spread_positions(counted.size, core.most_suspects_compared)]
    screen = screen.with_groups_among(through(raw, *steps).take(compared))
    if len(screen.groups):
        mask[suspects] = screen.strays(through(subset(raw, suspects), *steps))
    return Strays(screen, mask)
