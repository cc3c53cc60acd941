"""Matrices of inner products and of distances."""

from typing import Any

import numpy as np

from .._data.curves import Curves
from .._data.ragged import RaggedCurves
from .._distance.channels import channel_weights_for
from .._distance.quadrature import Quadrature
from .._fit import pipeline
from .._fit.diagnoses.gathering import lacks_covariance
from .._fit.plan import Plan, skips_invalid
from .._read.read import in_memory, read_like, read_training
from .._runtime.blas import serial_blas
from .._runtime.checks import real_number
from .._runtime.threads import for_each, spans
from .._runtime.types import CurvesLike, Floats, GridLike, Seed
from .embedding import MahalanobisEmbedding
from .estimator import training_curves


@serial_blas()
def inner_product(
    X: CurvesLike,
    Y: CurvesLike = None,
    *,
    grid: GridLike = None,
    channel_axis: int = -1,
    channel_weights: Any = None,
    derivative_weight: float = 0.0,
    n_threads: int | None = None,
) -> Floats:
    """Integrate the products of curves by the trapezoid rule, summed over the channels.

    Parameters
    ----------
    X : curves
        The curves of the rows.
    Y : curves, optional
        The curves of the columns, on the same grid. By default, those of `X`.
    grid, channel_axis, channel_weights, derivative_weight, n_threads
        As in `FunctionalKMeans`. By default, every channel's weight is 1.

    Returns
    -------
    ndarray of shape (len(X), len(Y))
        The inner products.

    See Also
    --------
    pairwise_distances : The distances between curves.

    Examples
    --------
    >>> fmk.inner_product([[1, 1, 1]], [[0, 1, 2]], grid=[0, 2, 4]).round(6)
    array([[4.]])
    """
    left = in_memory(read_training(X, grid, channel_axis, n_threads))
    right = left if Y is None else in_memory(read_like(Y, left.layout, "inner_product"))
    quadrature = Quadrature.trapezoid(
        left.layout, real_number("derivative_weight", derivative_weight)
    )
    if channel_weights is not None:
        weights = channel_weights_for(channel_weights, left, quadrature)
        quadrature = quadrature.with_channel_weights(weights, left.layout)

    def weighed(curves: Curves) -> Floats:
        rows = quadrature.weigh(curves.rows(), np.zeros(curves.layout.size))
        curves.require_finite(np.einsum("ij,ij->i", rows, rows))
        return rows

    down = weighed(left)
    across = down if Y is None else weighed(right)
    out = np.empty((len(down), len(across)))
    for_each(
        lambda s: np.matmul(down[s], across.T, out=out[s]), spans(len(down), 512), left.n_threads
    )
    return _mirrored(out) if Y is None else out


@serial_blas()
def pairwise_distances(
    X: CurvesLike,
    Y: CurvesLike = None,
    *,
    features: str = "values",
    metric: str = "mahalanobis",
    p: float | str = "auto",
    grid: GridLike = None,
    random_state: Seed = 0,
    **params: Any,
) -> Floats:
    """Measure the distance between each pair of curves.

    Parameters
    ----------
    X : curves
        The curves of the rows. The covariance, and so the distance, is learnt from these alone.
    Y : curves, optional
        The curves of the columns. By default, those of `X`.
    features, metric, p, grid
        As in `MahalanobisEmbedding`, with the same defaults.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the choice of p and the shape features.
    **params
        Any other parameter of `MahalanobisEmbedding`, such as `normalize` or `missing`.

    Returns
    -------
    ndarray of shape (len(X), len(Y))
        The distances, not squared.

    See Also
    --------
    MahalanobisEmbedding : Vectors at these distances, and what a large p does to them.

    Examples
    --------
    >>> fmk.pairwise_distances([[0, 0, 0]], [[3, 3, 3]], metric="l2").round(6)
    array([[3.]])
    """
    if skips_invalid(params.get("invalid", "raise")):
        raise ValueError('pairwise_distances has no invalid="skip"; drop those curves first')
    embedding = MahalanobisEmbedding(
        features=features, metric=metric, p=p, grid=grid, random_state=random_state, **params
    )
    plan = Plan.for_distance(vars(embedding))
    left = right = in_memory(training_curves(embedding, X))
    if Y is not None:
        any_length = plan.features.takes_any_length or isinstance(left, RaggedCurves)
        right = in_memory(
            read_like(Y, left.layout, "pairwise_distances", left.n_threads, None, any_length)
        )
    model = pipeline.fit(left, plan).model
    if Y is not None and (message := lacks_covariance(model, plan)):
        raise ValueError(f"{message}. To measure a few curves against many, pass the many as X")
    described = in_memory(model.compared(left))
    if Y is None:
        return _mirrored(model.space.distances(described, described))
    return model.space.distances(described, in_memory(model.compared(right)))


def _mirrored(square: Floats) -> Floats:
    """Make a matrix that is symmetric up to rounding exactly so, in place."""
    for row in range(1, len(square)):
        square[row, :row] = square[:row, row]
    return square
