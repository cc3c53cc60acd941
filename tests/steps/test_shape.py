"""Shape features: the kernel against the reference, and their life among the other options."""

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk import reference
from fmk._read.read import read_like

from ..support import curves, model, same_partition, shifted, uneven_grid

X, CLASSES = shifted(60)


def shape_model(k=2, **params):
    return model(k, **{"features": "shape", "p": 0.1, **params})


def features_of(fitted, given_curves, n_threads=1):
    held = fitted.__fmk_fit__().model
    return held.features(
        read_like(given_curves, held.layout, "test", n_threads, any_length=True)
    ).rows()


def plain_features(fitted, given_curves):
    shape = fitted.__fmk_fit__().model.features.step
    return reference.shape_features(given_curves, shape.kernels, shape.thresholds) * shape.scales


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(2, 600), st.integers(1, 3), st.sampled_from(["f4", "f8"]), st.integers(0, 99))
def test_the_features_equal_the_reference(every_build, length, n_channels, dtype, seed):
    rng = np.random.default_rng(seed)
    training = rng.normal(size=(6, length, n_channels)).astype(dtype)
    fitted = shape_model(metric="l2", random_state=seed).fit(training)
    others = [rng.normal(size=(n, n_channels)) for n in (1, 8, 9, 256, rng.integers(1, 700))]
    for batch in (training[:2], others):
        assert_allclose(features_of(fitted, batch), plain_features(fitted, batch), rtol=1e-14)


def test_the_features_for_unequal_lengths_equal_the_reference(every_build):
    rng = np.random.default_rng(0)
    fitted = shape_model(metric="l2").fit([rng.normal(5, 1, (n, 2)) for n in range(100, 400, 50)])
    others = [rng.normal(5, 1, (n, 2)) for n in (1, 8, 9, 90, 257, 600)]
    assert set(fitted.__fmk_fit__().model.features.step.kernels[:, 2]) == {2, 3}
    assert_allclose(features_of(fitted, others), plain_features(fitted, others), rtol=1e-14)


def test_steps_and_flat_stretches_are_not_left_to_rounding():
    steps = np.random.default_rng(0).integers(0, 3, (10, 12)).repeat(5, axis=1) * 0.1
    fitted = shape_model().fit(steps)
    assert_allclose(features_of(fitted, steps), plain_features(fitted, steps), rtol=1e-14)


def test_neither_the_batch_nor_the_threads_change_a_bit():
    fitted = shape_model(n_threads=1).fit(X)
    whole = features_of(fitted, X)
    assert_array_equal(features_of(fitted, X, n_threads=3), whole)
    assert_array_equal(features_of(fitted, X[7:8]), whole[7:8])
    assert_array_equal(features_of(fitted, [X[7], X[0, :20]])[0], whole[7])
    assert shape_model(n_threads=3).fit(X).inertia_ == fitted.inertia_


def test_shifted_curves_are_told_apart_by_shape_and_not_by_value():
    by_shape, by_value = (
        fmk.FunctionalKMeans(features=features, random_state=0).fit(X)
        for features in ("shape", "values")
    )
    assert same_partition(by_shape.labels_, CLASSES)
    assert fmk.match_labels(CLASSES, by_value.labels_).accuracy < 0.8
    assert same_partition(reference.fit(X, features="shape", p=0.1, random_state=0).labels, CLASSES)


@pytest.mark.parametrize("metric", ["mahalanobis", "truncated", "l2"])
def test_the_features_go_through_the_same_distance(metric):
    fitted, new = shape_model(metric=metric).fit(X), shifted(8, seed=1)[0]
    seen, asked = plain_features(fitted, X), plain_features(fitted, new)
    means = [seen[fitted.labels_ == label].mean(axis=0) for label in range(2)]
    points = reference.embed(seen, np.r_[asked, means], metric=metric, p=0.1)
    distances = np.linalg.norm(points[:-2, None] - points[-2:], axis=-1)
    assert_allclose(fitted.transform(new), distances, rtol=1e-8)
    assert_array_equal(fitted.predict(new), distances.argmin(axis=1))
    assert fitted.score(X) == pytest.approx(-fitted.inertia_)


