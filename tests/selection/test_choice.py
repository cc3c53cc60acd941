"""n_clusters="auto" and features="auto"."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal, assert_equal

import fmk

from ..support import curves, holds_for_nine_seeds_of_ten, index, same_partition, shifted

X, CLASSES, _ = fmk.datasets.make_curves(120, 30, 1, 4, separation=4, random_state=0)


def told_nothing(n_clusters="auto", **params):
    return fmk.FunctionalKMeans(n_clusters, **{"features": "auto", "random_state": 0, **params})


@pytest.mark.parametrize("k", [2, 3, 7, 12])
def test_distinct_clusters_give_their_k_and_are_found_by_values(k):
    values, y, _ = fmk.datasets.make_curves(25 * k, 40, 1, k, separation=4, random_state=k)
    fitted = told_nothing().fit(values)
    assert (fitted.n_clusters_, fitted.features_) == (k, "values")
    assert same_partition(fitted.labels_, y)


def test_clusters_of_very_unequal_size_and_spread():
    rng, y = np.random.default_rng(0), np.repeat([0, 1, 2], [280, 90, 30])
    means = 2 * np.sin(np.outer([3, 6, 9], np.linspace(0, 1, 30)))
    values = means[y] + rng.normal(size=(400, 30)) * np.array([0.01, 0.1, 0.3])[y, np.newaxis]
    assert same_partition(told_nothing().fit(values).labels_, y)


@pytest.mark.parametrize("features", ["values", "shape"])
def test_gaussian_curves_are_one_cluster(features):
    fits = [told_nothing(features=features).fit(curves(80, 30, k=1, seed=s)) for s in range(5)]
    assert sum(fit.n_clusters_ == 1 for fit in fits) >= 4


@pytest.mark.parametrize("case", ["ii", "iv"])
def test_the_papers_cases(case):
    values, y, _ = fmk.datasets.make_paper_case(case, random_state=0)
    assert index(y, told_nothing().fit_predict(values)) > 0.95
    selection = fmk.select_k(values, range(2, 7), random_state=0)
    assert index(y, selection.best_model.labels_) > 0.95


def test_shifted_curves_are_found_by_shape():
    """Now and then the values find the very same clusters, and the plainer features then win."""

    def check(seed):
        values, y = shifted(100, seed=seed)
        fitted = told_nothing(2).fit(values)
        assert same_partition(fitted.labels_, y)
        return fitted.features_ == "shape"

    holds_for_nine_seeds_of_ten(check)


def test_the_selection_is_a_table_and_is_saved(tmp_path):
    fitted = told_nothing(range(2, 6)).fit(X)
    table = pd.DataFrame(fitted.selection_)
    assert len(table) == 8
    assert table[table.chosen][["features", "n_clusters", "p"]].to_numpy().tolist() == [
        ["values", 4, fitted.p_]
    ]
    fitted.save(tmp_path / "model")
    loaded = fmk.load(tmp_path / "model")
    assert_equal(loaded.selection_, fitted.selection_)
    assert (loaded.n_clusters, loaded.n_clusters_, loaded.features_) == ([2, 3, 4, 5], 4, "values")
    assert_array_equal(loaded.partial_fit(X).labels_, fitted.labels_)
    given = fmk.FunctionalKMeans(4, p=fitted.p_, random_state=0).fit(X)
    assert_array_equal(given.labels_, fitted.labels_)
    assert given.selection_ is None


def test_a_sequence_without_1_never_gives_1():
    assert told_nothing([3, 5], features="values").fit(curves(60, 10, k=1)).n_clusters_ in (3, 5)


@pytest.mark.parametrize(
    "params",
    [{"derivative_weight": 0.01}, {"convention": "gmfd"}, {"missing": "observed"}],
    ids=str,
)
def test_an_option_of_values_settles_the_features(params):
    assert set(told_nothing(2, **params).fit(X).selection_["features"]) == {"values"}


def test_an_uneven_grid_settles_the_features():
    values, _ = shifted(80)
    assert told_nothing(2).fit(values).features_ == "shape"
    assert told_nothing(2, grid=np.geomspace(1, 9, 96)).fit(values).features_ == "values"


def test_unequal_lengths_settle_the_features():
    values, y = shifted(80)
    padded = np.where(np.arange(96) < 96 - np.arange(80)[:, np.newaxis] % 7, values, np.nan)
    ragged = [curve[~np.isnan(curve)] for curve in padded]
    for given in (ragged, padded, da.from_array(padded, (7, -1))):
        fitted = told_nothing(2).fit(given)
        assert set(fitted.selection_["features"]) == {"shape"}
        assert same_partition(fitted.labels_, y)
    with pytest.raises(ValueError, match="derivative_weight"):
        told_nothing(derivative_weight=1.0).fit(ragged)


@pytest.mark.parametrize("params", [{"p": 1.0}, {"metric": "l2"}, {"metric": "truncated"}], ids=str)
def test_a_given_distance_is_kept(params):
    fitted = told_nothing(features="values", **params).fit(X)
    assert (fitted.n_clusters_, fitted.p_, fitted.p_evidence_) == (4, params.get("p"), None)


def test_trim_weights_dask_threads_and_progress(capfd):
    dirty, weights = X.copy(), (CLASSES != 3) * 2.0
    dirty[:2, 5] = -999
    fitted = told_nothing(trim="auto", verbose=True).fit(dirty, sample_weight=weights)
    assert fitted.n_clusters_ == 3
    assert fitted.outliers_[:2].all()
    assert "choosing by shape: 100%" in capfd.readouterr().err
    lazy = told_nothing(trim="auto", n_threads=1).fit(
        da.from_array(dirty, (50, -1)), sample_weight=weights
    )
    assert_equal(lazy.selection_, fitted.selection_)


@pytest.mark.parametrize("values", [X[:1], X[:3], np.ones((9, 5))], ids=len)
def test_next_to_nothing_is_one_cluster(values):
    assert told_nothing().fit(values).n_clusters_ == 1


@pytest.mark.parametrize("n_clusters", [[], [2, 0], [2.5], "many", np.array(2.0)], ids=str)
def test_bad_candidates(n_clusters):
    with pytest.raises(ValueError, match="n_clusters"):
        told_nothing(n_clusters).fit(X)


def test_what_cannot_choose_says_so():
    with pytest.raises(ValueError, match="init fixes"):
        told_nothing(init=X[:2]).fit(X)
    with pytest.raises(ValueError, match="sweep_p compares p alone"):
        fmk.sweep_p(X, [1.0], n_clusters="auto")
    with pytest.raises(ValueError, match="not for a test"):
        fmk.two_sample_test(X, X, features="auto")
