"""The k-means estimator."""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from sklearn.base import ClusterMixin

from .._fit import pipeline, stream
from .._fit.plan import Plan, candidates_for_k, checked_cut, checked_decay, checked_trim
from .._fit.stream import StreamSettings
from .._fit.warm_start import check_changes
from .._model.archive import Target
from .._model.fit import Fit
from .._model.saving import save_fit
from .._outliers.residuals import MEASURES
from .._runtime.blas import serial_blas
from .._runtime.checks import true_or_false
from .._runtime.types import CurvesLike, GridLike, Seed
from .estimator import (
    CurveEstimator,
    fit_of,
    measurable,
    model_and_curves,
    results_for,
    training_curves,
)


class FunctionalKMeans(ClusterMixin, CurveEstimator):  # type: ignore[misc]
    """k-means for curves, under the generalised Mahalanobis distance.

    The distance shrinks the directions in which the curves vary most, so that a small but
    consistent difference can count. Its parameter p says how far that goes, and is chosen without
    labels.

    Wherever a method takes curves, they have the shape (n_curves, n_points), or (n_curves,
    n_points, n_channels). They may be an array, a memory-mapped file, a Dask array or a table.

    Parameters
    ----------
    n_clusters : int, "auto" or sequence of int, default=2
        The number of clusters. "auto" chooses it from 1 to 12, and goes on up to 48 for as long as
        more clusters stay apart. A sequence chooses among its values, up to 1,024.
    features : {"values", "shape", "auto"}, default="values"
        What the distance compares: the curves point by point, or how often small patterns occur in
        them, wherever they occur. "shape" suits curves that are not aligned in time, and takes
        curves of unequal length. "auto" chooses between the two. It takes shape for unequal
        lengths, and values for an uneven grid or for an option that only values have.
    normalize : {None, "center", "zscore", "mean", "max"}, default=None
        What to do to each channel of each curve, wherever the model reads curves: subtract its
        mean; also divide by its standard deviation; divide by its mean; or divide by its largest
        absolute value.
    missing : {"raise", "observed"}, default="raise"
        Whether NaN is an error, or a gap. A curve with gaps is measured on its observed values.
    metric : {"mahalanobis", "truncated", "l2"}, default="mahalanobis"
        The weight of a squared principal component score: 1 / (eigenvalue + 1 / p); or
        1 / eigenvalue for the first `n_components`, and 0 for the others; or 1.
    p : "auto" or float, default="auto"
        Small values approach the L2 distance, and large ones whiten the curves. On many long
        curves, "auto" keeps only the components that matter, which changes a distance by less than
        about 1%. A number always gives the exact distance.
    n_components : int, default=3
        The number of principal components that "truncated" keeps.
    convention : {"exact", "gmfd"}, default="exact"
        Whether to follow the paper's equations, or to give the numbers of the R package gmfd.
    derivative_weight : float, default=0.0
        Above 0, slopes count too: the inner product is ``<a, b> + derivative_weight * <a', b'>``.
        It has the units of the grid, squared.
    grid : array of shape (n_points,), optional
        The times of the points: numbers, datetimes or timedeltas, ascending or descending. By
        default it is the input's own grid if it has one, and otherwise evenly spaced on [0, 1].
    channel_axis : {-1, 1}, default=-1
        Pass 1 for curves of shape (n_curves, n_channels, n_points).
    channel_weights : "auto", "balanced", array of shape (n_channels,) or None, default="auto"
        Each channel's factor in the inner product. Where fmk also chooses p by values, "auto" finds
        weights that no channel's unit changes, and that favour smooth channels. Otherwise, and with
        None, they are all 1. "balanced" gives all channels the same total variance.
    trim : "gross", "auto" or float, default="gross"
        Which curves to leave out of the covariance, the choices and the centres. "gross" takes the
        strays, which lie grossly far from the rest and resemble no group; under
        ``algorithm="lloyd"`` or ``convention="gmfd"`` it takes none. "auto" takes all that are
        clearly unusual for their cluster. A share below 0.5 takes the most unusual, and 0 none.
    outlier_cut : float, default=4.0
        How many robust standard deviations make a curve clearly unusual, for ``trim="auto"``.
    algorithm : {"hartigan", "lloyd"}, default="hartigan"
        "hartigan" goes on while moving a curve, or splitting and merging clusters, lowers the
        objective. On many curves it searches a sample, and then iterates on all of them until no
        label changes. "lloyd" is plain k-means.
    init : {"k-means++", "random"} or array of `n_clusters` curves, default="k-means++"
        How the first centres of a start are drawn. An array is the only start.
    n_init : "auto" or int, default="auto"
        The number of starts of the final search. The trials behind ``p="auto"`` are not counted.
        "auto" takes up to 1,000 on few curves, until enough agree, and at most 20 on a sample of
        many.
    max_iter : int, default=300
        The most passes over the curves that one start may take. Reaching it gives a warning.
    tol : float, default=0.0
        Lloyd's passes stop once the centres' summed squared shift falls below `tol` times the
        curves' mean squared distance to their mean. At 0 they run until no label changes.
    decay : float, default=0.0
        The share of the past, from 0 to 1, that each `partial_fit` forgets.
    n_threads : int, optional
        By default, as many as the affinity mask, the container's quota and OMP_NUM_THREADS allow.
    random_state : int, RandomState or Generator, optional
        Seeds the sample, the shape features, the choices and the starts.
    verbose : bool, default=False
        Whether to show progress bars, which need tqdm.
    warm_start : bool, default=False
        If True, `fit` on a fitted or loaded model keeps its k, features, p, automatic channel
        weights and cluster numbers, and learns the covariance and the centres afresh. It warns if a
        cluster has emptied, or has moved so far that its number no longer means the same. It uses
        any other parameter's new value, or refuses it.
    invalid : {"raise", "skip"}, default="raise"
        What to do with a curve that is all missing, is infinite, or has gaps without
        ``missing="observed"``. With "skip" it takes no part, and gets the label -1 and NaN for its
        other results. It is no outlier.

    Attributes
    ----------
    labels_ : ndarray of shape (n_curves,)
        Each training curve's cluster. It always equals ``predict(X)``.
    cluster_centers_ : ndarray of `n_clusters_` curves
        The mean curves, in the input's layout. Under `normalize` they are in normalised units. With
        shape features, curves of other lengths are first stretched onto `grid_`, and the means of
        over 8,192 curves come from a sample.
    n_clusters_ : int
        The number of clusters, whether given or chosen.
    features_ : {"values", "shape"}
        The features, whether given or chosen.
    selection_ : dict of arrays, or None
        What each candidate for k and the features scored, in a form that `pandas.DataFrame` takes.
        None if neither was chosen. The columns are `features`, `n_clusters`, `p`, `z`,
        `has_clusters`, `diversity`, `crowding`, `score`, `merit`, `overlap`, `answer` and `chosen`.
        Rows with the same `answer` agree with the best of them by an index of 0.6 or more.
    p_ : float or None
        The p in use. None for the other metrics.
    p_evidence_ : dict of arrays, or None
        What each candidate for p scored. None if p was given. The columns are `p`, `dimension`,
        `separation`, `crowding`, `null_crowding`, `z`, `evenness` and `score`. `z` says by how many
        deviations the borders are emptier than chance. It has no rows if k is 1, or the curves are
        too few.
    channel_weights_ : ndarray of shape (n_channels,)
        The weights in use. Pass them with `p_` to get the same distance without a choice.
    medoid_indices_ : ndarray of shape (n_clusters,)
        For each cluster, the position in `X` of the member that is nearest to its centre. If a
        sample was searched, it is the nearest of the sampled members. None after loading a file of
        version 1.
    outliers_ : boolean ndarray of shape (n_curves,)
        The curves that `trim` left out. They have labels too.
    inertia_ : float
        The weighted sum of squared distances to the centres, without the outliers.
    n_iter_ : int
        The number of passes that the best start took.
    grid_ : ndarray of shape (n_points,)
        The grid in use.

    See Also
    --------
    describe : Explains the clusters of a fitted model.
    MahalanobisEmbedding : The same distance, for any other method.
    load : Reads a saved model.

    References
    ----------
    Martino, Ghiglietti, Ieva and Paganoni. A k-means procedure based on a Mahalanobis type distance
    for clustering multivariate functional data. arXiv:1708.00386.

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
        channel_weights: Any = "auto",
        trim: float | str = "gross",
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
        warm_start: bool = False,
        invalid: str = "raise",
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
        self.warm_start = warm_start
        self.invalid = invalid

    @serial_blas()
    def fit(self, X: CurvesLike, y: object = None, sample_weight: Any = None) -> "FunctionalKMeans":
        """Cluster the curves.

        Parameters
        ----------
        X : curves
            The training curves. They are not changed, and many curves are read in blocks.
        y : ignored
            Present for scikit-learn's pipelines.
        sample_weight : array of shape (n_curves,), optional
            A weight of 2 counts as two copies of the curve in the covariance, the centres and the
            search. The automatic choices and the rule for outliers see each curve once, whatever
            its weight above 0. By default, all weights are 1.

        Returns
        -------
        FunctionalKMeans
            This estimator, now fitted.
        """
        if true_or_false("warm_start", self.warm_start) and "_fit" in vars(self):
            old, curves = model_and_curves(self, X, sample_weight, self._model_parameters)
            check_changes(
                self.__fmk_changes__("channel_weights", "init", "n_init"), vars(self), old
            )
            fit = pipeline.refit(curves, Plan.for_clusters(vars(self), curves), old)
        else:
            curves = training_curves(self, X, sample_weight)
            fit = pipeline.fit(curves, Plan.for_clusters(vars(self), curves))
        self.__fmk_hold__(fit)
        return self

    @serial_blas()
    def partial_fit(
        self, X: CurvesLike, y: object = None, sample_weight: Any = None
    ) -> "FunctionalKMeans":
        """Update the model from a batch: move each centre to the running mean of its curves.

        A first batch gets a whole `fit`. After that, the distance and the clusters' numbers stay as
        they are, and curves that `is_outlier` flags move no centre. A batch that raises an error
        changes nothing.

        Parameters
        ----------
        X : curves
            The batch.
        y : ignored
            Present for scikit-learn's pipelines.
        sample_weight : array of shape (n_curves,), optional
            A weight of 2 counts as two copies of the curve. By default, all weights are 1.

        Returns
        -------
        FunctionalKMeans
            This estimator. `labels_` and `outliers_` now describe the batch, while `inertia_`,
            `n_iter_` and the medoids remain those of the fit.
        """
        ks, decay = candidates_for_k(self.n_clusters), checked_decay(self.decay)
        if "_fit" not in vars(self):
            curves = training_curves(self, X, sample_weight)
            stream.check_first_batch(curves, ks[0])
            self.__fmk_hold__(pipeline.fit(curves, Plan.for_clusters(vars(self), curves)))
            return self
        followed = ("n_clusters", "trim", "outlier_cut")
        model, curves = model_and_curves(self, X, sample_weight, followed)
        stream.check_batch(curves, model, Plan.for_distance(vars(self) | {"random_state": 0}))
        settings = StreamSettings(decay, checked_trim(self.trim), checked_cut(self.outlier_cut))
        valid = measurable(self, curves)
        fit = stream.updated(self.__fmk_fit__(), valid.curves, settings)
        built_in = self._fitted_parameters | {name: vars(self)[name] for name in followed}
        self.__fmk_hold__(valid.with_all_labels(fit))
        self._fitted_parameters = built_in
        return self

    def fit_predict(self, X: CurvesLike, y: object = None, sample_weight: Any = None) -> Any:
        """Cluster the curves, and return their labels.

        Parameters
        ----------
        X : curves
            The training curves.
        y : ignored
            Present for scikit-learn's pipelines.
        sample_weight : array of shape (n_curves,), optional
            A weight of 2 counts as two copies of the curve. By default, all weights are 1.

        Returns
        -------
        ndarray of shape (n_curves,)
            The same as `labels_`.
        """
        return self.fit(X, sample_weight=sample_weight).labels_

    def predict(self, X: CurvesLike) -> Any:
        """Label each curve by its nearest centre.

        Parameters
        ----------
        X : curves
            Curves on the fitted grid. For a Dask array, the result is lazy.

        Returns
        -------
        ndarray of shape (n_curves,)
            Labels from 0 to ``n_clusters_ - 1``.

        See Also
        --------
        predict_proba : How sure each label is.
        """
        model, curves = model_and_curves(self, X)
        return results_for(self, curves, model.predict, np.int32)

    def predict_proba(self, X: CurvesLike) -> Any:
        """Say how strongly each curve belongs to each cluster.

        Parameters
        ----------
        X : curves
            Curves on the fitted grid. For a Dask array, the result is lazy.

        Returns
        -------
        ndarray of shape (n_curves, n_clusters)
            Each row sums to 1, and is largest at the label that `predict` gives. The values rank
            curves by doubt, but are not calibrated probabilities.
        """
        model, curves = model_and_curves(self, X)
        return results_for(self, curves, model.memberships, np.float64, model.n_clusters)

    @serial_blas()
    def transform(self, X: CurvesLike) -> Any:
        """Measure each curve's distance to each centre.

        Parameters
        ----------
        X : curves
            Curves on the fitted grid. For a Dask array, the result is lazy.

        Returns
        -------
        ndarray of shape (n_curves, n_clusters)
            The distances, not squared.
        """
        model, curves = model_and_curves(self, X)
        return results_for(self, curves, model.distances, np.float64, model.n_clusters)

    @serial_blas()
    def score(self, X: CurvesLike, y: object = None, sample_weight: Any = None) -> float:
        """Measure how well the centres fit the curves.

        Parameters
        ----------
        X : curves
            Curves on the fitted grid. Every one counts, outliers too.
        y : ignored
            Present for scikit-learn's pipelines.
        sample_weight : array of shape (n_curves,), optional
            A weight of 2 counts as two copies of the curve. By default, all weights are 1.

        Returns
        -------
        float
            Minus the weighted sum of squared distances to the nearest centres. Scores under
            different values of p cannot be compared.
        """
        model, curves = model_and_curves(self, X, sample_weight)
        return 0.0 - model.inertia(measurable(self, curves).curves)

    @serial_blas()
    def score_samples(self, X: CurvesLike) -> Any:
        """Score how ordinary each curve is.

        Parameters
        ----------
        X : curves
            Curves on the fitted grid. For a Dask array, the result is lazy.

        Returns
        -------
        ndarray of shape (n_curves,)
            Lower for a more unusual curve. It is minus the distance to the nearest centre, or with
            "auto" or a share as `trim`, minus a robust z-score.

        See Also
        --------
        is_outlier, outlier_reasons
        """
        model, curves = model_and_curves(self, X)
        return -results_for(self, curves, model.outlyingness, np.float64)

    @serial_blas()
    def is_outlier(self, X: CurvesLike) -> Any:
        """Say whether `trim` would leave each curve out.

        Parameters
        ----------
        X : curves
            Curves on the fitted grid. For a Dask array, the result is lazy.

        Returns
        -------
        boolean ndarray of shape (n_curves,)
            All False for a model that keeps every curve.

        See Also
        --------
        score_samples, outlier_reasons
        """
        model, curves = model_and_curves(self, X)
        return results_for(self, curves, model.is_outlier, np.bool_)

    @serial_blas()
    def outlier_reasons(self, X: CurvesLike) -> Any:
        """Name what is most unusual about each curve.

        Parameters
        ----------
        X : curves
            Curves on the fitted grid. For a Dask array, the result is lazy.

        Returns
        -------
        ndarray of str, of shape (n_curves,)
            "size" for a wrong gain or offset, "peak" for a spike, "step" for noise or a jump, or
            "length" for a short curve. With "auto" or a share as `trim`, there is no "length", but
            "stillness" for a stuck sensor and "distance" for an odd shape. Every curve gets a name,
            whether it is an outlier or not.

        See Also
        --------
        is_outlier, score_samples
        """
        model, curves = model_and_curves(self, X)
        if not model.flags_outliers:
            raise ValueError(
                "this model keeps every curve, so it has no measures of outliers; fit with "
                'trim="auto"'
            )
        return results_for(self, curves, model.outlier_reasons, MEASURES.dtype)

    def save(self, path: Target) -> None:
        """Write the fitted model to a file, which Python and C++ can load.

        Parameters
        ----------
        path : str, path or binary file object
            The file. An old one at a path is replaced whole, or not at all.

        See Also
        --------
        fmk.load : Reads the file.
        """
        save_fit(path, self.__fmk_fit__(), self.__fmk_saved_parameters__())

    def __fmk_check_parameters__(self, *used: str) -> None:
        super().__fmk_check_parameters__(*used)
        state = vars(self).copy()  # in one step, since another thread may be in `partial_fit`
        if not np.array_equal(np.ravel(state["cluster_centers_"]), state["_centres"].ravel()):
            raise ValueError(
                "cluster_centers_ has been changed by hand, but the model is more than its "
                "centres; to reorder or replace them, pass them as init to a new FunctionalKMeans, "
                "and fit it"
            )

    def __fmk_hold__(self, fit: Fit) -> None:
        super().__fmk_hold__(fit)
        model = fit.model
        centres = model.centre_curves.reshape(-1, *model.layout.shape)
        self.__dict__.update(cluster_centers_=centres.copy(), _centres=model.centre_curves)
        self.labels_, self.medoid_indices_ = fit.labels.copy(), copy(fit.medoids)
        self.inertia_, self.n_iter_ = fit.inertia, fit.n_iter
        is_trimmed = fit.outliers is not None
        self.outliers_ = copy(fit.outliers) if is_trimmed else np.zeros(len(fit.labels), bool)
        self.n_clusters_ = self._n_features_out = model.n_clusters


def clusters_of(model: Any) -> Fit:
    """The fit of an estimator that has clusters."""
    fit = fit_of(model)
    if not isinstance(model, FunctionalKMeans):
        raise TypeError(f"model must be a fitted FunctionalKMeans; got {type(model).__name__}")
    return fit
