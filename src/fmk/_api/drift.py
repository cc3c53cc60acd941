"""Says whether a batch of curves still looks like those that a model was fitted on."""

from typing import Any

from .._analysis.drift_report import Drift
from .._analysis.drifting import drift_of
from .._fit.plan import skips_invalid
from .._runtime.blas import serial_blas
from .._runtime.types import CurvesLike
from .estimator import model_and_curves
from .kmeans import FunctionalKMeans, clusters_of


@serial_blas()
def drift(model: FunctionalKMeans, X: CurvesLike, *, sample_weight: Any = None) -> Drift:
    """Check whether a batch still looks like the training curves, and say what has changed.

    It watches the clusters' shares, each cluster's mean, and the curves' distances to the centres.
    Outliers, skipped curves and gaps count against their shares in training.
    A change counts only if it is both beyond chance and large.

    Parameters
    ----------
    model : FunctionalKMeans
        A fitted or loaded model. The training curves are not needed. A file that an earlier release
        saved lacks some records of them, and the result says what it could not check.
    X : curves
        The batch, best of a hundred curves or more. It is read once.
    sample_weight : array of shape (n_curves,), optional
        Weights of the kind that the model was fitted with.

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
    curves = model_and_curves(model, X, sample_weight)[1]
    if not len(curves):
        raise ValueError("X has no curves to check; at least 1 is needed")
    return drift_of(fit, curves, skips_invalid(model.invalid))
