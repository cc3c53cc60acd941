"""The distance as a transformer, for any other clusterer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._fit import pipeline
from .._fit.diagnoses import lacks_covariance
from .._fit.plan import Plan
from .._model.fit import Fit
from .._runtime.types import CurvesLike, GridLike, Seed
from .._runtime.warn import warn
from .estimator import CurveEstimator, model_and_curves, training_curves


class MahalanobisEmbedding(CurveEstimator):
    """Maps curves to vectors whose Euclidean distances are the functional distances.

    That holds for any two curves, seen in `fit` or not. So the vectors have as many coordinates as
    a curve has values, or shape features, except under "truncated".

    Parameters
    ----------
    features, metric, p, n_components, convention, derivative_weight
        As in `FunctionalKMeans`.
    grid, channel_axis, channel_weights, trim
        As in `FunctionalKMeans`.
    n_clusters : int
        Used only by ``p="auto"``, which looks for the p that best shows this many clusters, and by
        `trim`, which judges a curve by its cluster.
    n_threads, random_state, verbose
        As in `FunctionalKMeans`.

    Attributes
    ----------
    p_, p_evidence_, outliers_, grid_, eigenvalues_, eigenfunctions_
        As in `FunctionalKMeans`.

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
        channel_weights: Any = None,
        trim: float | str = 0.0,
        outlier_cut: float = 4.0,
        n_clusters: int | str | Sequence[int] = 2,
        n_threads: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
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

    def fit(
        self, X: CurvesLike, y: object = None, sample_weight: Any = None
    ) -> "MahalanobisEmbedding":
        """Estimate the covariance. `y` is ignored, and a weight of 2 counts as two copies."""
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

    def transform(self, X: CurvesLike) -> Any:
        """Return a vector a curve; lazily for a Dask array."""
        model, curves = model_and_curves(self, X)
        return curves.apply(model.embed, np.float64, model.space.metric.get().width)

    def __fmk_hold__(self, fit: Fit) -> None:
        super().__fmk_hold__(fit)
        self._n_features_out = fit.model.space.metric.get().width
