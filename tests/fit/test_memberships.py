"""Soft memberships."""

import json

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import FIXTURES, curves, edit_metadata, model, shifted


@pytest.mark.parametrize("metric", ["mahalanobis", "truncated", "l2"])
@pytest.mark.parametrize(("n", "n_points", "k"), [(300, 9, 3), (20, 40, 2), (400, 5, 19)])
def test_memberships_equal_the_references(metric, n, n_points, k, every_build):
    X, new = curves(n, n_points, 2), curves(37, n_points, 2, seed=1)
    weights = np.arange(n) % 3
    fitted = model(k, p=1.0, metric=metric).fit(X, sample_weight=weights)
    points, centres, training = (
        fmk.reference.embed(X, rows, p=1.0, metric=metric, sample_weight=weights)
        for rows in (new, fitted.cluster_centers_, X)
    )
    expected = fmk.reference.predict_proba(points, centres, training, sample_weight=weights)
    assert_allclose(fitted.predict_proba(new), expected, atol=1e-10)
    assert_allclose(fitted.predict_proba(new.astype(np.float32)), expected, atol=1e-4)
    assert_array_equal(fitted.predict_proba(da.from_array(new, 9)), fitted.predict_proba(new))


@given(st.integers(0, 2**32), st.sampled_from([0, 1e8]), st.sampled_from([1e-60, 1, 1e60]))
def test_the_largest_is_the_label_even_on_the_border(seed, offset, scale):
    X = (curves(60, 7, seed=seed) + offset) * scale
    fitted = model(4, p=scale**-2.0).fit(X)
    centres = fitted.cluster_centers_
    new = np.vstack([X, *((centres + centre) / 2 for centre in centres), X * 1e9])
    shares = fitted.predict_proba(new)
    assert_array_equal(shares.argmax(axis=1), fitted.predict(new))
    assert_allclose(shares.sum(axis=1), 1)
    assert shares.min() >= 0


def test_without_scatter_or_rivals_there_is_no_doubt():
    X = np.eye(2, 5).repeat(3, axis=0)
    fitted = model(p=1.0).fit(X)
    assert_allclose(fitted.predict_proba(X + 0.1), np.eye(2)[fitted.labels_], atol=1e-200)
    assert_array_equal(model(1, p=1.0).fit(X).predict_proba(X), np.ones((6, 1)))
    assert fitted.predict_proba(X[:0]).shape == (0, 2)
    X[4, 1] = np.nan
    with pytest.raises(ValueError, match="curve 4, point 1"):
        fitted.predict_proba(X)


def test_the_surer_half_is_more_often_right():
    X, y, _ = fmk.datasets.make_paper_case("i", n_per_cluster=1000, random_state=0)
    shares = fmk.FunctionalKMeans(random_state=0).fit(X).predict_proba(X)
    halves = np.split(np.argsort(shares.max(axis=1)), 2)
    unsure, sure = (fmk.match_labels(y[at], shares[at].argmax(axis=1)).accuracy for at in halves)
    assert sure > unsure + 0.1


def test_shape_features_with_unequal_lengths():
    X, _ = shifted(60)
    fitted, new = model(features="shape", p=0.1).fit(X), [X[0, 5:], X[1]]
    assert_array_equal(fitted.predict_proba(new).argmax(axis=1), fitted.labels_[:2])


@pytest.mark.parametrize(
    "params", [{}, {"metric": "truncated"}, {"convention": "gmfd"}, {"derivative_weight": 0.01}]
)
@pytest.mark.parametrize("n", [16, 200])
def test_version_1_recovers_the_variance_from_its_spectrum(params, n, tmp_path):
    X = curves(n, 10, 2)
    (fitted := model(3, p=1.0, trim=0, **params).fit(X)).save(tmp_path / "model")
    edit_metadata(tmp_path / "model", version=1, variance=None)
    assert_allclose(fmk.load(tmp_path / "model").predict_proba(X), fitted.predict_proba(X))


def test_a_released_file_has_memberships():
    expected = json.loads((FIXTURES / "model_v1.json").read_text())
    shares = fmk.load(FIXTURES / "model_v1.fmk").predict_proba(expected["curves"])
    assert_array_equal(np.argsort(-shares), np.argsort(expected["transform"]))
