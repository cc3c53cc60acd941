"""The route that keeps only the components that matter, where fmk chooses p for long curves."""

import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk import reference

from ..support import curves, index
from .heartbeats import heartbeats

BEATS, CLASSES = heartbeats(2_800, 500, 6)
X, NEW = BEATS[:2_200], BEATS[2_200:]


def default_fit(Y, k=4, sample_weight=None, **params):
    return fmk.FunctionalKMeans(k, random_state=0, **params).fit(Y, sample_weight=sample_weight)


def is_low_rank(fitted):
    return fitted.__fmk_fit__().model.space.is_low_rank


def assert_is_near_the_reference(fitted, Y, new):
    points = reference.embed(Y, np.r_[fitted.cluster_centers_, new], p=fitted.p_)
    centres, points = np.split(points, [fitted.n_clusters_])
    exact = np.linalg.norm(points[:, np.newaxis] - centres, axis=-1)
    assert np.mean(fitted.predict(new) == exact.argmin(axis=1)) >= 0.999
    assert np.median(np.abs(fitted.transform(new) / exact - 1)) < 0.01


@pytest.fixture(scope="module")
def fitted():
    return default_fit(X)


def test_it_finds_the_exact_fits_clusters_and_nearly_its_distances(fitted):
    exact = default_fit(
        X, p=fitted.p_, channel_weights=fitted.channel_weights_, init=fitted.cluster_centers_
    )
    assert is_low_rank(fitted)
    assert not is_low_rank(exact)
    assert index(CLASSES[: len(X)], fitted.labels_) > 0.99
    assert np.mean(fitted.labels_ == exact.labels_) >= 0.999
    for some in (X[:300], NEW):
        assert np.median(np.abs(fitted.transform(some) / exact.transform(some) - 1)) < 0.01
    assert_allclose(fitted.eigenvalues_[:20], exact.eigenvalues_[:20], rtol=1e-3)


def test_it_is_exact_under_its_own_distance(fitted):
    assert_array_equal(fitted.predict(X), fitted.labels_)
    means = [X[fitted.labels_ == label].mean(axis=0, dtype=float) for label in range(4)]
    assert_allclose(fitted.cluster_centers_, means, atol=1e-12)
    assert fitted.inertia_ == pytest.approx(-fitted.score(X), rel=1e-5)
    functions = fitted.eigenfunctions_
    assert len(functions) == fitted.eigenvalues_.size < X[0].size / 4
    products = fmk.inner_product(functions, channel_weights=fitted.channel_weights_)
    assert_allclose(products, np.eye(len(functions)), atol=1e-9)


@settings(max_examples=5)
@given(st.integers(600, 2_400), st.floats(0.4, 2), st.integers(-60, 60), st.integers(0, 99))
def test_any_long_curves_in_any_units_are_measured_within_a_hundredth(n, separation, power, seed):
    n_points = int(1.05e9 / n**2) if n < 1_200 else 900
    Y = curves(n + 50, n_points, 2, separation=separation, seed=seed) * 10.0**power
    fitted = default_fit(Y[:n], 3, trim=0)
    exact = fmk.MahalanobisEmbedding(p=fitted.p_, channel_weights=fitted.channel_weights_, trim=0)
    centres, points = map(exact.fit(Y[:n]).transform, (fitted.cluster_centers_, Y[n:]))
    errors = fitted.transform(Y[n:]) / np.linalg.norm(points[:, np.newaxis] - centres, axis=-1) - 1
    assert np.median(np.abs(errors)) < 0.01


def test_it_steps_aside_where_the_spectrum_is_flat_and_all_of_it_matters():
    """With few points, the p that shows the clusters whitens the white noise too."""
    Y, classes = heartbeats(2_000, 250, 6)
    fitted = default_fit(Y)
    assert fitted.eigenvalues_.size == Y[0].size
    assert fitted.p_ * np.median(fitted.eigenvalues_) > 0.02
    assert index(classes, fitted.labels_) > 0.99


