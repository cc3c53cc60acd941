"""Inner products, spectra and distances, against formulas that need no eigenvectors."""

import json
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid
from scipy.spatial.distance import cdist

import fmk

from ..support import FIXTURES, curves, model, uneven_grid

SHAPES = [(60, 12, 1), (60, 9, 3), (15, 40, 1), (15, 20, 3), (24, 12, 2), (25, 12, 2)]


def oracle(X, A, B, p, gram):
    """d_p with the covariance of X, where `gram` is the inner product's matrix."""
    root = np.linalg.cholesky(gram).T
    X, A, B = (array.reshape(len(array), -1) @ root.T for array in (X, A, B))
    return cdist(A, B, "mahalanobis", VI=np.linalg.inv(np.cov(X.T) + np.eye(len(root)) / p))


def gram_of(grid, n_channels, derivative_weight=0.0):
    steps = np.diff(grid)
    slopes = np.diff(np.eye(len(grid)), axis=0) / steps[:, None]
    mass = np.diag(trapezoid(np.eye(len(grid)), grid))
    return np.kron(mass + derivative_weight * slopes.T * steps @ slopes, np.eye(n_channels))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("p", [0.01, 100.0])
@pytest.mark.parametrize("derivative_weight", [0.0, 0.001])
@pytest.mark.filterwarnings("ignore:.*nearly equidistant")
def test_seen_and_new_curves_match_the_formula(shape, p, derivative_weight, every_build):
    X, new = curves(*shape), curves(7, *shape[1:], seed=1)
    params = {"p": p, "grid": uneven_grid(shape[1]), "derivative_weight": derivative_weight}
    gram = gram_of(params["grid"], shape[2], derivative_weight)
    assert_allclose(fmk.pairwise_distances(X, **params), oracle(X, X, X, p, gram), rtol=1e-8)
    assert_allclose(fmk.pairwise_distances(X, new, **params), oracle(X, X, new, p, gram), rtol=1e-8)

    fitted = model(3, **params).fit(X)
    both = np.concatenate([X, new])
    expected = oracle(X, both, fitted.cluster_centers_, p, gram)
    assert_allclose(fitted.transform(both), expected, rtol=1e-8, atol=1e-12)
    assert_array_equal(fitted.predict(both), expected.argmin(axis=1))
    assert fitted.score(both) == pytest.approx(-(expected.min(axis=1) ** 2).sum(), rel=1e-8)
    assert fitted.inertia_ == pytest.approx(-fitted.score(X), rel=1e-10)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "params", [{"metric": "l2"}, {"metric": "truncated"}, {"p": 3.0}, {"p": 1e10}], ids=str
)
@pytest.mark.filterwarnings("ignore:.*nearly equidistant")
def test_each_metric_matches_the_reference(shape, params):
    X, new, grid = curves(*shape), curves(7, *shape[1:], seed=1), uneven_grid(shape[1])
    expected = cdist(*(fmk.reference.embed(X, Y, grid=grid, **params) for Y in (X, new)))
    assert_allclose(fmk.pairwise_distances(X, new, grid=grid, **params), expected, rtol=1e-8)


def test_smooth_wide_curves_with_eigenvalues_down_to_rounding():
    grid, rng = np.linspace(0, 1, 120), np.random.default_rng(0)
    X = np.exp(-30 * (grid - rng.uniform(0.2, 0.8, (50, 1))) ** 2)
    rough = rng.normal(size=(6, 120))
    fitted = model(3, p=1e4).fit(X)
    expected = oracle(X, rough, fitted.cluster_centers_, 1e4, gram_of(grid, 1))
    assert_allclose(fitted.transform(rough), expected, rtol=1e-8)
    assert_array_equal(fitted.predict(rough), expected.argmin(axis=1))


def test_inner_product_is_the_trapezoid_rule():
    X, Y, grid = curves(6, 11, 2), curves(4, 11, 2, seed=1), uneven_grid(11)
    by_channel = trapezoid(X[:, None] * Y[None], grid, axis=2)
    assert_allclose(fmk.inner_product(X, Y, grid=grid), by_channel.sum(axis=-1), rtol=1e-12)
    weighted = fmk.inner_product(X, Y, grid=grid, channel_weights=[2, 0.5])
    assert_allclose(weighted, by_channel @ [2, 0.5], rtol=1e-12)
    assert_allclose(fmk.inner_product(X), fmk.inner_product(X, X, grid=np.linspace(0, 1, 11)))


