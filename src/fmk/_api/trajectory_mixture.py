"""The estimator for subjects who have a few visits each."""

from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import ClusterMixin

from .._fit.diagnoses.gathering import warn_of
from .._fit.plan import candidates_for_k
from .._model.archive import Target
from .._model.fit import Diagnosis
from .._read.times import Times, read_times, require_comparable
from .._read.visits import Trajectories
from .._runtime.blas import serial_blas
from .._runtime.checks import draw_seed, is_auto, one_of, real_number, whole_number
from .._runtime.threads import thread_count
from .._runtime.types import Array, Floats, GridLike, Labels, Seed
from .._trajectories.cohort import Effort
from .._trajectories.fitting import fit_trajectories
from .._trajectories.mixture import VARIANCES
from .._trajectories.model import EstimatedCurves, TrajectoryFit
from .._trajectories.reading import read_new_visits, read_visits
from .._trajectories.selection import Wishes
from .._trajectories.storage import save_mixture
from .estimator import Estimator

_AUTOMATIC_KS, _AUTOMATIC_BASES = tuple(range(1, 11)), (2, 3, 4, 6, 9)
# The defaults where k is given, which are those of lcmm.
_PLAIN = {"variances": "shared", "link": "identity"}
_RANDOM_EFFECTS = ("intercept", "slope")


