"""Silhouettes, the choice of k, sweeps over p, and label matching."""

import numpy as np
import pytest
import sklearn.metrics
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk._runtime.native import core

from ..support import curves, model


@pytest.mark.parametrize(
    ("n", "size", "k"), [(40, 70, 3), (30, 9, 25), (7_000, 11, 2), (900, 9, 60)]
)
def test_silhouettes_equal_scikit_learn(n, size, k, every_build):
    X = curves(n, size)
    X[1] = X[0]
    fitted = model(k, n_threads=3).fit(X)
    expected = sklearn.metrics.silhouette_samples(fmk.reference.embed(X, p=10.0), fitted.labels_)
    values = fmk.silhouette_samples(fitted, X)
    assert_allclose(values, expected, atol=1e-6)
    assert_array_equal(fmk.silhouette_samples(fitted.set_params(n_threads=1), X), values)


def test_a_sampled_silhouette_is_seeded_and_close():
    X = curves(3_000, 10, separation=2)
    fitted = model(3).fit(X)
    one, again = (fmk.silhouette_score(fitted, X, sample_size=500, random_state=1) for _ in "12")
    whole = fmk.silhouette_score(fitted, X)
    assert one == again != whole
    assert one == pytest.approx(whole, abs=0.03)


def test_silhouettes_need_two_clusters(blobs):
    with pytest.raises(ValueError, match="at least 2 clusters"):
        fmk.silhouette_score(model(1).fit(blobs), blobs)


@pytest.fixture
def decompositions(monkeypatch):
    """The different covariances that the kernel's fits have used."""
    found, fit = set(), core.fit

    def recorded(*arguments):
        result = fit(*arguments)
        if result["route"] != "l2":
            found.add(result["covariance"])
        return result

    monkeypatch.setattr(core, "fit", recorded)
    return found


@pytest.mark.parametrize("p", [1.0, "auto"])
def test_select_k(p, decompositions):
    X = curves(120, 20, k=4, separation=5)
    result = fmk.select_k(X, range(2, 7), p=p, random_state=0)
    assert len(decompositions) == 1
    assert result.best_k == result.best_model.n_clusters == 4
    assert len({fitted.p_ for fitted in result.models}) == 1
    assert_allclose(result.scores, [fmk.silhouette_score(fitted, X) for fitted in result.models])


def test_gmfd_silhouettes_pick_two_clusters_on_growth(growth):
    X, _, ages = growth
    result = fmk.select_k(X, range(2, 6), p=1e8, convention="gmfd", grid=ages, random_state=0)
    assert result.best_k == 2


def test_sweep_p_equals_separate_fits(growth, decompositions):
    X, sex, ages = growth
    params = {"grid": ages, "n_init": 200, "random_state": 0}
    sweep = fmk.sweep_p(X, [1e-4, 0.1], sex, **params)
    assert len(decompositions) == 1
    for p, fitted in zip(sweep.p_values, sweep.models, strict=True):
        assert_array_equal(fitted.labels_, model(p=p, **params).fit(X).labels_)
    assert sweep.errors[1] < 0.08
    assert sweep.baseline_errors["l2"] == sweep.errors[0] == pytest.approx(33 / 93)
    assert fmk.sweep_p(X, [0.1], **params).errors is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: fmk.select_k(X, [1, 2]), "k_values"),
        (lambda X: fmk.select_k(X, 4), "k_values"),
        (lambda X: fmk.select_k(X, [2], n_clusters=2), "leave n_clusters out"),
        (lambda X: fmk.sweep_p(X, [0]), "p_values"),
        (lambda X: fmk.sweep_p(X, [1], metric="l2"), "mahalanobis"),
        (lambda X: fmk.sweep_p(X, [1], [0, 1]), "one value for each curve"),
        (lambda X: fmk.match_labels([0, np.nan], [0, 1]), "missing"),
    ],
)
def test_refusals(blobs, call, message):
    with pytest.raises(ValueError, match=message):
        call(blobs)


def test_match_labels():
    match = fmk.match_labels(list("aaabbb"), [7, 7, 5, 2, 2, 7])
    assert match.accuracy == pytest.approx(4 / 6)
    assert match.confusion.tolist() == [[2, 0, 1], [1, 2, 0]]
    assert (match.classes.tolist(), match.clusters.tolist()) == (["a", "b"], [7, 2, 5])
    assert fmk.match_labels([0, 1, 1, 2, 2], [0, 0, 0, 1, 1]).confusion.tolist() == [
        [2, 0],
        [0, 2],
        [1, 0],
    ]