@pytest.mark.parametrize("power", [1, 2], ids=["even", "uneven"])
def test_h1_on_curves_with_known_derivatives(power):
    t, weight = np.linspace(0, 1, 4001) ** power, 0.3
    X = np.stack([np.sin(np.pi * t), t**2])
    cross = (np.pi**2 - 4) / np.pi**3
    values = np.array([[1 / 2, cross], [cross, 1 / 5]])
    slopes = np.array([[np.pi**2 / 2, -4 / np.pi], [-4 / np.pi, 4 / 3]])
    exact = values + weight * slopes
    assert_allclose(fmk.inner_product(X, grid=t, derivative_weight=weight), exact, rtol=1e-5)
    distance = fmk.pairwise_distances(X, metric="l2", grid=t, derivative_weight=weight)[0, 1]
    assert distance**2 == pytest.approx(exact.trace() - 2 * exact[0, 1], rel=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("derivative_weight", [0.0, 0.01])
def test_eigenfunctions_are_orthonormal_with_their_eigenvalues_as_variances(
    shape, derivative_weight
):
    X = curves(*shape)
    params = {"grid": uneven_grid(shape[1]), "derivative_weight": derivative_weight}
    fitted = model(**params).fit(X)
    rank = min(shape[0] - 1, shape[1] * shape[2])
    assert fitted.eigenfunctions_.shape == (rank, *X.shape[1:])
    assert_allclose(fmk.inner_product(fitted.eigenfunctions_, **params), np.eye(rank), atol=1e-8)
    scores = fmk.inner_product(X, fitted.eigenfunctions_, **params)
    assert_allclose(np.cov(scores.T), np.diag(fitted.eigenvalues_), atol=1e-10)


@pytest.mark.parametrize("params", [{}, {"derivative_weight": 0.01}, {"convention": "gmfd"}])
def test_both_channel_layouts_agree(params):
    X = curves(40, 10, 3)
    params = {"channel_weights": [1, 2, 3], **params}
    last = model(**params).fit(X)
    first = model(channel_axis=1, **params).fit(X.swapaxes(1, 2))
    assert_allclose(first.cluster_centers_.swapaxes(1, 2), last.cluster_centers_)
    assert_allclose(first.transform(X.swapaxes(1, 2)), last.transform(X))


def test_balanced_channels_have_no_units_and_equal_variance():
    X = curves(50, 10, 2)
    plain, rescaled = (model(channel_weights="balanced").fit(Y) for Y in (X, X * [1e3, 1e-2]))
    assert_array_equal(plain.labels_, rescaled.labels_)
    assert plain.inertia_ == pytest.approx(rescaled.inertia_)
    assert plain.eigenvalues_.sum() == pytest.approx(2)


def test_a_channel_of_weight_zero_is_ignored():
    X = curves(50, 10, 2)
    assert_allclose(
        fmk.pairwise_distances(X, p=5, channel_weights=[1, 0]),
        fmk.pairwise_distances(X[..., 0], p=5),
    )


def test_constant_and_copied_channels_give_finite_distances():
    base = curves(5, 4)
    X = np.stack([base, base, np.ones_like(base)], axis=-1)
    fitted = model(channel_weights="balanced").fit(X)
    assert np.isfinite(fitted.transform(X + 1)).all()
    assert fitted.eigenvalues_.size == 4
    assert (fitted.eigenvalues_ > 0).all()


@pytest.mark.parametrize("n", [5, 40])
def test_too_many_components_gives_the_rank(n):
    X = np.random.default_rng(0).normal(size=(n, 2)) @ curves(2, 10)
    with pytest.raises(ValueError, match="rank 2"):
        model(metric="truncated").fit(X)


@pytest.mark.parametrize("metric", ["mahalanobis", "truncated", "l2"])
@pytest.mark.parametrize("convention", ["exact", "gmfd"])
def test_embedding_equals_transform_on_unseen_wide_curves(metric, convention):
    X, new = curves(15, 20, 2), curves(6, 20, 2, seed=1)
    params = {"metric": metric, "p": 30.0, "convention": convention}
    fitted, embedding = model(3, **params).fit(X), fmk.MahalanobisEmbedding(**params).fit(X)
    distances = cdist(embedding.transform(new), embedding.transform(fitted.cluster_centers_))
    assert_allclose(distances, fitted.transform(new), rtol=1e-9)
    assert_array_equal(fitted.predict(new), distances.argmin(axis=1))


def test_embedding_measures_between_two_unseen_curves():
    X, new = curves(15, 20, 2), curves(6, 20, 2, seed=1)
    points = fmk.MahalanobisEmbedding(p=30.0).fit(X).transform(new)
    expected = oracle(X, new, new, 30.0, gram_of(np.linspace(0, 1, 20), 2))
    assert_allclose(cdist(points, points), expected, rtol=1e-8)


@pytest.mark.parametrize(
    "case",
    json.loads((FIXTURES / "gmfd_distances.json").read_text()),
    ids=lambda case: case["name"],
)
def test_gmfd_convention_gives_the_r_package_numbers(case):
    for result in case["results"]:
        params = {"grid": case["grid"], "convention": "gmfd", **result["params"]}
        distances = fmk.pairwise_distances(case["X"], **params)
        assert_allclose(distances[0, 1:6], result["distances"], rtol=1e-6)


@pytest.mark.parametrize("convention", ["exact", "gmfd"])
def test_wide_data_need_no_square_matrix_of_values(convention):
    X = curves(30, 1024, 8)
    tracemalloc.start()
    model(convention=convention).fit(X).transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X[0].size ** 2 * 8 / 4
