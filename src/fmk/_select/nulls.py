"""The test for clusters, against curves that vary as the sample does, but have none."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._data.curves import NO_WEIGHTS, Curves
from .._runtime.threads import on_threads
from .._runtime.types import Floats
from .._steps.completion import Completion
from .measures import CONTINUOUS
from .survey import Candidate

# The bar is high, since the candidate was picked among many, and few nulls give the deviation.
_LEAST_Z = 4.0
# The most nulls know their deviation to a quarter. A clear case ends after the fewest.
_FEWEST_NULLS, _MOST_NULLS = 4, 10
# A cut into more than two depends on fine details of the covariance, which normalising and filling
# change. So the nulls' separation is trusted only to this share of it.
_MISFIT_OF_FINE_CUTS = 0.02


NullOf = Callable[[Curves, np.random.Generator], Curves]


def is_beyond_doubt(candidates: Sequence[Candidate], completion: Completion) -> bool:
    """Whether the formula for chance settles the test. It knows only of curves as they were given.

    It can be off, so the borders must also part the clusters.
    """
    if completion.changes_curves or candidates[0].features.steps:
        return False
    return any(one.z > _LEAST_Z and one.overlap < CONTINUOUS for one in candidates)


def beats_nulls(tested: Sequence[Candidate], sample: Curves, null_of: NullOf) -> bool:
    """Whether some candidate's separation is well above the nulls', at the same k and p.

    The candidates are of one survey, and `sample` holds its complete curves.
    """
    n_threads, surveyor = sample.n_threads, tested[0].surveyor
    sample = replace(sample, n_threads=1, weights=NO_WEIGHTS)
    deviations = surveyor.features(sample).rows().std(axis=0) if surveyor.features.steps else None

    def separations(number: int) -> list[float]:
        rng = np.random.default_rng([surveyor.seed, 8, number])
        compared = surveyor.features(null_of(sample, rng))
        if deviations is not None:
            compared = _with_deviations(compared, deviations)
        null = surveyor.of_other(compared)
        found = (null.at_p_of(one).survey([one.k]) for one in tested)
        return [answers[0].separation if answers else 0.0 for answers in found]

    rows = []
    for row in on_threads(separations, range(_MOST_NULLS), n_threads):
        rows.append(row)
        if len(rows) < _FEWEST_NULLS:
            continue
        z = max(map(_z_score, tested, np.transpose(rows)))
        # More nulls are unlikely to bring z across the bar. The fewer so far, the more it may move.
        doubt = _MOST_NULLS / len(rows)
        if not _LEAST_Z / doubt < z < _LEAST_Z * doubt:
            break
    return z > _LEAST_Z


def _z_score(candidate: Candidate, separations: Floats) -> float:
    mean = float(separations.mean())
    misfit = _MISFIT_OF_FINE_CUTS * mean if candidate.k > 2 else 0.0
    # The floor is above the rounding of a search in float32.
    deviation = max(float(np.hypot(separations.std(ddof=1), misfit)), 1e-5)
    return (candidate.separation - mean) / deviation


def _with_deviations(compared: Curves, deviations: Floats) -> Curves:
    """Features are scaled for the curves that they were learnt from, so a null's are scaled too."""
    own = compared.rows().std(axis=0)
    return compared.with_rows(compared.rows() * (deviations / np.where(own > 1e-9, own, np.inf)))
