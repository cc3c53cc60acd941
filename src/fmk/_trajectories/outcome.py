"""A later outcome by cluster, corrected for wrong labels (Bolck, Croon and Hagenaars, 2004)."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._runtime.types import Floats

# Beyond this condition number, the labels say too little of the clusters to be corrected.
_WORST_CONDITION = 1e6


class DistalOutcome(NamedTuple):
    """The result of `distal_outcome`.

    Attributes
    ----------
    means, standard_errors : ndarray of shape (n_clusters,)
        Each cluster's mean of the outcome, and its sandwich error.
    p_value : float
        That of Wald's test that all the means are equal. NaN for one cluster.
    """

    means: Floats
    standard_errors: Floats
    p_value: float


def corrected_means(probabilities: Floats, values: Floats) -> DistalOutcome:
    """Both have a row for each subject. A value of NaN is passed over."""
    k = probabilities.shape[1]
    labels = np.eye(k)[probabilities.argmax(axis=1)]
    # For each true cluster, in its row, the chance of each label.
    confusion = probabilities.T @ labels / probabilities.sum(axis=0)[:, np.newaxis]
    is_known = ~np.isnan(values)
    n_known = labels[is_known].sum(axis=0)
    if n_known.min() < 2 or np.linalg.cond(confusion) > _WORST_CONDITION:
        raise ValueError(
            f"cluster {n_known.argmin()} is the likeliest for {n_known.min():.0f} subject(s) with "
            "an outcome, which is too few to tell its mean from the others'; fit fewer clusters"
        )
    weights, values = labels[is_known] @ np.linalg.inv(confusion), values[is_known]
    weights /= weights.sum(axis=0)
    means = values @ weights
    influences = weights * (values[:, np.newaxis] - means)
    covariance = influences.T @ influences
    p_value = np.nan
    if k > 1:
        contrasts = np.diff(np.eye(k), axis=0)
        differences = contrasts @ means
        wald = differences @ np.linalg.pinv(contrasts @ covariance @ contrasts.T) @ differences
        p_value = float(chdtrc(k - 1, wald))
    return DistalOutcome(means, np.sqrt(covariance.diagonal()), p_value)
