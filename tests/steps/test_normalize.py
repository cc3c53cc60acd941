"""`normalize`."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk import reference

from ..support import curves, model, same_partition, shifted, uneven_grid

KINDS = ["center", "zscore", "mean", "max"]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(KINDS),
    st.integers(3, 40),
    st.integers(1, 5),
    st.booleans(),
    st.sampled_from(["f4", "f8"]),
)
def test_a_model_is_the_plain_model_of_normalised_curves(
    every_build, kind, n_points, n_channels, is_first, dtype
):
    X = (curves(40, n_points, n_channels) + 9).astype(dtype).reshape(40, n_points, -1)
    grid, arranged = (
        uneven_grid(n_points),
        (lambda Y: Y.swapaxes(1, 2).copy()) if is_first else np.asarray,
    )
    params = {
        "grid": grid,
        "channel_axis": 1 if is_first else -1,
        "channel_weights": [1] * n_channels,
    }
    raw, normalised = arranged(X), arranged(reference.normalize(X, kind, grid=grid))
    fitted = model(3, normalize=kind, init=raw[:3], **params).fit(raw)
    plain = model(3, init=normalised[:3], **params).fit(normalised)
    assert_allclose(fitted.cluster_centers_, plain.cluster_centers_, atol=1e-10)
    assert_array_equal(fitted.predict(raw), plain.labels_)
    for method in ("transform", "predict_proba", "score", "score_samples"):
        assert_allclose(getattr(fitted, method)(raw), getattr(plain, method)(normalised), atol=1e-7)
    assert_allclose(
        fitted.partial_fit(raw).cluster_centers_,
        plain.partial_fit(normalised).cluster_centers_,
        atol=1e-10,
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("ignore:the option normalize")
def test_flat_zero_huge_and_tiny_curves(kind):
    wave = np.sin(np.arange(9.0))
    X = np.array([np.zeros(9), np.full(9, 14.62), np.arange(9) - 4, wave + 1])
    embedding = fmk.MahalanobisEmbedding(metric="l2", normalize=kind).fit(X)
    assert_allclose(
        embedding.transform(X),
        reference.embed(reference.normalize(X, kind), metric="l2"),
        atol=1e-12,
    )
    for scale in (1e-200, 1e200) if kind != "center" else ():
        assert_allclose(embedding.transform(scale * X[3:]), embedding.transform(X[3:]))


@pytest.mark.parametrize("wrap", [np.asarray, lambda X: da.from_array(X, (3_000, -1))])
def test_many_meters_of_any_size_with_trim(wrap):
    rng, y = np.random.default_rng(0), np.arange(10_000) % 2
    days = 1 + np.exp(-((np.arange(24) - np.array([[7], [19]])) ** 2) / 8)
    X = (days[y] + rng.normal(0, 0.05, (10_000, 24))) * rng.lognormal(0, 1, (10_000, 1))
    X[5, 3] *= 40
    fitted = model(normalize="mean", trim="auto").fit(wrap(X))
    assert fitted.outliers_[5]
    assert same_partition(fitted.labels_[6:], y[6:])
    assert_array_equal(fitted.predict(wrap(X)), fitted.labels_)


def test_shape_features_of_unequal_lengths():
    X, y = shifted(60)
    ragged = [curve[at % 9 :] for at, curve in enumerate(X)]
    fitted = model(features="shape", p=0.1, normalize="zscore").fit(ragged)
    assert same_partition(fitted.labels_, y)
    assert_array_equal(
        fitted.predict([3 * curve + at for at, curve in enumerate(ragged)]), fitted.labels_
    )


def test_the_distances_and_the_test_of_means():
    X = curves(30, 12) + 9
    scaled = X * np.arange(1, 31)[:, np.newaxis]
    expected = fmk.pairwise_distances(reference.normalize(X, "mean"), p=1.0)
    assert_allclose(fmk.pairwise_distances(scaled, p=1.0, normalize="mean"), expected, atol=1e-10)
    assert (
        fmk.two_sample_test(scaled[:15], scaled[15:], normalize="mean", random_state=0).pvalue
        > 0.05
    )


def test_predict_copies_nothing():
    X = curves(20_000, 50)
    fitted = model(normalize="zscore").fit(X[:100])
    tracemalloc.start()
    fitted.predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 20


def test_bad_input_is_named():
    X = curves(20, 8)
    with pytest.raises(ValueError, match="normalize must be one of"):
        model(normalize="minmax").fit(X)
    fitted = model(normalize="zscore").fit(X)
    for bad in (np.nan, np.inf):
        X[7, 3] = bad
        with pytest.raises(ValueError, match="curve 7, point 3"):
            fitted.predict(X)
