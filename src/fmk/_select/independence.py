"""Recognises curves whose points have nothing to do with each other (Horn's parallel analysis).

Sparse counts or skewed noise beat a Gaussian null, so such curves must beat shuffled ones too.
"""

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves
from .._data.ragged import RaggedCurves
from .._runtime.types import Floats
from .._steps.completion import Completion

_N_SHUFFLES, _LEAST_Z, _POWER_STEPS = 10, 4.0, 20
# Curves are no noise if one point, or the first component, stands out by this factor in variance.
_STANDS_OUT = 2.0


def shuffled(completion: Completion, sample: Curves, rng: np.random.Generator) -> Curves:
    """Deal each point's values anew among the curves."""
    dealt = sample.with_rows(rng.permuted(sample.rows(), axis=0))
    return completion.normalized(dealt.weighted(NO_WEIGHTS))


def is_independent_noise(sample: Curves, seed: int) -> bool:
    """Whether the first eigenvalue of the correlations is no larger than shuffling makes it."""
    if isinstance(sample, RaggedCurves):
        return False
    rows = sample.rows().astype(float)
    rows -= rows.mean(axis=0)
    variances = (rows**2).mean(axis=0)
    varies = variances > 0
    # Clusters that differ at a single point leave no correlation, but give that point its variance.
    second, largest = np.sort(variances)[-2:]
    if largest > _STANDS_OUT * second or not varies.any():
        return False
    rows, rng = rows[:, varies] / np.sqrt(variances[varies]), np.random.default_rng([seed, 11])
    found = _first_eigenvalue(rows, rng)
    of_gaussian_noise = (1 + (rows.shape[1] / len(rows)) ** 0.5) ** 2  # Marchenko and Pastur
    if found > _STANDS_OUT * of_gaussian_noise:
        return False
    nulls = [_first_eigenvalue(rng.permuted(rows, axis=0), rng) for _ in range(_N_SHUFFLES)]
    return bool(found <= np.mean(nulls) + _LEAST_Z * np.std(nulls, ddof=1))


def _first_eigenvalue(standardised: Floats, rng: np.random.Generator) -> float:
    direction = rng.standard_normal(standardised.shape[1])
    for _ in range(_POWER_STEPS):
        direction = (standardised @ (direction / np.linalg.norm(direction))) @ standardised
    return float(np.linalg.norm(direction)) / len(standardised)
