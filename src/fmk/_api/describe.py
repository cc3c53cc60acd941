"""Describes the clusters of a fitted model."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from .._analysis.describing import Request, describe_clusters
from .._analysis.description import Description
from .._analysis.stability import refit_plan
from .._runtime.blas import serial_blas
from .._runtime.checks import draw_seed, real_number, whole_number
from .._runtime.progress import progress_bar
from .._runtime.types import CurvesLike, Floats, Seed
from .._trajectories.description import TrajectoryDescription, describe_mixture
from .estimator import labels_and_outliers, model_and_curves
from .kmeans import FunctionalKMeans, clusters_of
from .trajectory_mixture import TrajectoryMixture, probabilities_of, visits_for


@overload
def describe(model: FunctionalKMeans, X: CurvesLike, **options: Any) -> Description: ...
@overload
def describe(model: TrajectoryMixture, X: Any) -> TrajectoryDescription: ...
@serial_blas()  # type: ignore[misc]
def describe(
    model: FunctionalKMeans | TrajectoryMixture,
    X: CurvesLike,
    *,
    levels: Sequence[float] = (0.1, 0.5, 0.9),
    n_resamples: int = 20,
    random_state: Seed = 0,
    verbose: bool | None = None,
    sample_weight: Any = None,
    channel_names: Sequence[str] | None = None,
) -> Description | TrajectoryDescription:
    """Describe each cluster: its size, its typical curves, its stability and what it touches.

    Parameters
    ----------
    model : FunctionalKMeans or TrajectoryMixture
        A fitted model. A mixture takes only `X`, and none of the options below.
    X : curves
        The training curves, or any others that the model can label. Curves of unequal length are
        stretched onto the model's grid.
    levels : sequence of float, default=(0.1, 0.5, 0.9)
        The levels of the quantile curves.
    n_resamples : int, default=20
        The number of bootstrap refits behind `stability`. With 0, that is NaN.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the samples and the refits.
    verbose : bool, optional
        Whether to show progress bars. By default, as the model does.
    sample_weight : array of shape (n_curves,), optional
        A weight of 2 counts as two copies of the curve. Pass those that the model was fitted with.
    channel_names : sequence of str, optional
        A name for each channel, in the summary and in the pictures of the result.

    Returns
    -------
    Description or TrajectoryDescription
        Print it for a summary. Sizes, means and separation come from all the curves. On large
        data the quantiles, the stability and the overlap come from a sample, and the summary says
        so. For a model that normalises, the summary is about the normalised curves.

    See Also
    --------
    align : Sharp mean curves for clusters whose curves are shifted in time.
    alternatives : Other answers that the curves support.
    fmk.plot.profiles, fmk.plot.separation, fmk.plot.tree : Draw the result.

    References
    ----------
    Hennig (2007). Cluster-wise assessment of cluster stability. Computational Statistics and Data
    Analysis 52, 258-271.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(90, n_clusters=3, separation=5, random_state=0).X
    >>> description = fmk.describe(fmk.FunctionalKMeans(3, random_state=0).fit(X), X)
    >>> description.sizes, description.stability
    (array([30, 30, 30]), array([1., 1., 1.]))
    """
    if isinstance(model, TrajectoryMixture):
        if sample_weight is not None:
            raise ValueError("a TrajectoryMixture has no weights; leave sample_weight out")
        if not len(visits := visits_for(model, X)):
            raise ValueError("X has no subjects to describe; at least 1 is needed")
        return describe_mixture(model.__fmk_fit__(), visits, probabilities_of(model, visits))
    fit = clusters_of(model)
    fitted, curves = model_and_curves(model, X, sample_weight)
    if not len(curves):
        raise ValueError("X has no curves to describe; at least 1 is needed")
    request = Request(
        _checked_levels(levels),
        whole_number("n_resamples", n_resamples, least=0),
        draw_seed(random_state),
        refit_plan(fitted, vars(model)),
        fitted.layout.with_channel_names(channel_names),
    )
    with progress_bar("describing", model.verbose if verbose is None else verbose) as progress:
        return describe_clusters(
            fit, curves, *labels_and_outliers(model, curves), request, progress
        )


def _checked_levels(levels: Any) -> Floats:
    checked = np.array([real_number("each of levels", level) for level in np.atleast_1d(levels)])
    if not checked.size or checked.max() > 1:
        raise ValueError(f"levels must be at least one number from 0 to 1; got {levels!r}")
    return checked