@pytest.mark.parametrize("features", ["values", "shape"])
@pytest.mark.parametrize("wrap", [np.asarray, lambda Y: da.from_array(Y, (170, -1))])
def test_a_medoid_is_the_member_nearest_to_its_centre(features, wrap):
    Y, weights = curves(700, 20, separation=2), np.arange(700) % 3
    fitted = model(3, features=features, p=0.1).fit(wrap(Y), sample_weight=weights)
    is_member = (fitted.labels_[:, None] == np.arange(3)) & (weights[:, None] > 0)
    nearest = np.where(is_member, fitted.transform(Y), np.inf).argmin(axis=0)
    assert_array_equal(fitted.medoid_indices_, nearest)
    shares = is_member.T * weights / (weights @ is_member)[:, None]
    assert_allclose(fitted.cluster_centers_, shares @ Y)
    assert_array_equal(fitted.predict(wrap(Y)), fitted.labels_)


def test_curves_of_unequal_length(tmp_path):
    ragged = [curve[at % 7 :] for at, curve in enumerate(X)]
    fitted = shape_model().fit(ragged)
    assert same_partition(fitted.labels_, CLASSES)
    assert fitted.cluster_centers_.shape == (2, len(fitted.grid_)) == (2, X.shape[1])
    stretched = np.array([np.interp(fitted.grid_, np.linspace(0, 1, len(c)), c) for c in ragged])
    assert_allclose(
        fitted.cluster_centers_[0], stretched[fitted.labels_ == 0].mean(axis=0), atol=1e-12
    )
    fitted.save(tmp_path / "model")
    assert_array_equal(fmk.load(tmp_path / "model").predict(ragged), fitted.labels_)
    assert_array_equal(fitted.predict(X[:, 3:]), fitted.labels_)
    assert len(fmk.plot.clusters(fitted, ragged).lines) == len(X) + 2
    plt.close("all")


def test_channels_first_constant_or_without_weight():
    noise = np.random.default_rng(0).normal(size=X.shape)
    both = np.stack([X, noise], axis=-1)
    first = shape_model(channel_axis=1).fit(both.swapaxes(1, 2))
    assert first.inertia_ == shape_model().fit(both).inertia_
    alone = shape_model().fit(X).inertia_
    assert shape_model(channel_weights=[1, 0]).fit(both).inertia_ == alone
    assert shape_model().fit(np.stack([X, np.ones_like(X)], axis=-1)).inertia_ == alone


def test_the_tools_around_a_fit(capfd):
    params = {"features": "shape", "p": 0.1, "random_state": 0}
    selection = fmk.select_k(X, [2, 3, 4], verbose=True, **params)
    assert selection.best_k == 2
    assert "clustering: 100%" in capfd.readouterr().err
    assert fmk.silhouette_score(selection.best_model, X) == pytest.approx(selection.scores[0])
    points = fmk.MahalanobisEmbedding(**params).fit_transform(X)
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    assert_allclose(fmk.pairwise_distances(X, **params), distances, atol=1e-9)
    assert fmk.sweep_p(X, [0.1], CLASSES, features="shape", random_state=0).errors == [0]


def test_an_uneven_grid_is_not_silently_ignored():
    with pytest.warns(UserWarning, match="evenly spaced.*fmk.resample"):
        shape_model(grid=uneven_grid(X.shape[1])).fit(X)


@pytest.mark.parametrize(
    ("given_curves", "params", "message"),
    [
        (X, {"features": "shapes"}, "features must be one of"),
        (X, {"convention": "gmfd"}, "convention='gmfd'.*features='shape'"),
        (X, {"derivative_weight": 1}, "derivative_weight.*features='shape'"),
        ([X[0], X[1, 1:]], {"grid": np.arange(X.shape[1])}, "share no grid"),
        ([X[0], X[1, 1:]], {"features": "values"}, "unequal length.*features='shape'"),
        ([X[0], []], {}, "curve 1 has shape"),
        ([X[0], X[1], [0, np.nan, 1]], {}, "curve 2, point 1"),
    ],
)
def test_refusals(given_curves, params, message):
    with pytest.raises(ValueError, match=message):
        shape_model(**params).fit(given_curves)


def test_predict_names_a_bad_curve_and_a_wrong_channel_count():
    fitted, spoilt = shape_model().fit(X), np.tile(X, (10, 1))
    spoilt[555, 4] = np.inf
    with pytest.raises(ValueError, match="curve 555, point 4"):
        fitted.predict(spoilt)
    with pytest.raises(ValueError, match="2 channel"):
        fitted.predict(np.ones((3, 50, 2)))
