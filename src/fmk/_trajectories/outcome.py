"""A later outcome by cluster, corrected for wrong labels (Bolck, Croon and Hagenaars, 2004)."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._runtime.threads import spans
from .._runtime.types import Floats
from .coefficients import REACH

# Beyond this condition number, the labels say too little of the clusters to be corrected.
_WORST_CONDITION = 1e6
_ROUNDS_FOR_SHARES = 50
# A cluster's variance is drawn towards that of all, as by so many subjects. A small cluster without
# any event would otherwise look certain.
_BORROWED_SUBJECTS = 10
# The permutations take about so many values, within these bounds on their number, in blocks.
_PERMUTED_VALUES, _FEWEST_PERMUTATIONS, _MOST_PERMUTATIONS = 2**24, 199, 3999
_BLOCK_VALUES = 2**20


class _Estimates(NamedTuple):
    means: Floats
    standard_errors: Floats
    p_value: float


class DistalOutcome(_Estimates):
    """The result of `distal_outcome`. It unpacks as ``means, standard_errors, p_value``.

    Attributes
    ----------
    means, standard_errors : ndarray of shape (n_clusters,)
        Each cluster's mean of the outcome, and its sandwich error.
    p_value : float
        That of a permutation test that all the means are equal. NaN for one cluster.
    lower, upper : ndarray of shape (n_clusters,)
        The 95% interval of each mean. For a yes-or-no outcome it is Wilson's, within 0 and 1.
    n_subjects : int
        The number of subjects who have both a usable visit and an outcome.
    """

    lower: Floats
    upper: Floats
    n_subjects: int

    def __repr__(self) -> str:
        names = (*self._fields, "lower", "upper", "n_subjects")
        return f"DistalOutcome({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


def corrected_means(probabilities: Floats, shares: Floats, values: Floats) -> DistalOutcome:
    """For subjects who have an outcome, whose probabilities had those shares as their prior."""
    k = len(shares)
    labels = np.eye(k)[probabilities.argmax(axis=1)]
    counts = labels.sum(axis=0)
    if (
        counts.min() < 2
        or np.linalg.cond(confusion := _confusion(probabilities, shares, labels)) > _WORST_CONDITION
    ):
        raise ValueError(
            f"cluster {counts.argmin()} is the likeliest for {counts.min():.0f} subject(s) with "
            "an outcome, which is too few to tell its mean from the others'; fit fewer clusters"
        )
    weights = labels @ np.linalg.inv(confusion)
    weights /= weights.sum(axis=0)
    means = values[0] + (values - values[0]) @ weights
    errors = np.linalg.norm(weights * (values[:, np.newaxis] - means), axis=0)
    lower, upper = means - REACH * errors, means + REACH * errors
    if np.isin(values, (0, 1)).all():
        means = means.clip(0, 1)
        errors, lower, upper = _of_shares(means, errors, 1 / (weights**2).sum(axis=0))
    result = DistalOutcome(means, errors, _p_value(labels, values) if k > 1 else np.nan)
    result.lower, result.upper, result.n_subjects = lower, upper, len(values)
    return result


def _confusion(probabilities: Floats, shares: Floats, labels: Floats) -> Floats:
    """For each true cluster, in its row, the chance of each label.

    Some clusters drop out more than others, so their shares among these subjects are found anew.
    """
    likelihoods = probabilities / shares
    for _ in range(_ROUNDS_FOR_SHARES):
        probabilities = likelihoods * probabilities.mean(axis=0)
        probabilities /= probabilities.sum(axis=1, keepdims=True)
    return np.asarray(probabilities.T @ labels / probabilities.sum(axis=0)[:, np.newaxis])


def _of_shares(shares: Floats, errors: Floats, sizes: Floats) -> tuple[Floats, Floats, Floats]:
    """The errors and Wilson's intervals, for shares that are worth at most so many subjects."""
    inward = (shares * sizes + 2) / (sizes + 4)
    errors = np.maximum(errors, np.sqrt(np.minimum(inward * (1 - inward), 1 / sizes) / sizes))
    pull = np.minimum(REACH**2 * errors**2 / (inward * (1 - inward)), REACH**2)
    pull = np.maximum(pull, REACH**2 / sizes)
    middle = (shares + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * shares * (1 - shares) + pull**2 / 4) / (1 + pull)
    return errors, (middle - reach).clip(0, shares), (middle + reach).clip(shares, 1)


def _p_value(labels: Floats, values: Floats) -> float:
    """The corrected means are equal just if those by label are, so the test needs no correction."""
    if not np.ptp(values):
        return 1.0
    values, counts = (values - values.mean()) / values.std(), labels.sum(axis=0)

    def statistics(rows: Floats) -> Floats:
        means = rows @ labels / counts
        squares = rows**2 @ labels - counts * means**2
        precisions = counts * (counts + _BORROWED_SUBJECTS) / (squares + _BORROWED_SUBJECTS)
        common = np.average(means, axis=1, weights=precisions)[:, np.newaxis]
        return np.asarray((precisions * (means - common) ** 2).sum(axis=1))

    n_permutations = min(
        max(_PERMUTED_VALUES // len(values), _FEWEST_PERMUTATIONS), _MOST_PERMUTATIONS
    )
    rng, found = np.random.default_rng(0), float(statistics(values[np.newaxis])[0])
    by_chance = np.concatenate(
        [
            statistics(rng.permuted(np.tile(values, (block.stop - block.start, 1)), axis=1))
            for block in spans(n_permutations, _BLOCK_VALUES // len(values) + 1)
        ]
    )
    # Rare events make many ties, and those count half (Lancaster's mid-p).
    n_beyond = np.mean([(by_chance > found * (1 + slack)).sum() for slack in (-1e-9, 1e-9)])
    p_value = float(n_beyond + 1) / (n_permutations + 1)
    # Beyond every permutation, only the statistic's limiting law can say how far.
    return p_value if n_beyond else min(p_value, float(chdtrc(len(counts) - 1, found)))
