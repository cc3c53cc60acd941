"""Data that is odd, and arguments that would be silently misread."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import fmk

from ..support import HALVES, curves, model, same_partition


@pytest.mark.parametrize("algorithm", ["lloyd", "hartigan"])
@pytest.mark.parametrize(("copies", "k"), [(2000, 5), (30, 5), (1000, 40)])
def test_too_few_distinct_curves_stop_promptly(algorithm, copies, k):
    X = curves(3, 50).repeat(copies, axis=0)
    with pytest.warns(ConvergenceWarning, match="too few distinct"):
        fitted = model(k, algorithm=algorithm).fit(X)
    assert fitted.n_iter_ < 10
    assert same_partition(np.arange(3).repeat(copies), fitted.labels_)


@pytest.mark.parametrize("params", [{}, {"derivative_weight": 1.0}, {"features": "shape"}])
@pytest.mark.parametrize(
    ("level", "rounded"),
    [
        (0.3, 0.1 + 0.2),
        (0.0, 0.1 + 0.2 - 0.3),
        (1e15, np.nextafter(1e15, 0)),
        (np.float32(0.3), np.nextafter(np.float32(0.3), np.float32(1))),
    ],
)
def test_a_channel_that_varies_by_rounding_is_constant(blobs, level, rounded, params):
    X = blobs[80:120]
    X[..., 1] = level
    estimator = model(p="auto", channel_weights="balanced", **params)
    expected = estimator.fit(X).labels_
    X[0, 5, 1] = rounded
    assert_array_equal(estimator.fit(X).labels_, expected)


@pytest.mark.parametrize(("scale", "offset"), [(1e-20, 0), (1, 1e9)])
def test_a_faint_channel_still_counts_when_balanced(blobs, scale, offset):
    blobs[..., 0] = np.random.default_rng(1).normal(size=(200, 32))
    blobs[..., 1] = blobs[..., 1] * scale + offset
    assert same_partition(model(channel_weights="balanced").fit(blobs).labels_, HALVES)


def test_a_drowned_channel_gets_a_warning(blobs):
    blobs[..., 0] = np.random.default_rng(1).normal(0, 1000, (200, 32))
    with pytest.warns(UserWarning, match='channel 0 .* channel 1.*"balanced"'):
        model(p="auto", channel_weights=None).fit(blobs)
    blobs[..., 1] = 0.3
    model(p=1e-6).fit(blobs)


def test_swapped_axes_get_a_warning():
    X = curves(60, 100, 3).swapaxes(1, 2)
    with pytest.warns(UserWarning, match="3 points and 100 channels.*channel_axis=1"):
        model(p=0.1).fit(X)
    model(p=0.1, channel_axis=1).fit(X)


@pytest.mark.parametrize("n", [20, 200])
def test_curves_that_differ_only_where_nothing_counts(blobs, n):
    blobs[..., 0] = 1.0
    with pytest.warns(ConvergenceWarning, match="too few distinct"):
        fitted = model(p="auto", channel_weights=[1, 0]).fit(blobs[:n])
    assert fitted.inertia_ == 0


@pytest.mark.parametrize("shape", [(10, 30), (60, 8), (500, 400)])
@pytest.mark.parametrize("params", [{"p": 1.0}, {"metric": "truncated"}])
def test_eigenfunctions_keep_their_sign_whatever_the_order(shape, params):
    X = curves(*shape)
    one, other = (model(**params).fit(rows).eigenfunctions_[:5] for rows in (X, X[::-1]))
    assert_allclose(one, other, atol=1e-7)


def test_a_sampled_silhouette_blames_the_right_curve():
    X = curves(40, 10)
    fitted, X[37, 2] = model().fit(X), np.nan
    with pytest.raises(ValueError, match="curve 37,"):
        fmk.silhouette_score(fitted, X, sample_size=39, random_state=0)


def test_the_silhouette_is_a_scorer():
    X, y, _ = fmk.datasets.make_curves(90, 20, n_clusters=3, separation=6, random_state=0)
    search = GridSearchCV(model(p=0.1), {"n_clusters": [2, 3, 5]}, scoring=fmk.silhouette_score)
    assert search.fit(X, y).best_params_ == {"n_clusters": 3}


@pytest.mark.parametrize(
    "call",
    [
        lambda estimator, X: estimator.fit(X),
        lambda estimator, X: estimator.fit_transform(X),
        lambda estimator, X: make_pipeline(estimator).fit_predict(X),
        lambda estimator, X: make_pipeline(estimator, model()).fit(X),
        cross_val_score,
        lambda estimator, X: fmk.sweep_p(X, [1.0], init=estimator.init, n_init=10),
    ],
)
def test_needless_starts_get_a_warning_at_the_callers_line(call):
    X = curves(50, 10)
    with pytest.warns(fmk.InputWarning, match="n_init=10 has no effect") as caught:
        call(model(init=X[:2], n_init=10), X)
    assert {warning.filename for warning in caught} == {__file__}
