"""A curve's length and level are not its shape."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import model, same_partition, shifted


def by_shape(k=2, **params):
    return model(k, **{"features": "shape", "p": 0.1, **params})


def noise(rng, n, length):
    return rng.normal(20, 1, (n, length))


@pytest.mark.parametrize("length", [110, 200])
def test_the_test_of_means_keeps_its_level(length):
    rng, params = np.random.default_rng(0), {"features": "shape", "n_resamples": 99}
    tests = (
        fmk.two_sample_test(noise(rng, 20, 100), noise(rng, 20, length), random_state=s, **params)
        for s in range(25)
    )
    assert sum(test.pvalue <= 0.05 for test in tests) <= 4


def test_the_test_of_means_refuses_where_sizes_differ_too():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="cut the curves to one length"):
        fmk.two_sample_test(
            noise(rng, 10, 100), noise(rng, 40, 200), features="shape", n_resamples=9
        )


@settings(max_examples=6)
@given(st.integers(0, 99), st.sampled_from([-40.0, 273.0, 1e4]))
def test_a_common_offset_changes_nothing(seed, offset):
    rng, y = np.random.default_rng(seed), np.arange(40) % 2
    X = [
        np.sin(np.arange(n) / (2 + kind)) + rng.normal(0, 0.3, n)
        for kind, n in zip(y, rng.integers(60, 240, 40), strict=True)
    ]
    plain, raised = by_shape().fit(X), by_shape().fit([curve + offset for curve in X])
    assert_array_equal(raised.labels_, plain.labels_)
    assert raised.inertia_ == pytest.approx(plain.inertia_)
    assert same_partition(plain.labels_, y)


def test_a_lazy_batch_of_another_length_is_not_stretched():
    X, longer = shifted(60, 100)[0], np.pad(shifted(40, 100, seed=1)[0], ((0, 0), (0, 40)), "wrap")
    one, other = (by_shape().fit(X) for _ in range(2))
    lazy = da.from_array(longer, (15, -1))
    assert_allclose(fmk.silhouette_samples(one, lazy), fmk.silhouette_samples(one, longer))
    assert_allclose(one.partial_fit(lazy).transform(X), other.partial_fit(longer).transform(X))


def test_one_curve_as_a_column_is_refused():
    X = shifted(30, 100)[0]
    with pytest.raises(ValueError, match="at least 2 points"):
        by_shape().fit(X).predict(X[0][:, np.newaxis])


def test_means_are_poor_starts_and_members_are_not():
    X, y = shifted(80)
    with pytest.warns(UserWarning, match="mean curves"):
        by_shape(init=np.array([X[y == label].mean(axis=0) for label in (0, 1)])).fit(X)
    assert same_partition(by_shape(init=X[:2]).fit(X).labels_, y)


@pytest.mark.parametrize("features", ["values", "shape"])
def test_one_curve_has_no_covariance(features):
    X = shifted(10)[0]
    for alike in (X[:1], X[[0, 0, 0]]):
        with pytest.raises(ValueError, match="no covariance"):
            fmk.pairwise_distances(alike, X, features=features)
    with pytest.warns(UserWarning, match="no covariance"):
        fmk.MahalanobisEmbedding(features=features).fit(X[:1])
