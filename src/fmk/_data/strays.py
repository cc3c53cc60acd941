"""Values that are more likely a slip than a measurement."""

import numpy as np

from .._runtime.types import Array, Floats

# A stray lies beyond the bulk by so many times its range, and so many times as far from the median
# as the value before it. The second keeps a long, thin tail from counting.
_FAR, _JUMP, _TAIL = 3.0, 2.5, 0.02
# A model file holds only finite numbers.
NO_BOUNDS: Floats = np.finfo(float).max * np.array([-1, 1])


def sound_range(values: Floats) -> Floats:
    """The bounds beyond which a wide gap parts a value from all but a few. NaN is passed over."""
    ordered = np.sort(values[~np.isnan(values)])
    n_tail, bounds = max(int(_TAIL * ordered.size), 2), NO_BOUNDS.copy()
    if ordered.size < 10 * n_tail or not (bulk := ordered[-1 - n_tail] - ordered[n_tail]) > 0:
        return bounds
    median = ordered[ordered.size // 2]
    for side, outwards in enumerate([ordered[n_tail::-1], ordered[-1 - n_tail :]]):
        distances = np.abs(outwards - median)
        reaches = np.maximum(distances[0] + _FAR * bulk, _JUMP * distances)
        is_last_sound = np.append(distances[1:] > reaches[:-1], True)
        bounds[side] = median + (-1, 1)[side] * reaches[is_last_sound.argmax()]
    return bounds


def is_beyond(values: Floats, bounds: Floats) -> Array:
    return np.asarray((values < bounds[0]) | (values > bounds[1]))
