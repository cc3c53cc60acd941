"""Silhouettes of a fitted estimator."""

import numpy as np

from .._analysis.silhouettes import sample_of, silhouettes
from .._fit.validity import Valid
from .._runtime.blas import serial_blas
from .._runtime.types import CurvesLike, Floats, Seed
from .estimator import measurable, model_and_curves
from .kmeans import FunctionalKMeans, clusters_of


@serial_blas()
def silhouette_samples(model: FunctionalKMeans, X: CurvesLike) -> Floats:
    """Compute each curve's silhouette, under the model's distance and in its clusters.

    A silhouette compares a curve's mean distance to the curves of its own cluster with that to the
    curves of the next best. The time grows with the square of the number of curves.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted model.
    X : curves
        The curves, which the model labels.

    Returns
    -------
    ndarray of shape (n_curves,)
        From -1 to 1. Under `trim`, outliers get 0, and count in no other curve's silhouette.

    See Also
    --------
    describe : The stability of each cluster.
    silhouette_score : The mean silhouette.

    Notes
    -----
    A large p makes all single curves nearly equidistant. Even perfect clusters then have
    silhouettes near 0, and many below it. To judge clusters, use the stability from `describe`; to
    choose their number, use ``n_clusters="auto"``.

    References
    ----------
    Rousseeuw (1987). Silhouettes: a graphical aid to the interpretation and validation of cluster
    analysis. Journal of Computational and Applied Mathematics 20, 53-65.

    Examples
    --------
    >>> X = [[0, 0], [1, 1], [10, 10], [11, 11]]
    >>> fmk.silhouette_samples(fmk.FunctionalKMeans(2).fit(X), X).round(2)
    array([0.9 , 0.89, 0.89, 0.9 ])
    """
    valid, values = _silhouettes_of_sample(model, X, None, None)
    return valid.spread(values, np.nan)


@serial_blas()
def silhouette_score(
    model: FunctionalKMeans,
    X: CurvesLike,
    y: object = None,
    *,
    sample_size: int | None = None,
    random_state: Seed = None,
) -> float:
    """Compute the mean silhouette. This can serve as a scorer in scikit-learn.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted model.
    X : curves
        The curves, which the model labels.
    y : ignored
        Present for scikit-learn's scorers.
    sample_size : int, optional
        Use only so many random curves, among themselves. By default, all are used.
    random_state : int, RandomState or Generator, optional
        Seeds that sample.

    Returns
    -------
    float
        From -1 to 1. Scores under different values of p cannot be compared.

    See Also
    --------
    silhouette_samples : Each curve's silhouette, and what a large p does to it.

    Examples
    --------
    >>> X = [[0, 0], [1, 1], [10, 10], [11, 11]]
    >>> round(fmk.silhouette_score(fmk.FunctionalKMeans(2).fit(X), X), 2)
    0.9
    """
    return float(_silhouettes_of_sample(model, X, sample_size, random_state)[1].mean())


def _silhouettes_of_sample(
    estimator: FunctionalKMeans, X: CurvesLike, size: int | None, seed: Seed
) -> tuple[Valid, Floats]:
    clusters_of(estimator)
    model, curves = model_and_curves(estimator, X)
    valid = measurable(estimator, curves)
    return valid, silhouettes(model, sample_of(valid.curves, size, seed), estimator.verbose)
