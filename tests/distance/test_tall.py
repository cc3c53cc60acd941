"""The route that whitens tall curves by a Cholesky factor."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk._runtime.native import core

from ..support import curves, model
from .test_wide import assert_is_exact, p_for


@settings(max_examples=10)
@given(st.integers(300, 400), st.floats(-12, 8), st.integers(0, 99))
def test_either_side_of_its_limit_equals_the_reference(size, power, seed):
    Y, new = curves(800, size, seed=seed), curves(9, size, seed=seed + 100)
    assert_is_exact(model(3, p=p_for(10**power, Y)).fit(Y), Y, new)


@pytest.mark.parametrize("shape", [(900, 600), (2_100, 2_200)])
@pytest.mark.parametrize("p", [0.01, 100.0])
def test_no_eigenpairs_are_found_until_they_are_asked_for(shape, p, tmp_path):
    X = curves(*shape)
    with mock.patch("numpy.linalg.eigh", side_effect=np.linalg.eigh) as eigh:
        fitted, threaded = (model(3, p=p, n_threads=count).fit(X) for count in (1, 3))
        fitted.save(tmp_path / "model.fmk")
        loaded = fmk.load(tmp_path / "model.fmk")
        assert not eigh.called
        expected = fmk.reference.embed(X, metric="l2").var(axis=0, ddof=1).sum()
        assert loaded.eigenvalues_.sum() == pytest.approx(expected)
        assert len(loaded.eigenfunctions_) == min(shape[0] - 1, shape[1])
        assert eigh.call_count == 1
    assert fitted.inertia_ == threaded.inertia_ == pytest.approx(-loaded.score(X), rel=1e-9)
    assert_array_equal(fitted.labels_, threaded.labels_)


@pytest.mark.parametrize("shape", [(5, 3), (1_030, 300), (530, 700), (200, 4_200)])
def test_factors_and_eigenpairs(shape):
    rows = np.random.default_rng(0).normal(size=shape)
    shifted = rows @ rows.T + np.eye(len(rows))
    assert_allclose(
        core.inverse_factor(shifted), np.linalg.inv(np.linalg.cholesky(shifted)), atol=1e-11
    )
    eigenvalues, scores = core.principal_scores(rows, np.ones(shape[1]), np.empty(0), 1, 3)
    rows -= rows.mean(axis=0)
    assert_allclose(scores @ scores.T, np.eye(min(shape[0] - 1, shape[1])), atol=1e-11)
    assert_allclose(scores.T * eigenvalues @ scores * (len(rows) - 1), rows @ rows.T, atol=1e-9)