class TrajectoryMixture(ClusterMixin, Estimator[TrajectoryFit]):  # type: ignore[misc]
    """Cluster subjects who have a few visits each, at times of their own.

    Each cluster has a smooth mean curve. A subject's own curve departs from its cluster's by random
    effects, and each value from that curve by noise. This is the latent class mixed model, and it
    is fitted by likelihood.

    Wherever a method takes subjects, they may be the result of `trajectories`, scikit-fda's
    FDataIrregular, or curves on `grid` in which NaN marks a missing value. Visits that lie outside
    the fitted range of times by more than 5% of it are left out with a warning, and so are values
    that lie grossly far from all others. If most visits do, they are refused.

    Parameters
    ----------
    n_clusters : int, "auto" or sequence of int, default=2
        The number of clusters. "auto" chooses it by BIC from 1 to 10, and a sequence among its
        values. fmk then also chooses what could fake a cluster: the `link` and the `variances`.
    n_basis : int or "auto", default="auto"
        The number of functions in a curve: 2 for a line, 3 for a parabola, and more for a cubic
        spline. "auto" chooses by BIC among 2, 3, 4, 6 and 9.
    rank : int or "auto", default="auto"
        The number of random effects, from 0 to `n_basis` times the number of channels.
    smoothing : float or "auto", default="auto"
        The penalty on the integral of each mean's squared second derivative, with the times scaled
        to [0, 1] and the values to unit variance. "auto" chooses it by BIC for a spline, and is 0
        for a line or a parabola.
    adjust_for : sequence of str, default=()
        Covariates that shift the values by the same amount in every cluster. They may change from
        visit to visit. Name them in `trajectories` too.
    membership : sequence of str, default=()
        Covariates of a subject that predict its cluster, by a multinomial logit.
    variances : {"shared", "effects", "noise", "both", "auto"}, optional
        What each cluster has of its own: nothing; a scale of the random effects; its noise; or both
        of those. "auto" chooses by BIC. The default is "auto" if k is chosen, and else "shared".
    link : {"identity", "log", "sqrt", "auto"}, optional
        The scale on which the values are modelled. "auto" chooses by BIC. It may shift the values,
        or take their distance below a ceiling. The default is "auto" if k is chosen, and else
        "identity". Curves and likelihoods stay in the data's units, but `coefficients_` do not.
    min_cluster_size : int, default=5
        Where k is chosen, a candidate with fewer subjects in a cluster is passed over.
    random_effects : {None, "intercept", "slope"}, default=None
        A random intercept, or an intercept and a slope, on each channel, whatever the means' basis.
        None leaves it to `rank`, whose effects may take any shape.
    grid : array of shape (n_points,), optional
        The times of the points, for curves that come as an array.
    channel_axis : {-1, 1}, default=-1
        Pass 1 for an array of shape (n_subjects, n_channels, n_points).
    n_init : int or "auto", default="auto"
        The number of starts of each search. "auto" takes 60 on up to 1,000 subjects, and fewer on
        more subjects or channels, down to 15. A k that is not chosen gets fewer too.
    max_iter : int, default=2000
        The most passes over the subjects that one start may take.
    tol : float, default=1e-7
        A start has converged once its log-likelihood rises by less than this for each subject.
    n_threads, random_state, verbose
        As in `FunctionalKMeans`, with the same defaults.

    Attributes
    ----------
    labels_ : ndarray of shape (n_subjects,)
        Each training subject's likeliest cluster. The clusters are numbered from the largest. A
        subject without a usable visit has -1.
    n_clusters_, n_basis_, rank_, smoothing_, variances_, link_
        The values in use, whether given or chosen. A link of the distance below a ceiling is called
        "reflected log" or "reflected sqrt".
    candidates_ : dict from int to TrajectoryMixture
        The best fitted model for each k that was tried. Above 5,000 subjects, those that were not
        chosen are fitted to a sample.
    weights_ : ndarray of shape (n_clusters,)
        Each cluster's share of the population.
    log_likelihood_ : float
        The total over the subjects, in the data's units, without any penalty.
    bic_, icl_, n_parameters_ : float
        The criteria, for which lower is better, and the effective number of parameters in them.
    converged_ : bool
        Whether the fit has converged. If not, it also warns.
    n_iter_ : int
        The number of passes that its last run took.
    selection_ : dict of arrays
        A row for each candidate that was fitted, in a form that `pandas.DataFrame` takes. Above
        5,000 subjects, its figures are those of a sample of 5,000. Beside the structure and the
        criteria, it has the relative `entropy`, the share of the `smallest_cluster`, and `n_starts`
        with the `n_best_starts` that reached its best. Those two are 0 for a candidate that only
        went on from a neighbouring structure.
    coefficients_ : dict of arrays
        The `term`, `cluster`, `estimate` and `standard_error` of each parameter, the `lower` and
        `upper` end of its 95% interval, and its `p_value`. They are in the data's units, after any
        link. Odds that the data set no bound to have an infinite error. A shared term has the
        cluster -1. The means and the random effects are listed where they are lines or parabolas,
        with intercepts at a time and covariates of 0. Timedeltas count in days, and datetimes in
        days since the first visit. The odds of membership and the scales of the effects are against
        the last cluster. A file before version 5 has no errors.

    See Also
    --------
    trajectories : Reads a table of visits.
    describe : The figures that a paper reports.
    FunctionalKMeans : For curves that have many points on one grid.

    References
    ----------
    Verbeke and Lesaffre (1996). A linear mixed-effects model with heterogeneity in the
    random-effects population. Journal of the American Statistical Association 91, 217-221.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> ids, times = np.arange(100).repeat(4), rng.uniform(0, 10, 400)
    >>> values = times * (ids % 2) + rng.normal(size=400)
    >>> visits = fmk.trajectories({"id": ids, "time": times, "value": values}, "id", "time")
    >>> fmk.TrajectoryMixture("auto", random_state=0).fit(visits).n_clusters_
    2
    """

    _model_parameters = (
        *("n_clusters", "n_basis", "rank", "smoothing"),
        *("adjust_for", "membership", "variances", "random_effects"),
        *("link", "min_cluster_size"),
    )

    def __init__(
        self,
        n_clusters: int | str | Sequence[int] = 2,
        *,
        n_basis: int | str = "auto",
        rank: int | str = "auto",
        smoothing: float | str = "auto",
        adjust_for: Sequence[str] = (),
        membership: Sequence[str] = (),
        variances: str | None = None,
        link: str | None = None,
        min_cluster_size: int = 5,
        random_effects: str | None = None,
        grid: GridLike = None,
        channel_axis: int = -1,
        n_init: int | str = "auto",
        max_iter: int = 2000,
        tol: float = 1e-7,
        n_threads: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_basis = n_basis
        self.rank = rank
        self.smoothing = smoothing
        self.adjust_for = adjust_for
        self.membership = membership
        self.variances = variances
        self.link = link
        self.min_cluster_size = min_cluster_size
        self.random_effects = random_effects
        self.grid = grid
        self.channel_axis = channel_axis
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.n_threads = n_threads
        self.random_state = random_state
        self.verbose = verbose

    @serial_blas()
    def fit(self, X: Any, y: object = None) -> "TrajectoryMixture":
        """Fit the mixture.

        Parameters
        ----------
        X : subjects
            The training subjects.
        y : ignored
            Present for scikit-learn's pipelines.

        Returns
        -------
        TrajectoryMixture
            This estimator, now fitted.
        """
        wishes, effort, seed = self._wishes(), self._effort(), draw_seed(self.random_state)
        visits, layout = read_visits(X, self.grid, self.channel_axis)
        fit, findings = fit_trajectories(visits, wishes, effort, seed, bool(self.verbose))
        warn_of(*(Diagnosis(own.kind, own.message + own.details) for own in findings))
        self.__fmk_hold__(replace(fit, layout=layout))
        return self

    def predict(self, X: Any) -> Labels:
        """Label each subject by its likeliest cluster.

        Parameters
        ----------
        X : subjects
            Any subjects, with the visits that they have so far.

        Returns
        -------
        ndarray of shape (n_subjects,)
            Labels from 0 to ``n_clusters_ - 1``, and -1 for a subject without a usable visit.
        """
        log_likelihoods, probabilities = self._posteriors(X)
        labels = np.where(np.isnan(log_likelihoods), -1, probabilities.argmax(axis=1))
        return labels.astype(np.int32)

    def predict_proba(self, X: Any) -> Floats:
        """Give each subject's probability of each cluster.

        Parameters
        ----------
        X : subjects
            Any subjects, with the visits that they have so far.

        Returns
        -------
        ndarray of shape (n_subjects, n_clusters)
            Each row sums to 1. A subject without any value gets the clusters' shares among subjects
            like it, which are `weights_` unless there is `membership`.
        """
        return self._posteriors(X)[1]

    def score_samples(self, X: Any) -> Floats:
        """Give each subject's log-likelihood.

        Parameters
        ----------
        X : subjects
            Any subjects.

        Returns
        -------
        ndarray of shape (n_subjects,)
            In the data's units. It depends on the number of visits too, and is NaN without any.
        """
        return self._posteriors(X)[0]

    def score(self, X: Any, y: object = None) -> float:
        """Give the subjects' mean log-likelihood, as scikit-learn's mixtures do.

        Parameters
        ----------
        X : subjects
            Any subjects.
        y : ignored
            Present for scikit-learn's pipelines.

        Returns
        -------
        float
            Higher is better. Subjects without a usable visit do not count.
        """
        return float(np.nanmean(self.score_samples(X)))

    @serial_blas()
    def mean_curves(self, grid: GridLike) -> EstimatedCurves:
        """Evaluate each cluster's mean curve.

        Parameters
        ----------
        grid : array of shape (n_points,)
            Times of the kind that the model was fitted on.

        Returns
        -------
        EstimatedCurves
            A named tuple of ``values, standard_errors``, with a curve for each cluster. The errors
            allow for the doubt about the labels, and grow where a cluster has few visits. With
            `adjust_for`, the curves stand at the covariates' means over the training visits, which
            its attribute `covariates` lists.
        """
        self.__fmk_check_parameters__()
        return self.__fmk_fit__().model.mean_curves(_read_points(grid, self))

    @serial_blas()
    def smooth(self, X: Any, grid: GridLike) -> EstimatedCurves:
        """Estimate each subject's own curve, from its visits and from the clusters.

        Parameters
        ----------
        X : subjects
            Any subjects, with the visits that they have so far.
        grid : array of shape (n_points,)
            Times of the kind that the model was fitted on.

        Returns
        -------
        EstimatedCurves
            A named tuple of ``values, standard_errors``, with a curve for each subject. The errors
            are those of the curve, without the noise of a single measurement. A subject's
            adjustments hold from each visit until its next.
        """
        model, visits = self.__fmk_fit__().model, visits_for(self, X)
        return model.smooth(visits, _read_points(grid, self), thread_count(self.n_threads))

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
        save_mixture(path, self.__fmk_fit__(), self.__fmk_saved_parameters__())

    @property
    def candidates_(self) -> dict[int, "TrajectoryMixture"]:
        """The best fitted model for each k that was tried."""
        fit, models = self.__fmk_fit__(), {}
        for k, own in sorted((fit.rivals | {self.n_clusters_: fit}).items()):
            kinds = {name: _setting(name, self._fitted_parameters) for name in _PLAIN}
            models[k] = TrajectoryMixture(**self._fitted_parameters | kinds | {"n_clusters": k})
            models[k].__fmk_hold__(replace(own, layout=fit.layout, rivals={}))
        return models

    def __fmk_hold__(self, fit: TrajectoryFit) -> None:
        mixture, summary = fit.model.mixture, fit.summary
        super().__fmk_hold__(fit)
        self.labels_, self.weights_ = fit.labels.copy(), fit.model.shares.copy()
        self.n_clusters_, self.n_basis_ = mixture.k, fit.model.basis.size
        self.rank_, self.smoothing_ = mixture.rank, summary.smoothing
        self.log_likelihood_, self.n_parameters_ = summary.log_likelihood, summary.n_parameters
        self.bic_, self.icl_ = summary.bic, summary.icl
        self.converged_, self.n_iter_ = summary.converged, summary.n_iter
        self.variances_, self.link_ = mixture.variances, fit.model.units.link.name
        self.selection_, self.coefficients_ = deepcopy((fit.selection, fit.coefficients))
        self._show_input(fit.layout)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _posteriors(self, X: Any) -> tuple[Floats, Floats]:
        model = self.__fmk_fit__().model
        return model.posteriors(visits_for(self, X), thread_count(self.n_threads))

    def _wishes(self) -> Wishes:
        ks = _candidates_for_k(self.n_clusters)
        sizes: tuple[int, ...] = _AUTOMATIC_BASES
        rank = smoothing = None
        if not is_auto(self.n_basis):
            sizes = (whole_number("n_basis", self.n_basis, least=2, otherwise="'auto'"),)
        if not is_auto(self.rank):
            rank = whole_number("rank", self.rank, least=0, otherwise="'auto'")
        if not is_auto(self.smoothing):
            smoothing = real_number("smoothing", self.smoothing, otherwise="'auto'")
        variances = one_of("variances", _setting("variances", vars(self)), [*VARIANCES, "auto"])
        n_random = None
        if self.random_effects is not None:
            kind = one_of("random_effects", self.random_effects, _RANDOM_EFFECTS, otherwise="None")
            n_random = 1 + _RANDOM_EFFECTS.index(kind)
        return Wishes(
            ks,
            sizes,
            rank,
            smoothing,
            VARIANCES if variances == "auto" else (variances,),
            n_random,
            _covariate_names("adjust_for", self.adjust_for),
            _covariate_names("membership", self.membership),
            one_of("link", _setting("link", vars(self)), ("identity", "log", "sqrt", "auto")),
            whole_number("min_cluster_size", self.min_cluster_size),
        )

    def _effort(self) -> Effort:
        return Effort(
            None
            if is_auto(self.n_init)
            else whole_number("n_init", self.n_init, otherwise="'auto'"),
            whole_number("max_iter", self.max_iter),
            real_number("tol", self.tol),
            thread_count(self.n_threads),
        )


def visits_for(estimator: TrajectoryMixture, X: Any) -> Trajectories:
    """Subjects for a fitted estimator, with their channels checked against the fit's."""
    estimator.__fmk_check_parameters__()
    return read_new_visits(X, estimator.__fmk_fit__(), estimator.grid, estimator.channel_axis)


def probabilities_of(estimator: TrajectoryMixture, visits: Trajectories) -> Floats:
    """As `predict_proba`, for what `visits_for` has read."""
    return estimator.__fmk_fit__().model.posteriors(visits, thread_count(estimator.n_threads))[1]


def _candidates_for_k(n_clusters: Any) -> tuple[int, ...]:
    return _AUTOMATIC_KS if is_auto(n_clusters) else candidates_for_k(n_clusters)


def _setting(name: str, params: Mapping[str, Any]) -> Any:
    if params[name] is not None:
        return params[name]
    return "auto" if len(_candidates_for_k(params["n_clusters"])) > 1 else _PLAIN[name]


def _covariate_names(parameter: str, given: Any) -> tuple[str, ...]:
    if not isinstance(given, Collection):
        raise ValueError(f"{parameter} must be a list of covariates' names; got {given!r}")
    names = (given,) if isinstance(given, str) else tuple(map(str, given))
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{parameter} has the covariate {repeated[0]!r} twice; name it once")
    return names


def _read_points(grid: GridLike, estimator: TrajectoryMixture) -> Array:
    times, model = read_times(grid, "grid"), estimator.__fmk_fit__().model
    require_comparable(times, Times(times.values[:0], frozenset([model.zone or ""])))
    if times.values.ndim != 1 or not times.values.size or not np.isfinite(times.values).all():
        raise ValueError("grid must be a vector of at least one time, without missing ones")
    return times.values
