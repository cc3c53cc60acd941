"""Says whether a batch of curves still looks like those that a model was fitted on."""

import numpy as np

from .._analysis.drift_batch import read_batch
from .._analysis.drift_checks import Distances, check_distances, check_means, check_shares
from .._analysis.drift_report import Drift
from .._fit.plan import skips_invalid
from .._runtime.types import CurvesLike
from .estimator import model_and_curves
from .kmeans import FunctionalKMeans, clusters_of


def drift(model: FunctionalKMeans, X: CurvesLike) -> Drift:
    """Check whether a batch still looks like the training curves, and say what has changed.

    It watches the clusters' shares, each cluster's mean, and the curves' distances to the centres.
    A change counts only if it is both beyond chance and large.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted or loaded model. The training curves are not needed. A file that an earlier release
        saved lacks their distances, so those are not checked.
    X : curves
        The batch, best of a hundred curves or more. It is read once.

    Returns
    -------
    Drift
        Print it for a summary, or ask its `has_drifted`.

    See Also
    --------
    fmk.plot.drift : Draws the result.
    FunctionalKMeans : Its `warm_start` refits a model that has drifted, and keeps its numbers.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(2000, 24, n_clusters=3, separation=3, random_state=0).X
    >>> model = fmk.FunctionalKMeans(3, random_state=0).fit(X[:1000])
    >>> fmk.drift(model, X[1000:]).has_drifted, fmk.drift(model, 1.2 * X[1000:]).has_drifted
    (False, True)
    """
    fit = clusters_of(model)
    fitted, curves = model_and_curves(model, X)
    if not len(curves):
        raise ValueError("X has no curves to check; at least 1 is needed")
    batch, notes = read_batch(fitted, curves, skips_invalid(model.invalid)), []
    if fit.baseline:
        baseline = fit.baseline.get()
        expected, n_expected = baseline.shares, baseline.n_curves
        distances = check_distances(baseline, batch)
    else:
        expected, n_expected = fitted.sizes / fitted.sizes.sum(), len(fit.labels)
        distances = Distances(np.nan, np.nan, np.nan, [])
        notes.append(
            "could not check the distances, or look for curves that fit no cluster: this model's "
            "file has no record of the training curves' distances; fit it again for that"
        )
    shares = check_shares(batch.counts, expected, n_expected)
    means = check_means(fitted, batch, n_expected)

    n_curves, layout = int(batch.counts.sum()), fitted.layout
    if len(batch.labels) < n_curves:
        notes.append(f"all but the shares come from a sample of {len(batch.labels):,} curves")
    if batch.n_skipped:
        notes.append(
            f"skipped {batch.n_skipped:,} of the {len(curves):,} curves, which cannot be measured"
        )
    findings = (*shares.findings, *means.findings, *distances.findings)
    return Drift(
        bool(findings),
        findings,
        n_curves,
        shares.observed,
        expected.copy(),
        shares.change,
        means.moves,
        None if not fitted.features.follows_time else means.rows.reshape(-1, *layout.shape),
        None
        if not fitted.features.follows_time
        else fitted.centres.rows.reshape(-1, *layout.shape).copy(),
        distances.ratio,
        distances.unfit_share,
        distances.expected_unfit_share,
        layout.grid.copy(),
        tuple(notes),
        layout,
    )