@pytest.mark.parametrize("shape", [(2_100, 1_000), (700, 4_200)])
@pytest.mark.parametrize("kind", ["smooth", "white"])
def test_it_is_near_the_reference(kind, shape):
    n, n_points = shape
    Y = curves(n + 100, n_points, k=2, separation=1.5)
    if kind == "white":
        Y = np.random.default_rng(0).normal(size=Y.shape) + 0.5 * (np.arange(n + 100) % 2)[:, None]
    fitted = default_fit(Y[:n], 2)
    assert is_low_rank(fitted)
    assert_is_near_the_reference(fitted, Y[:n], Y[n - 100 :])


def test_threads_files_and_dask_give_the_same_model(fitted, tmp_path):
    np.save(tmp_path / "X.npy", X)
    assert_array_equal(default_fit(X, n_threads=3).transform(NEW), fitted.transform(NEW))
    for source in (np.load(tmp_path / "X.npy", mmap_mode="r"), da.from_array(X, (700, -1, -1))):
        other = default_fit(source)
        assert is_low_rank(other)
        assert_array_equal(other.labels_, fitted.labels_)
        assert_allclose(other.transform(NEW), fitted.transform(NEW), rtol=1e-5)


def test_it_is_saved_whole_and_a_warm_start_keeps_its_route(fitted, tmp_path):
    fitted.save(tmp_path / "model.fmk")
    for kept in (fmk.load(tmp_path / "model.fmk"), pickle.loads(pickle.dumps(fitted))):
        assert_array_equal(kept.transform(NEW), fitted.transform(NEW))
        assert_array_equal(kept.eigenvalues_, fitted.eigenvalues_)
        assert is_low_rank(kept.set_params(warm_start=True).fit(BEATS[600:]))
        assert_array_equal(kept.predict(NEW), fitted.predict(NEW))
    small = default_fit(X[:600], warm_start=True)
    assert not is_low_rank(small)
    assert not is_low_rank(small.fit(X))


def test_it_streams_and_sees_drift_only_where_there_is_some(fitted):
    assert not fmk.drift(fitted, NEW).has_drifted
    assert fmk.drift(
        fitted, NEW + 0.02 * np.random.default_rng(0).normal(size=NEW.shape)
    ).has_drifted
    streamed = pickle.loads(pickle.dumps(fitted)).partial_fit(NEW)
    assert_array_equal(streamed.labels_, fitted.predict(NEW))


def test_it_fills_gaps():
    fitted, gappy = default_fit(X, missing="observed"), NEW[:50].copy()
    gappy[:, 300:380, 2] = np.nan
    assert is_low_rank(fitted)
    assert_array_equal(fitted.predict(gappy), fitted.predict(NEW[:50]))
    exact = default_fit(X, missing="observed", p=fitted.p_, channel_weights=fitted.channel_weights_)
    ours, best = ((one.impute(gappy) - NEW[:50]).std() for one in (fitted, exact))
    assert ours < 1.05 * best


def test_weights_and_derivatives_take_the_same_route():
    weights = np.random.default_rng(0).integers(4, size=len(X))
    fitted = default_fit(X, sample_weight=weights, derivative_weight=1e-7)
    assert is_low_rank(fitted)
    assert index(CLASSES[: len(X)], fitted.labels_) > 0.99
    assert fitted.inertia_ == pytest.approx(-fitted.score(X, sample_weight=weights), rel=1e-5)


def test_a_rare_cluster_outside_the_sample_is_found():
    Y = curves(12_000, 500, k=3, separation=4)
    Y[5_000:5_010] = 0.2 * Y[5_000:5_010] + 150 * np.sin(np.arange(500))
    fitted = default_fit(Y)
    assert is_low_rank(fitted)
    assert_array_equal(np.flatnonzero(fitted.labels_ == fitted.labels_[5_000]), range(5_000, 5_010))
