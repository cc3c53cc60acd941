"""The k-means estimator."""

import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import ClusterMixin
from sklearn.exceptions import ConvergenceWarning

from ._auto_p import Evidence
from ._blas import serial_blas
from ._distance.decomposition import Decomposition
from ._distance.known_points import KnownPoints
from ._distance.settings import DistanceSettings
from ._distance.space import Space
from ._estimator import CurveEstimator, given_or_chosen_p
from ._input.curves import Curves
from ._input.read import AnyCurves
from ._progress import progress_bar
from ._search import Outcome, SearchSettings, require_room_for_search, search
from ._types import CurvesLike, GridLike, Seed


class FunctionalKMeans(ClusterMixin, CurveEstimator):  # type: ignore[misc]
    """k-means for curves, under the generalised Mahalanobis distance.

    Parameters
    ----------
    n_clusters : int
        The number of clusters.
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
    algorithm : {"hartigan", "lloyd"}
        Hartigan's method goes on until no single curve's move lowers the objective.
    init : {"k-means++", "random"} or array of `n_clusters` curves
        How starts are drawn. An array is the single start.
    n_init : "auto" or int
        The number of starts. "auto" takes up to 1,000 on small data and as few as 1 on large.
    max_iter : int
        The most Lloyd passes, and the most Hartigan sweeps, that one start may take.
    tol : float
        Lloyd's passes stop once the centres' summed squared shift falls below `tol` times the
        curves' mean squared distance to their mean. At 0 they run until no label changes.
    n_threads : int, optional
        By default, what the affinity mask, the container's quota and OMP_NUM_THREADS allow.
    random_state : int, RandomState or Generator, optional
        Seeds the starts and the choice of p.
    verbose : bool
        Show progress bars; needs tqdm.

    Attributes
    ----------
    labels_ : array of shape (curves,)
        Always equal to ``predict(X)``.
    cluster_centers_ : array of `n_clusters` curves
        The mean curves, in the input's layout.
    inertia_ : float
        The weighted sum of squared distances to the centres.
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
        Both are empty for "l2", which needs no covariance.
    """

    def __init__(
        self,
        n_clusters: int = 2,
        *,
        metric: str = "mahalanobis",
        p: float | str = "auto",
        n_components: int = 3,
        convention: str = "exact",
        derivative_weight: float = 0.0,
        grid: GridLike = None,
        channel_axis: int = -1,
        channel_weights: Any = None,
        algorithm: str = "hartigan",
        init: Any = "k-means++",
        n_init: int | str = "auto",
        max_iter: int = 300,
        tol: float = 0.0,
        n_threads: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.p = p
        self.n_components = n_components
        self.convention = convention
        self.derivative_weight = derivative_weight
        self.grid = grid
        self.channel_axis = channel_axis
        self.channel_weights = channel_weights
        self.algorithm = algorithm
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.n_threads = n_threads
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: CurvesLike, y: object = None, sample_weight: Any = None) -> "FunctionalKMeans":
        """Cluster the curves. `y` is ignored, and a weight of 2 counts as two copies."""
        distance = DistanceSettings.of(self)
        curves = self._read_training(X, sample_weight)
        settings = self._search_settings(curves)
        with serial_blas:
            decomposition = Decomposition(curves, distance)
            k, seed = settings.n_clusters, settings.seed
            p, evidence = given_or_chosen_p(decomposition, distance, k, seed, self.verbose)
            # Supplied centres must be projected, which takes the eigenpairs.
            quick = settings.start is None and decomposition.without_eigenpairs(distance, p)
            space, known = quick or (decomposition.space(distance, p), None)
            return self._cluster(curves, decomposition, space, settings, evidence, known)

    def fit_predict(self, X: CurvesLike, y: object = None, sample_weight: Any = None) -> Any:
        """Cluster the curves, and return their labels."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def predict(self, X: CurvesLike) -> Any:
        """Return each curve's nearest centre; lazily for a Dask array."""
        curves = self._read(X)
        return curves.apply(self._centres.assign, np.int32)

    def transform(self, X: CurvesLike) -> Any:
        """Return each curve's distance to each centre; lazily for a Dask array."""
        curves = self._read(X)
        return curves.apply(self._centres.distances, np.float64, self._n_features_out)

    def score(self, X: CurvesLike, y: object = None, sample_weight: Any = None) -> float:
        """Return minus the weighted sum of squared distances to the nearest centres."""
        curves = self._read(X, sample_weight)
        return -self._centres.inertia(curves) if len(curves) else 0.0

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model for `fmk.load`. An old file is replaced whole or not at all."""
        from ._storage.model import save

        save(self, path)

    def _search_settings(self, curves: AnyCurves) -> SearchSettings:
        settings = SearchSettings.of(self, curves.layout)
        n = np.count_nonzero(curves.weights) if curves.weights.size else len(curves)
        if settings.n_clusters > n:
            raise ValueError(
                f"n_clusters={settings.n_clusters}, but there are only n_samples={n} curves"
                f"{' of positive weight' if n < len(curves) else ''}; ask for fewer clusters"
            )
        if isinstance(curves, Curves):
            width = self.n_components if self.metric == "truncated" else curves.layout.size
            require_room_for_search(curves, width)
        return settings

    def _cluster(
        self,
        curves: AnyCurves,
        decomposition: Decomposition,
        space: Space,
        settings: SearchSettings,
        evidence: Evidence | None = None,
        known: KnownPoints | None = None,
    ) -> "FunctionalKMeans":
        counted = decomposition.curves
        with progress_bar("clustering", self.verbose) as progress:
            if isinstance(counted, Curves):
                known = known or decomposition.known_points(space)
                outcome = search(counted, space, settings, known, progress)
            else:
                from ._dask.search import search_chunks

                outcome = search_chunks(counted, space, settings, progress)
        if isinstance(curves, Curves) and len(counted) < len(curves):
            outcome = replace(outcome, labels=outcome.centres.assign(curves))
        _warn_if_clusters_are_empty(outcome, settings)
        self._keep(outcome, evidence)
        return self

    def _keep(self, outcome: Outcome, evidence: Evidence | None) -> None:
        centres = self._centres = outcome.centres
        self._keep_space(centres.space, evidence)
        self._n_features_out = len(centres.rows)
        self.cluster_centers_ = centres.rows.reshape(-1, *centres.space.layout.shape).copy()
        self.labels_ = outcome.labels
        self.inertia_ = outcome.inertia
        self.n_iter_ = outcome.n_iter


def _warn_if_clusters_are_empty(outcome: Outcome, settings: SearchSettings) -> None:
    used = np.zeros(settings.n_clusters, bool)
    used[outcome.labels] = True
    if not used.all():
        cause = (
            "the search was cut short; raise max_iter"
            if outcome.n_iter == settings.max_iter
            else "there are too few distinct curves; ask for fewer clusters"
        )
        message = f"only {used.sum()} of the {used.size} clusters have curves: {cause}"
        warnings.warn(message, ConvergenceWarning, stacklevel=4)
