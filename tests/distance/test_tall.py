"""The route that whitens tall curves by a Cholesky factor, and the products that it stands on."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk._distance.cholesky import inverse_factor, inverse_of, root
from fmk._distance.products import inner_products, triangle_product

from ..support import curves, model
from .test_wide import assert_is_exact, p_for


@settings(max_examples=10)
@given(st.integers(300, 400), st.floats(-12, 8), st.integers(0, 99))
def test_either_side_of_its_limit_equals_the_reference(size, power, seed):
    Y, new = curves(size + 40, size, seed=seed), curves(9, size, seed=seed + 100)
    assert_is_exact(model(3, p=p_for(10**power, Y)).fit(Y), Y, new)


@pytest.mark.filterwarnings("ignore:p=.* nearly equidistant")
@pytest.mark.parametrize("shape", [(900, 600), (1_100, 1_200)])
@pytest.mark.parametrize("p", [0.01, 100.0])
def test_no_eigenpairs_are_found_until_they_are_asked_for(shape, p):
    X = curves(*shape)
    with mock.patch("numpy.linalg.eigh", side_effect=np.linalg.eigh) as eigh:
        fitted, threaded = (model(3, p=p, n_threads=count).fit(X) for count in (1, 3))
        assert not eigh.called
        expected = fmk.reference.embed(X, metric="l2").var(axis=0, ddof=1).sum()
        assert fitted.eigenvalues_.sum() == pytest.approx(expected)
        assert eigh.call_count == 1
    assert fitted.inertia_ == threaded.inertia_
    assert_array_equal(fitted.labels_, threaded.labels_)


def test_the_leading_scores_come_first_and_the_basis_is_a_staircase():
    X = curves(2_000, 512)
    metric = model(3, p=100.0).fit(X).__fmk_fit__().model.space.metric.get()
    variances = metric.embed(X, X.mean(axis=0)).var(axis=0)
    assert variances[:64].sum() > 0.95 * variances.sum()
    assert np.mean(metric.basis == 0) == 21 / 64


@pytest.mark.parametrize("shape", [(5, 3), (1_030, 300), (530, 700), (200, 4_200)])
def test_products_and_factors(shape):
    rows = np.random.default_rng(0).normal(size=shape)
    products = inner_products(rows, 3)
    assert_array_equal(products, products.T)
    assert_allclose(products, rows @ rows.T, atol=1e-9)
    for upper, triangle in enumerate((np.tril(products), np.triu(products))):
        assert_allclose(triangle_product(triangle, rows, 3, upper), triangle @ rows, atol=1e-8)
    shifted = products + np.eye(len(rows))
    assert_allclose(
        inverse_factor(shifted, 3), np.linalg.inv(np.linalg.cholesky(shifted)), atol=1e-11
    )
    assert_allclose(inverse_of(shifted, 3), np.linalg.inv(shifted), atol=1e-11)
    points = root(products.copy(), 1e-8)
    assert points.shape == (len(rows), min(shape))
    assert_allclose(points @ points.T, products, atol=1e-7)
