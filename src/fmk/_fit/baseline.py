"""Gives a fit the baseline against which later batches are checked for drift."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._data.curves import Curves, weights_or_ones
from .._data.sample import Sample
from .._distance.moments import degrees_of_freedom
from .._distance.products import squared_distances
from .._model.baseline import Baseline
from .._model.fit import Fit
from .._model.model import Model
from .._runtime.blas import serial_blas
from .._runtime.lazy import Lazy
from .._runtime.types import Array, Floats, Labels

# The sample has about so many values, within these bounds on its curves.
_SAMPLE_VALUES, _FEWEST_SAMPLED, _MOST_SAMPLED = 2**20, 16, 1024


def with_baseline(fit: Fit, sample: Sample) -> Fit:
    """Many fits are never watched. So the model keeps a few curves, and measures them on demand."""
    if not fit.model.n_clusters:
        return fit
    source = sample.source
    size = min(max(_SAMPLE_VALUES // source.layout.size, _FEWEST_SAMPLED), _MOST_SAMPLED)
    curves, positions = sample.load(size), sample.positions(size)
    curves = replace(curves, values=np.array(curves.values))  # the user may change their own
    if fit.outliers is not None:
        source = source.weighted(weights_or_ones(source) * ~fit.outliers)
    weights = sample.source.weights
    sizes = np.bincount(fit.labels, weights if weights.size else None, fit.model.n_clusters)
    copies = (
        np.minimum(source.weights[positions], 1) if source.weights.size else np.ones(len(curves))
    )
    totals = sizes, sample.population, degrees_of_freedom(source)
    baseline = Lazy(partial(_measured, fit.model, curves, copies, *totals))
    return replace(fit, model=replace(fit.model, baseline=baseline))


@serial_blas
def _measured(
    model: Model, curves: Curves, copies: Floats, sizes: Array, n_curves: int, freedom: float
) -> Baseline:
    _, features, labels = model.located(curves)
    squares = unseen_squares(model, model.space.embed(features), labels, copies, freedom)
    unseen_labels, k = squares.argmin(axis=1).astype(np.int32), model.n_clusters
    changes = np.bincount(unseen_labels, minlength=k) - np.bincount(labels, minlength=k)
    shares = (sizes / sizes.sum() + changes / len(labels)).clip(0)
    # The correction comes from the sample alone, and is the less sure the more labels it changes.
    sureness = 1 / (1 / n_curves + 2 * np.mean(unseen_labels != labels) / len(labels))
    distances = np.sqrt(squares.min(axis=1).clip(0))
    observed_share = 1 - float(np.isnan(curves.rows()).mean())
    return Baseline(shares / shares.sum(), sureness, unseen_labels, distances, observed_share)


def unseen_squares(
    model: Model, points: Floats, labels: Labels, copies: Floats, freedom: float
) -> Floats:
    """The squared distances from training curves to each centre, had the fit not seen the curve.

    `copies` is the weight that each is taken to lose, and `freedom` the covariance's divisor.
    """
    centres, everyone = model.centres.points(), np.arange(len(labels))
    squares = squared_distances(points, centres)
    squares[everyone, labels] = ((points - centres[labels]) ** 2).sum(axis=1)
    if model.space.p:
        # Sherman and Morrison's formula undoes how whitening shrinks the curves it learnt from.
        total, norms = model.sizes.sum(), np.einsum("ij,ij->i", points, points)
        shares = copies / freedom * total / np.maximum(total - copies, copies + 1e-300)
        along = norms[:, np.newaxis] - points @ centres.T
        squares += along**2 * (shares / np.maximum(1 - shares * norms, 1e-9))[:, np.newaxis]
    sizes = model.sizes[labels]
    is_alone = sizes <= copies * (1 + 1e-9)
    pulls = sizes / np.where(is_alone, np.inf, sizes - copies)
    squares[everyone, labels] *= pulls**2
    if model.n_clusters > 1:  # a curve that is its own cluster would have gone to the next one
        squares[everyone[is_alone], labels[is_alone]] = np.inf
    return squares
