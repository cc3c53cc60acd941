"""Describes the clusters of a fitted model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._analysis.description import Description
from .._analysis.profiles import (
    means_and_separation,
    quantile_curves,
    quantile_sample_size,
    stratified_sample,
)
from .._analysis.stability import refit_plan, stability, stability_sample
from .._data.curves import Input
from .._model.model import Model
from .._runtime.checks import draw_seed, real_number, whole_number
from .._runtime.progress import progress_bar
from .._runtime.types import CurvesLike, Floats, Labels, Seed
from .estimator import model_and_curves
from .kmeans import FunctionalKMeans, clusters_of

# Enough curves to find a typical one, about which sums lose no digits.
_ANCHOR_SAMPLE = 16


def describe(
    model: FunctionalKMeans,
    X: CurvesLike,
    *,
    levels: Sequence[float] = (0.1, 0.5, 0.9),
    n_resamples: int = 20,
    random_state: Seed = 0,
    verbose: bool | None = None,
) -> Description:
    """Describe each cluster: its size, its typical curves and its stability.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted model.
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

    Returns
    -------
    Description
        Print it for a summary. Sizes, means and separation come from all the curves. On large
        data the quantiles and the stability come from a sample, and the summary says so.

    See Also
    --------
    align : Sharp mean curves for clusters whose curves are shifted in time.
    fmk.plot.profiles, fmk.plot.separation : Draw the result.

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
    fit = clusters_of(model)
    fitted, curves = model_and_curves(model, X)
    if not len(curves):
        raise ValueError("X has no curves to describe; at least 1 is needed")
    checked_levels = _checked_levels(levels)
    n_resamples = whole_number("n_resamples", n_resamples, least=0)
    rng = np.random.default_rng(draw_seed(random_state))
    layout, k = fitted.layout, fitted.n_clusters
    notes = [diagnosis.message for diagnosis in fit.diagnoses]

    with progress_bar("describing", model.verbose if verbose is None else verbose) as progress:
        labels = labels_without_outliers(fitted, curves)
        sizes = np.bincount(labels[labels >= 0], minlength=k)
        progress(0.2)
        most = quantile_sample_size(layout, k)
        drawn = stratified_sample(labels, np.full(k, most), rng)
        rows = curves.take(drawn).rows()
        quantiles = np.array(
            [quantile_curves(rows[labels[drawn] == j], checked_levels) for j in range(k)]
        )
        if sizes.max() > most:
            notes.append(
                f"the quantiles come from a sample of at most {most:,} curves of each cluster"
            )
        anchor = np.nan_to_num(quantile_curves(rows[:_ANCHOR_SAMPLE], np.array([0.5]))[0])
        means, separation = means_and_separation(curves, labels, k, anchor)
        progress(0.4)

        stabilities, drawn = np.full(k, np.nan), stability_sample(labels, sizes, rng)
        if n_resamples and drawn.size:
            seeds = rng.integers(2**63, size=n_resamples).tolist()
            stabilities = stability(
                fitted,
                refit_plan(fitted, vars(model)),
                curves.take(drawn),
                labels[drawn],
                sizes,
                seeds,
                lambda share: progress(0.4 + 0.6 * share),
            )
            if drawn.size < sizes.sum():
                notes.append(f"the stability comes from a sample of {drawn.size:,} curves")
    if fitted.shape:
        notes.append("these are clusters by shape, whose plain means can be blurred; see fmk.align")
    return Description(
        sizes,
        means.reshape(k, *layout.shape),
        quantiles.reshape(k, len(checked_levels), *layout.shape),
        checked_levels,
        separation.reshape(layout.shape),
        stabilities,
        int(np.count_nonzero(labels < 0)),
        layout.grid.copy(),
        tuple(notes),
        layout,
    )


def labels_without_outliers(model: Model, curves: Input) -> Labels:
    """Each curve's label, or -1 if the model flags it."""
    labels = np.array(curves.apply(model.predict, np.int32))
    if model.detector:
        labels[np.asarray(curves.apply(model.is_outlier, np.bool_))] = -1
    return labels


def _checked_levels(levels: Any) -> Floats:
    checked = np.array([real_number("each of levels", level) for level in np.atleast_1d(levels)])
    if not checked.size or checked.max() > 1:
        raise ValueError(f"levels must be at least one number from 0 to 1; got {levels!r}")
    return checked
