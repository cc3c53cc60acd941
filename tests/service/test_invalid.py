"""With invalid="skip", the other curves get just what they would get without the bad ones."""

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import FIXTURES, curves, model, sentences

BAD = [0, 7, 150]


def spoiled(n=300):
    """Curves with three bad ones, and the others alone."""
    X = curves(n, 16, separation=2)
    X[0], X[7, 3], X[150, 5] = np.nan, np.inf, -np.inf
    return X, np.delete(X, BAD, axis=0)


@pytest.mark.parametrize(
    ("n", "params"),
    [
        (300, {"p": "auto", "n_clusters": "auto"}),
        (300, {"trim": 0.05, "normalize": "zscore"}),
        (300, {"missing": "observed"}),
        (300, {"features": "shape", "p": "auto"}),
        (20_000, {"p": "auto"}),
    ],
)
def test_a_fit_and_every_method(n, params):
    (X, good), weights = spoiled(n), 1 + np.arange(n) % 3 / 2
    skipping = model(3, invalid="skip").set_params(**params).fit(X, sample_weight=weights)
    plain = model(3).set_params(**params).fit(good, sample_weight=np.delete(weights, BAD))
    assert_array_equal(np.delete(skipping.labels_, BAD), plain.labels_)
    assert_array_equal(skipping.cluster_centers_, plain.cluster_centers_)
    assert_array_equal(X[skipping.medoid_indices_], good[plain.medoid_indices_])
    assert skipping.labels_[BAD].tolist() == skipping.predict(X)[BAD].tolist() == [-1] * 3
    assert skipping.score(X) == pytest.approx(plain.score(good))
    for method in ("predict", "transform", "predict_proba", "score_samples", "is_outlier"):
        found = getattr(skipping, method)(X)
        assert_allclose(np.delete(found, BAD, axis=0), getattr(plain, method)(good), atol=1e-12)
        assert found.dtype.kind != "f" or np.isnan(found[BAD]).all()


def test_a_gap_is_invalid_unless_gaps_are_expected():
    X = curves(100, 16)
    X[4, 2] = np.nan
    assert model(invalid="skip").fit_predict(X)[4] == -1
    assert model(invalid="skip", missing="observed").fit_predict(X)[4] >= 0
    for call in (model().fit, model().fit(X[5:]).predict):
        with pytest.raises(ValueError, match='invalid="skip"'):
            call(X)


def test_a_stream_dask_and_a_saved_model(tmp_path):
    X, good = spoiled()
    skipping, plain = model(3, invalid="skip").fit(X), model(3).fit(good)
    lazy = model(3, invalid="skip").fit(da.from_array(X, (70, -1)))
    assert_array_equal(lazy.labels_, skipping.labels_)
    assert_array_equal(lazy.predict(da.from_array(X, (70, -1))), skipping.labels_)
    skipping.save(tmp_path / "model")
    loaded = fmk.load(tmp_path / "model")
    assert_array_equal(loaded.labels_, skipping.labels_)
    assert_allclose(
        loaded.partial_fit(X).cluster_centers_, plain.partial_fit(good).cluster_centers_
    )


def test_describe_drift_and_the_plots():
    X, good = spoiled()
    skipping, plain = model(3, invalid="skip").fit(X), model(3).fit(good)
    ours, theirs = fmk.describe(skipping, X), fmk.describe(plain, good)
    for name in ("sizes", "overlap", "stability"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), err_msg=name)
    assert fmk.silhouette_score(skipping, X) == pytest.approx(fmk.silhouette_score(plain, good))
    assert_allclose(fmk.drift(skipping, X).moves, fmk.drift(plain, good).moves, atol=1e-9)
    assert "Skipped 3 of" in sentences(fmk.drift(skipping, X))
    for name in ("clusters", "silhouettes", "profiles", "separation", "tree", "drift"):
        getattr(fmk.plot, name)(skipping, X)
        plt.gcf().canvas.draw()
        plt.close("all")


@pytest.mark.parametrize("version", [4, 5])
def test_a_model_with_a_baseline_still_opens(version):
    loaded = fmk.load(FIXTURES / f"model_v{version}.fmk")
    with np.load(FIXTURES / f"model_v{version}.npz") as expected:
        for name in ("predict", "transform", "predict_proba", "is_outlier"):
            assert_allclose(getattr(loaded, name)(expected["X"]), expected[name], atol=1e-9)
        result = fmk.drift(loaded, expected["X"])
        assert result.distance_ratio == pytest.approx(expected["distance_ratio"])
