"""The k-means estimator."""

import os
from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import ClusterMixin

from .._fit import pipeline, stream
from .._fit.plan import Plan, candidates_for_k, checked_cut, checked_decay, checked_trim
from .._fit.stream import StreamSettings
from .._model.fit import Fit
from .._model.loading import opened_fit
from .._model.saving import save_fit
from .._outliers.residuals import MEASURES
from .._runtime.types import CurvesLike, GridLike, Seed
from .estimator import CurveEstimator, fit_of, model_and_curves, training_curves


class FunctionalKMeans(ClusterMixin, CurveEstimator):  # type: ignore[misc]
    """k-means for curves, under the generalised Mahalanobis distance.

    Parameters
    ----------
    n_clusters : int
        The number of clusters.
    features : {"values", "shape"}
        What the distance compares: the curves point by point, or how often small patterns occur in
        them, wherever they occur. "shape" suits curves that are not aligned, and takes lists of
        curves of unequal length.
    metric : {"mahalanobis", "truncated", "l2"}
        A squared score weighs 1 / (eigenvalue + 1 / p); or 1 / eigenvalue, for the first
        `n_components` only; or 1.
    p : "auto" or float
        Small values approach L2, and large ones whiten the curves. "auto" chooses without labels.
    n_components : int
        The number of components that "truncated" keeps.
    convention : {"exact", "gmfd"}
        The paper's equations, or the numbers of the R package gmfd.
    derivative_weight : float
        Above 0, the inner product is Sobolev's <a, b> + derivative_weight * <a', b'>.
    grid : array of shape (points,), optional
        Numbers, datetimes or timedeltas, ascending or descending. By default the input's own grid
        if it has one, and else evenly spaced on [0, 1].
    channel_axis : {-1, 1}
        -1 for input of shape (curves, points, channels), and 1 for (curves, channels, points).
    channel_weights : array of shape (channels,) or "balanced", optional
        Each channel's factor in the inner product. "balanced" gives them equal total variance.
    trim : float below 0.5, or "auto"
        The share of curves to leave out of the covariance, the choice of p and the centres: the
        most unusual ones. "auto" leaves out those that are clearly unusual, which may be none.
    algorithm : {"hartigan", "lloyd"}
        "hartigan" goes on while moving a curve, or splitting and merging clusters, lowers the
        objective.
    init : {"k-means++", "random"} or array of `n_clusters` curves
        How starts are drawn. An array is the single start.
    n_init : "auto" or int
        The number of starts. "auto" takes up to 1,000 on small data and as few as 1 on large.
    max_iter : int
        The most Lloyd passes, and the most Hartigan sweeps, that one start may take.
    tol : float
        Lloyd's passes stop once the centres' summed squared shift falls below `tol` times the
        curves' mean squared distance to their mean. At 0 they run until no label changes.
    decay : float from 0 to 1
        The share of the past that each `partial_fit` forgets, so that centres can follow a drift.
    n_threads : int, optional
        By default, what the affinity mask, the container's quota and OMP_NUM_THREADS allow.
    random_state : int, RandomState or Generator, optional
        Seeds the shape features, the choice of p and the starts.
    verbose : bool
        Show progress bars; needs tqdm.

    Attributes
    ----------
    labels_ : array of shape (curves,)
        Always equal to ``predict(X)``.
    cluster_centers_ : array of `n_clusters` curves
        The mean curves, in the input's layout. With shape features they are the medoid curves,
        stretched onto `grid_` if the lengths differ.
    medoid_indices_ : array of shape (n_clusters,)
        For each cluster, the position in `X` of the member nearest to its centre. None in a model
        loaded from a file of version 1.
    outliers_ : boolean array of shape (curves,)
        The curves that `trim` left out. They have labels too.
    inertia_ : float
        The weighted sum of squared distances to the centres, without the outliers.
    n_iter_ : int
        The passes or sweeps, whichever were more, of the best start. `max_iter` means cut short.
    p_ : float or None
        The p in use; None for the other metrics.
    p_evidence_ : dict of arrays, or None
        What "auto" found for each candidate p.
    grid_ : array of shape (points,)
        The grid in use.
    eigenvalues_, eigenfunctions_ : arrays
        The covariance operator's positive eigenvalues, descending, and their eigenfunctions.
        Both are empty for "l2", which needs no covariance. With shape features, they are those of
        the features.

    Examples
    --------
    >>> X, y, grid = fmk.datasets.make_paper_case("iv", random_state=0)
    >>> model = fmk.FunctionalKMeans(2, grid=grid, random_state=0).fit(X)
    >>> fmk.match_labels(y, model.labels_).accuracy
    1.0
    """

    def __init__(
        self,
        n_clusters: int | str | Sequence[int] = 2,
        *,
        features: str = "values",
        normalize: str | None = None,
        missing: str = "raise",
        metric: str = "mahalanobis",
        p: float | str = "auto",
        n_components: int = 3,
        convention: str = "exact",
        derivative_weight: float = 0.0,
        grid: GridLike = None,
        channel_axis: int = -1,
        channel_weights: Any = None,
        trim: float | str = 0.0,
        outlier_cut: float = 4.0,
        algorithm: str = "hartigan",
        init: Any = "k-means++",
        n_init: int | str = "auto",
        max_iter: int = 300,
        tol: float = 0.0,
        decay: float = 0.0,
        n_threads: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.features = features
        self.normalize = normalize
        self.missing = missing
        self.metric = metric
        self.p = p
        self.n_components = n_components
        self.convention = convention
        self.derivative_weight = derivative_weight
        self.grid = grid
        self.channel_axis = channel_axis
        self.channel_weights = channel_weights
        self.trim = trim
        self.outlier_cut = outlier_cut
        self.algorithm = algorithm
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.decay = decay
        self.n_threads = n_threads
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: CurvesLike, y: object = None, sample_weight: Any = None) -> "FunctionalKMeans":
        """Cluster the curves. `y` is ignored, and a weight of 2 counts as two copies."""
        curves = training_curves(self, X, sample_weight)
        self.__fmk_hold__(pipeline.fit(curves, Plan.for_clusters(vars(self), curves)))
        return self

    def partial_fit(
        self, X: CurvesLike, y: object = None, sample_weight: Any = None
    ) -> "FunctionalKMeans":
        """Move each centre to the running mean of its curves. A first batch gets a whole `fit`.

        The distance and the clusters' numbers stay as they are. Curves that `is_outlier` flags move
        no centre. `labels_` and `outliers_` then describe this batch, while `inertia_`, `n_iter_`
        and the medoids remain those of the fit. A batch that raises changes nothing.
        """
        ks, decay = candidates_for_k(self.n_clusters), checked_decay(self.decay)
        if "_fit" not in vars(self):
            stream.check_first_batch(curves := training_curves(self, X, sample_weight), ks[0])
            self.__fmk_hold__(pipeline.fit(curves, Plan.for_clusters(vars(self), curves)))
            return self
        model, curves = model_and_curves(self, X, sample_weight)
        stream.check_batch(curves, model, ks, self.trim)
        settings = StreamSettings(decay, checked_trim(self.trim), checked_cut(self.outlier_cut))
        self.__fmk_hold__(stream.updated(self.__fmk_fit__(), curves, settings))
        return self

    def fit_predict(self, X: CurvesLike, y: object = None, sample_weight: Any = None) -> Any:
        """Cluster the curves, and return their labels."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def predict(self, X: CurvesLike) -> Any:
        """Return each curve's nearest centre; lazily for a Dask array."""
        model, curves = model_and_curves(self, X)
        return curves.apply(model.predict, np.int32)

    def predict_proba(self, X: CurvesLike) -> Any:
        """Return each curve's membership of each cluster; lazily for a Dask array.

        A row sums to 1, and is largest at `predict`'s label. It ranks curves by doubt, and is no
        calibrated probability.
        """
        model, curves = model_and_curves(self, X)
        return curves.apply(model.memberships, np.float64, model.n_clusters)

    def transform(self, X: CurvesLike) -> Any:
        """Return each curve's distance to each centre; lazily for a Dask array."""
        model, curves = model_and_curves(self, X)
        return curves.apply(model.distances, np.float64, model.n_clusters)

    def score(self, X: CurvesLike, y: object = None, sample_weight: Any = None) -> float:
        """Return minus the weighted sum of squared distances to the nearest centres.

        Every curve counts, outliers too.
        """
        model, curves = model_and_curves(self, X, sample_weight)
        return 0.0 - model.inertia(curves)

    def score_samples(self, X: CurvesLike) -> Any:
        """Return a score a curve, lower for the more unusual; lazily for a Dask array.

        With `trim` it is minus a robust z-score, and otherwise minus the distance to the centre.
        """
        model, curves = model_and_curves(self, X)
        return -curves.apply(model.outlyingness, np.float64)

    def is_outlier(self, X: CurvesLike) -> Any:
        """Return whether `trim` would leave each curve out; lazily for a Dask array."""
        model, curves = model_and_curves(self, X)
        return curves.apply(model.is_outlier, np.bool_)

    def outlier_reasons(self, X: CurvesLike) -> Any:
        """Return the name of each curve's most unusual measure; lazily for a Dask array."""
        model, curves = model_and_curves(self, X)
        if not model.detector:
            raise ValueError(
                'only a model with trim has measures of outliers; fit with trim="auto"'
            )
        return curves.apply(model.outlier_reasons, MEASURES.dtype)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model for `fmk.load`. An old file is replaced whole or not at all."""
        save_fit(Path(path), self.__fmk_fit__(), self.get_params())

    def __fmk_hold__(self, fit: Fit) -> None:
        super().__fmk_hold__(fit)
        model = fit.model
        self.cluster_centers_ = model.centre_curves.reshape(-1, *model.layout.shape).copy()
        self.labels_, self.medoid_indices_ = fit.labels.copy(), copy(fit.medoids)
        self.inertia_, self.n_iter_ = fit.inertia, fit.n_iter
        is_trimmed = fit.outliers is not None
        self.outliers_ = copy(fit.outliers) if is_trimmed else np.zeros(len(fit.labels), bool)
        self.n_clusters_ = self._n_features_out = model.n_clusters


def load(path: str | os.PathLike[str]) -> FunctionalKMeans:
    """Read a model that `FunctionalKMeans.save` wrote. No code from the file is ever run.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(random_state=0).X
    >>> fmk.FunctionalKMeans(3, p=10.0).fit(X).save("model.fmk")
    >>> fmk.load("model.fmk").cluster_centers_.shape
    (3, 150)
    """
    with opened_fit(Path(path)) as (fit, parameters):
        estimator = FunctionalKMeans(**parameters)
    estimator.__fmk_hold__(fit)
    return estimator


def clusters_of(model: Any) -> Fit:
    """The fit of an estimator that has clusters."""
    fit = fit_of(model)
    if not isinstance(model, FunctionalKMeans):
        raise TypeError(f"model must be a fitted FunctionalKMeans; got {type(model).__name__}")
    return fit
