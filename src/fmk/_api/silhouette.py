"""Silhouettes of a fitted estimator."""

from .._analysis.silhouettes import sample_of, silhouettes
from .._runtime.types import CurvesLike, Floats, Seed
from .estimator import model_and_curves
from .kmeans import FunctionalKMeans, clusters_of


def silhouette_samples(model: FunctionalKMeans, X: CurvesLike) -> Floats:
    """Return each curve's silhouette, from -1 to 1, with the clusters of ``model.predict(X)``.

    Under `trim`, outliers get 0, and count in no other curve's silhouette.
    The time grows with the square of the number of curves, and the memory only linearly.

    Examples
    --------
    >>> X = [[0, 0], [1, 1], [10, 10], [11, 11]]
    >>> fmk.silhouette_samples(fmk.FunctionalKMeans(2).fit(X), X).round(2)
    array([0.9 , 0.89, 0.89, 0.9 ])
    """
    return _of_sample(model, X, None, None)


def silhouette_score(
    model: FunctionalKMeans,
    X: CurvesLike,
    y: object = None,
    *,
    sample_size: int | None = None,
    random_state: Seed = None,
) -> float:
    """Return the mean silhouette, of a random `sample_size` curves among themselves if given.

    `y` is ignored, so that this can be a scorer in scikit-learn.

    Examples
    --------
    >>> X = [[0, 0], [1, 1], [10, 10], [11, 11]]
    >>> round(fmk.silhouette_score(fmk.FunctionalKMeans(2).fit(X), X), 2)
    0.9
    """
    return float(_of_sample(model, X, sample_size, random_state).mean())


def _of_sample(estimator: FunctionalKMeans, X: CurvesLike, size: int | None, seed: Seed) -> Floats:
    clusters_of(estimator)
    model, curves = model_and_curves(estimator, X)
    return silhouettes(model, sample_of(curves, size, seed), estimator.verbose)
