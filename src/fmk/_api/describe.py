"""Describes the clusters of a fitted model."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from .._analysis.description import Description
from .._analysis.nesting import linkage_of, overlap_of
from .._analysis.profiles import (
    means_and_separation,
    quantile_curves,
    quantile_sample_size,
    stratified_sample,
)
from .._analysis.stability import (
    blind_features,
    refit_plan,
    sample_weights,
    stability,
    stability_sample,
)
from .._data.curves import NO_WEIGHTS, weights_or_ones
from .._runtime.checks import draw_seed, real_number, whole_number
from .._runtime.progress import progress_bar
from .._runtime.types import CurvesLike, Floats, Seed
from .._trajectories.description import TrajectoryDescription, describe_mixture
from .estimator import labels_and_outliers, model_and_curves
from .kmeans import FunctionalKMeans, clusters_of
from .trajectory_mixture import TrajectoryMixture, visits_for

# Enough curves to find a typical one, about which sums lose no digits.
_ANCHOR_SAMPLE = 16


@overload
def describe(model: FunctionalKMeans, X: CurvesLike, **options: Any) -> Description: ...
@overload
def describe(model: TrajectoryMixture, X: Any) -> TrajectoryDescription: ...
def describe(  # type: ignore[misc]
    model: FunctionalKMeans | TrajectoryMixture,
    X: CurvesLike,
    *,
    levels: Sequence[float] = (0.1, 0.5, 0.9),
    n_resamples: int = 20,
    random_state: Seed = 0,
    verbose: bool | None = None,
    sample_weight: Any = None,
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

    Returns
    -------
    Description or TrajectoryDescription
        Print it for a summary. Sizes, means and separation come from all the curves. On large
        data the quantiles, the stability and the overlap come from a sample, and the summary says
        so.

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
        return describe_mixture(model.__fmk_fit__(), visits, model.predict_proba(visits))
    fit = clusters_of(model)
    fitted, curves = model_and_curves(model, X, sample_weight)
    if not len(curves):
        raise ValueError("X has no curves to describe; at least 1 is needed")
    checked_levels = _checked_levels(levels)
    n_resamples = whole_number("n_resamples", n_resamples, least=0)
    rng = np.random.default_rng(draw_seed(random_state))
    layout, k = fitted.layout, fitted.n_clusters
    notes = [diagnosis.message for diagnosis in fit.diagnoses]

    with progress_bar("describing", model.verbose if verbose is None else verbose) as progress:
        labels, is_outlier = labels_and_outliers(model, curves)
        weights, n_skipped = weights_or_ones(curves), np.count_nonzero(labels < 0)
        labels[is_outlier | (weights == 0)] = -1
        counts = np.bincount(labels + 1, minlength=k + 1)[1:]
        sizes = np.bincount(labels + 1, weights, k + 1)[1:] if curves.weights.size else counts
        progress(0.2)
        most = quantile_sample_size(layout, k)
        drawn = stratified_sample(labels, np.full(k, most), rng)
        sampled = curves.take(drawn)
        members = (sampled.take(np.flatnonzero(labels[drawn] == j)) for j in range(k))
        quantiles = np.array(
            [quantile_curves(m.rows(), checked_levels, m.weights) for m in members]
        )
        if counts.max() > most:
            notes.append(
                f"the quantiles come from a sample of at most {most:,} curves of each cluster"
            )
        anchor = quantile_curves(sampled.rows()[:_ANCHOR_SAMPLE], np.array([0.5]), NO_WEIGHTS)[0]
        means, separation = means_and_separation(curves, labels, k, np.nan_to_num(anchor))
        progress(0.4)

        stabilities, overlap = np.full(k, np.nan), np.full((k, k), np.nan)
        if (drawn := stability_sample(labels, k, rng)).size:
            sampled = curves.take(drawn)
            judged = labels[drawn], sample_weights(sampled, labels[drawn], sizes)
            features, plan = blind_features(fitted, sampled), refit_plan(fitted, vars(model))
            overlap = overlap_of(fitted, features, *judged)
            if seeds := rng.integers(2**63, size=n_resamples).tolist():
                stabilities = stability(
                    plan, features, *judged, seeds, lambda share: progress(0.4 + 0.6 * share)
                )
        if drawn.size < counts.sum():
            notes.append(
                f"the stability and the overlap come from a sample of {drawn.size:,} curves"
            )
    if n_skipped:
        notes.append(
            f"skipped {n_skipped:,} of the {len(curves):,} curves, which cannot be measured"
        )
    if not fitted.features.follows_time:
        notes.append("these are clusters by shape, whose plain means can be blurred; see fmk.align")
    return Description(
        sizes,
        means.reshape(k, *layout.shape),
        quantiles.reshape(k, len(checked_levels), *layout.shape),
        checked_levels,
        separation.reshape(layout.shape),
        stabilities,
        int(np.count_nonzero(is_outlier & (weights > 0))),
        layout.grid.copy(),
        tuple(notes),
        layout,
        overlap,
        linkage_of(fitted),
    )


def _checked_levels(levels: Any) -> Floats:
    checked = np.array([real_number("each of levels", level) for level in np.atleast_1d(levels)])
    if not checked.size or checked.max() > 1:
        raise ValueError(f"levels must be at least one number from 0 to 1; got {levels!r}")
    return checked
