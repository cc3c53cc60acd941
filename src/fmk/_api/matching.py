"""Compares clusters with known classes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.vectors import distinct
from .._runtime.types import Array


@dataclass(frozen=True)
class LabelMatch:
    """The result of `match_labels`.

    Attributes
    ----------
    accuracy : float
        The share of curves whose cluster is matched to their class.
    confusion : ndarray of shape (n_classes, n_clusters)
        The number of curves in each class and cluster. Matched pairs lie on the diagonal.
    classes : ndarray of shape (n_classes,)
        The class of each row. They are sorted, except that any without a cluster come last.
    clusters : ndarray of shape (n_clusters,)
        The cluster of each column.
    """

    accuracy: float
    confusion: Array
    classes: Array
    clusters: Array


def match_labels(y: Any, labels: Any) -> LabelMatch:
    """Pair each cluster with a known class, one to one, so that the most curves agree.

    Parameters
    ----------
    y : array of shape (n_curves,)
        Each curve's class, as a number or a name.
    labels : array of shape (n_curves,)
        Each curve's cluster.

    Returns
    -------
    LabelMatch
        The share correct, and the confusion matrix.

    See Also
    --------
    sweep_p : The share that is wrong, for several values of p.

    Examples
    --------
    >>> fmk.match_labels(["a", "a", "b", "b"], [1, 1, 1, 0]).accuracy
    0.75
    """
    from scipy.optimize import linear_sum_assignment

    y, labels = np.asarray(y), np.asarray(labels)
    if y.ndim != 1 or y.shape != labels.shape or y.size == 0:
        raise ValueError(
            f"y and labels each need one value for each curve; got shapes {y.shape} and "
            f"{labels.shape}"
        )
    classes, class_of = distinct(y, "y", "curves")
    clusters, cluster_of = distinct(labels, "labels", "curves")
    counts = np.zeros((classes.size, clusters.size), np.int64)
    np.add.at(counts, (class_of, cluster_of), 1)
    rows, columns = linear_sum_assignment(counts, maximize=True)
    accuracy = float(counts[rows, columns].sum() / y.size)
    rows = np.concatenate([rows, np.setdiff1d(np.arange(classes.size), rows)])
    columns = np.concatenate([columns, np.setdiff1d(np.arange(clusters.size), columns)])
    return LabelMatch(accuracy, counts[np.ix_(rows, columns)], classes[rows], clusters[columns])
