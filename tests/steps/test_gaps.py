"""missing="observed", and NaN as padding."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk import reference

from ..support import curves, index, model, same_partition, shifted, uneven_grid, with_gaps

X, CLASSES, _ = fmk.datasets.make_curves(150, 20, 2, 3, separation=2, random_state=0)


def gappy_model(k=3, **params):
    return model(k, missing="observed", **params)


@pytest.mark.filterwarnings("ignore:.*nearly equidistant")
@pytest.mark.parametrize("n", [25, 150])
@pytest.mark.parametrize("params", [{"p": 0.1}, {"p": 1e4}, {"metric": "l2"}], ids=str)
def test_it_equals_the_reference(n, params, every_build):
    params = {**params, "grid": uneven_grid(20)}
    fitted, new = gappy_model(**params).fit(X[:n]), with_gaps(curves(30, 20, 2, seed=1), 0.4)
    new[0], new[1, :, 0], new[2:6] = X[0], np.nan, np.where(np.isnan(new[6]), np.nan, X[2:6])
    distances, imputed = reference.observed_distances(X[:n], new, fitted.cluster_centers_, **params)
    assert_allclose(fitted.transform(new), distances, rtol=1e-9)
    assert_allclose(fitted.impute(new), imputed, atol=1e-7)
    assert_array_equal(fitted.predict(new), distances.argmin(axis=1))
    assert_array_equal(fitted.predict_proba(new).argmax(axis=1), distances.argmin(axis=1))
    assert_allclose(fitted.score_samples(new), -distances.min(axis=1), rtol=1e-9)
    assert fitted.score(new) == pytest.approx(-(distances.min(axis=1) ** 2).sum(), rel=1e-9)


@pytest.mark.parametrize(
    "params",
    [
        {"derivative_weight": 0.01},
        {"derivative_weight": 0.01, "metric": "l2"},
        {"convention": "gmfd"},
        {"channel_weights": [1, 0]},
    ],
    ids=str,
)
def test_no_other_filling_is_nearer(params):
    fitted, new = gappy_model(**params).fit(X[:30]), with_gaps(X[100:110], 0.3)
    filled, nearest = fitted.impute(new), fitted.transform(new).min(axis=1)
    assert_allclose(fitted.transform(filled).min(axis=1), nearest)
    nudge = np.isnan(new) * np.random.default_rng(0).normal(0, 1e-4, new.shape)
    for sign in (1, -1):
        assert (fitted.transform(filled + sign * nudge).min(axis=1) >= nearest - 1e-12).all()


def test_complete_curves_give_the_plain_model():
    assert_array_equal(gappy_model().fit(X).cluster_centers_, model(3).fit(X).cluster_centers_)


def test_memberships_grow_less_sure():
    values = curves(400, 30, separation=1)
    fitted = gappy_model().fit(values)
    sureness = [
        fitted.predict_proba(with_gaps(values, share, True)).max(axis=1).mean()
        for share in (0, 0.4, 0.8)
    ]
    assert sureness[0] > sureness[1] > sureness[2]


@pytest.mark.parametrize("in_a_block", [False, True])
def test_a_fit_on_gappy_curves_keeps_the_papers_case_ii(in_a_block):
    values, y, _ = fmk.datasets.make_paper_case("ii", random_state=0)
    gappy = with_gaps(values, 0.2, in_a_block)
    fitted = fmk.FunctionalKMeans(missing="observed", random_state=0).fit(gappy)
    assert index(y, fitted.labels_) > 0.95
    assert_array_equal(fitted.labels_, fitted.predict(gappy))
    assert fitted.inertia_ == pytest.approx(-fitted.score(gappy))


def test_impute_keeps_the_units_and_what_was_observed():
    values = (X + 20) * np.arange(1, 151)[:, np.newaxis, np.newaxis]
    gappy = with_gaps(values)
    filled = gappy_model(normalize="mean", p=1e4).fit(gappy).impute(gappy)
    assert_array_equal(filled[~np.isnan(gappy)], values[~np.isnan(gappy)])
    assert np.abs(filled / values - 1).mean() < 0.01


def test_with_every_other_option_on_many_lazy_curves():
    values, y, _ = fmk.datasets.make_curves(9_000, 12, 1, 3, separation=8, random_state=0)
    values[::10] = with_gaps(values[::10], 0.1)
    values[1, 4] = 999
    params = {"features": "auto", "normalize": "center", "trim": "auto", "p": "auto"}
    lazy = da.from_array(values, (4_000, -1))
    fitted = gappy_model([2, 3, 4], **params).fit(lazy)
    assert fitted.outliers_[1]
    assert index(y, fitted.labels_) > 0.99
    assert_array_equal(fitted.predict(lazy), fitted.labels_)
    assert_allclose(fitted.impute(lazy)[:50], fitted.impute(values[:50]))


def test_a_stream_takes_gaps():
    gappy = with_gaps(X)
    one, other = gappy_model().fit(X), gappy_model().fit(X)
    filled = other.impute(gappy)
    assert_allclose(
        one.partial_fit(gappy).cluster_centers_, other.partial_fit(filled).cluster_centers_
    )


def test_the_embedding_the_distances_and_the_test_of_means():
    gappy, params = with_gaps(X), {"missing": "observed", "p": 1.0}
    embedding = fmk.MahalanobisEmbedding(random_state=0, **params).fit(gappy)
    points = embedding.transform(gappy)
    distances = fmk.pairwise_distances(gappy, **params)
    assert_allclose(distances[0], np.linalg.norm(points - points[0], axis=1), atol=1e-9)
    assert_allclose(embedding.transform(embedding.impute(gappy)), points, atol=1e-9)
    # The gaps are filled as suits the mean curve, so no other filling is nearer to it.
    assert ((points**2).sum(axis=1) < (embedding.transform(X) ** 2).sum(axis=1)).all()
    test = fmk.two_sample_test(gappy[CLASSES == 0], gappy[CLASSES == 1], random_state=0, **params)
    assert test.pvalue < 0.001


def test_what_cannot_be_measured_is_named():
    fitted, bad = gappy_model().fit(X), with_gaps(X)
    bad[17] = np.nan
    for call in (
        fitted.predict,
        fitted.transform,
        fitted.impute,
        fitted.partial_fit,
        gappy_model().fit,
    ):
        with pytest.raises(ValueError, match="curve 17 has nothing observed"):
            call(bad)
    bad[17] = np.inf
    with pytest.raises(ValueError, match="inf at curve 17"):
        fitted.predict(bad)
    with pytest.raises(ValueError, match="truncated"):
        gappy_model(metric="truncated").fit(X)
    with pytest.raises(ValueError, match='missing="observed"'):
        model().fit(X).impute(X)


@pytest.mark.parametrize("missing", ["raise", "observed"])
def test_with_shape_features_nan_at_the_end_is_the_length(missing):
    values, y = shifted(60)
    padded = np.where(np.arange(96) < 96 - np.arange(60)[:, np.newaxis] % 9, values, np.nan)
    ragged = [curve[~np.isnan(curve)] for curve in padded]
    one, other = (model(features="shape", p=0.1, missing=missing).fit(Y) for Y in (padded, ragged))
    assert same_partition(one.labels_, y)
    assert_allclose(one.transform(ragged), other.transform(padded))
    padded[4, 30] = np.nan
    with pytest.raises(ValueError, match=r"curve 4, point 30.*only as padding"):
        one.predict(padded)
