"""Wide curves, whose eigenpairs come from their Gram matrix."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk import reference

from ..support import curves, index, model, uneven_grid

X = curves(120, 200)
RNG = np.random.default_rng(0)
KINDS = {
    "noisy": X,
    "low rank": RNG.normal(size=(120, 4)) @ X[:4],
    "repeats": X[RNG.integers(40, size=120)],
    "outlier": np.r_[300 * X[:1], X[1:]],
    "offset": X + 1e4,
}


def p_for(stretch, Y, **params):
    return stretch / reference.embed(Y, metric="l2", **params).var(axis=0, ddof=1).sum()


def assert_is_exact(fitted, Y, new, **params):
    """Lloyd's algorithm in the reference stays where the fit ended, and measures the same."""
    centres, params = fitted.cluster_centers_, {"p": fitted.p_, **params}
    plain = reference.fit(Y, len(centres), init=centres, algorithm="lloyd", **params)
    assert_array_equal(fitted.labels_, plain.labels)
    assert fitted.inertia_ == pytest.approx(plain.inertia, rel=1e-9)
    points, targets = (reference.embed(Y, Z, **params) for Z in (new, centres))
    distances = np.linalg.norm(points[:, None] - targets, axis=-1)
    assert_array_equal(fitted.predict(new), distances.argmin(axis=1))
    assert_allclose(fitted.transform(new), distances, rtol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stretch", [1.01, 100, 5_000])
@pytest.mark.parametrize("algorithm", ["lloyd", "hartigan"])
def test_it_equals_the_reference(kind, stretch, algorithm):
    Y = KINDS[kind]
    fitted = model(3, p=p_for(stretch, Y), algorithm=algorithm, trim=0).fit(Y)
    assert_is_exact(fitted, Y, Y.mean(axis=0) + curves(200, 200, seed=1))


@pytest.mark.filterwarnings("ignore:p=.* nearly equidistant")
@given(st.integers(4, 30), st.floats(-3, 7), st.integers(0, 99))
def test_either_side_of_its_limits_equals_the_reference(n, power, seed):
    Y, new = (curves(n, 20, 2, seed=s) for s in (seed, seed + 100))
    grid = uneven_grid(20, seed)
    fitted = model(p=p_for(10**power, Y, grid=grid), grid=grid).fit(Y)
    assert_is_exact(fitted, Y, new, grid=grid)


def test_it_serves_derivatives_and_channel_weights():
    Y, new = curves(60, 40, 2), curves(200, 40, 2, seed=1)
    fitted = model(3, p=1.0, derivative_weight=0.001, channel_weights=[1, 2]).fit(Y)
    assert_array_equal(fitted.predict(new), fitted.transform(new).argmin(axis=1))
    assert fitted.inertia_ == pytest.approx(-fitted.score(Y), rel=1e-9)


def test_the_eigenpairs_are_the_embeddings_whatever_becomes_of_the_curves():
    given_curves = X.copy()
    fitted = model(3).fit(given_curves)
    given_curves[:] = 0
    embedding = fmk.MahalanobisEmbedding(p=10.0).fit(X)
    assert_array_equal(fitted.eigenvalues_, embedding.eigenvalues_)
    assert_array_equal(fitted.eigenfunctions_, embedding.eigenfunctions_)


def test_six_very_long_curves():
    Y = np.random.default_rng(0).normal(size=(6, 131_073))
    Y[:3] += 1
    assert index(fmk.FunctionalKMeans(random_state=0).fit(Y).labels_, [0, 0, 0, 1, 1, 1]) == 1


def test_a_model_is_kept_whole(tmp_path):
    model(3).fit(X).save(tmp_path / "model.fmk")
    fitted = model(3).fit(X)
    for kept in (pickle.loads(pickle.dumps(fitted)), fmk.load(tmp_path / "model.fmk")):
        assert_array_equal(kept.eigenvalues_, fitted.eigenvalues_)
        assert_array_equal(kept.predict(X), fitted.labels_)
        assert_allclose(kept.transform(X), fitted.transform(X))


def test_very_light_curves_are_measured_as_exactly_as_the_rest():
    weights = 10 ** np.random.default_rng(0).uniform(-6, 3, len(X))
    fitted = model(3, p=1_000.0).fit(X, sample_weight=weights)
    assert fitted.inertia_ == pytest.approx(-fitted.score(X, sample_weight=weights), rel=1e-9)
