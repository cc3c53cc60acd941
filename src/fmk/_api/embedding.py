"""The distance as a transformer, for any other clusterer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._fit import pipeline
from .._fit.diagnoses.gathering import lacks_covariance
from .._fit.plan import Plan
from .._model.fit import Fit
from .._runtime.blas import serial_blas
from .._runtime.types import CurvesLike, GridLike, Seed
from .._runtime.warn import warn
from .estimator import CurveEstimator, model_and_curves, results_for, training_curves


class MahalanobisEmbedding(CurveEstimator):
    """Map curves to vectors whose Euclidean distances are the curves' distances.

    This hands fmk's distance to any other method. It holds for any two curves, whether `fit` saw
    them or not. So a vector has as many coordinates as a curve has values, or shape features,
    except under "truncated".

    Parameters
    ----------
    features, normalize, missing, metric, p, n_components, convention, derivative_weight
        As in `FunctionalKMeans`, with the same defaults. A curve with gaps is embedded with the
        filling that brings it nearest to the mean curve, or to a centre if `trim` is "auto" or a
        share.
    grid, channel_axis, channel_weights, trim, outlier_cut
        As in `FunctionalKMeans`, with the same defaults.
    n_clusters : int, "auto" or sequence of int, default=2
        The number of clusters that ``p="auto"`` and ``features="auto"`` look for, and within which
        `trim` judges a curve.
    n_threads, random_state, verbose, invalid
        As in `FunctionalKMeans`, with the same defaults.

    Attributes
    ----------
    p_, p_evidence_, channel_weights_, features_, selection_, outliers_, grid_
        As in `FunctionalKMeans`.

    See Also
    --------
    pairwise_distances : The matrix of these distances.

    Notes
    -----
    ``p="auto"`` suits distances from curves to cluster centres. A large p magnifies each curve's
    own noise, so that single curves all lie about equally far apart. For nearest neighbours, and
    for methods that rest on them, use ``metric="l2"`` or a small p.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(random_state=0).X
    >>> fmk.MahalanobisEmbedding(metric="truncated").fit_transform(X).shape
    (100, 3)
    """

    def __init__(
        self,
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
        n_clusters: int | str | Sequence[int] = 2,
        n_threads: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
        invalid: str = "raise",
    ) -> None:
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
        self.n_clusters = n_clusters
        self.n_threads = n_threads
        self.random_state = random_state
        self.verbose = verbose
        self.invalid = invalid

    @serial_blas()
    def fit(
        self, X: CurvesLike, y: object = None, sample_weight: Any = None
    ) -> "MahalanobisEmbedding":
        """Learn the distance from the curves' covariance.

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
        MahalanobisEmbedding
            This estimator, now fitted.
        """
        plan = Plan.for_distance(vars(self))
        curves = training_curves(self, X, sample_weight)
        fit = pipeline.fit(curves, plan)
        if message := lacks_covariance(fit.model, plan):
            warn(message)
        self.__fmk_hold__(fit)
        self.outliers_ = (
            np.zeros(len(curves), bool) if fit.outliers is None else fit.outliers.copy()
        )
        return self

    @serial_blas()
    def transform(self, X: CurvesLike) -> Any:
        """Map each curve to its vector.

        Parameters
        ----------
        X : curves
            Curves on the fitted grid. For a Dask array, the result is lazy.

        Returns
        -------
        ndarray of shape (n_curves, n_coordinates)
            The vectors.
        """
        model, curves = model_and_curves(self, X)
        return results_for(self, curves, model.embed, np.float64, model.space.metric.width)

    def __fmk_hold__(self, fit: Fit) -> None:
        super().__fmk_hold__(fit)
        self._n_features_out = fit.model.space.metric.width
