"""What a user does with `trajectories` and `TrajectoryMixture`."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

import fmk

from ..support import FIXTURES, curves, model, sentences, warnings_of, with_gaps
from .cohorts import cohort

MADE = cohort(200)


def mixture(k=3, **params):
    return fmk.TrajectoryMixture(k, **{"n_basis": 4, "n_init": 6, "random_state": 0, **params})


def visits(table=None, **columns):
    return fmk.trajectories(table if table is not None else MADE.table | columns, "id", "time")


@pytest.fixture(scope="module")
def fitted():
    return mixture().fit(visits())


@pytest.mark.parametrize("container", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_any_table_in_any_order_gives_the_same_fit(fitted, container):
    order = np.random.default_rng(0).permutation(MADE.table["id"].size)
    table = container({name: column[order] for name, column in MADE.table.items()})
    assert mixture().fit(visits(table)).log_likelihood_ == fitted.log_likelihood_


def test_units_change_no_label(fitted):
    days = (MADE.table["time"] * 365 * 86_400).astype("m8[s]")
    for time in (1e6 + 365 * MADE.table["time"], days, np.datetime64("2001-01-01") + days):
        other = mixture().fit(visits(time=time, value=7 - 1e-5 * MADE.table["value"]))
        assert fmk.match_labels(other.labels_, fitted.labels_).accuracy == 1


def test_the_threads_change_nothing():
    subjects = cohort(6_000).visits()
    one, three = (mixture(n_threads=count).fit(subjects) for count in (1, 3))
    assert_array_equal(one.predict_proba(subjects), three.predict_proba(subjects))


def test_an_array_with_gaps_is_read_as_its_visits():
    X, grid = with_gaps(curves(90, 12, separation=3), 0.6), np.arange(12.0) ** 2
    ids, points = np.nonzero(~np.isnan(X))
    from_table = mixture().fit(visits({"id": ids, "time": grid[points], "value": X[ids, points]}))
    assert mixture(grid=grid).fit(X).log_likelihood_ == pytest.approx(from_table.log_likelihood_)


def test_scikit_fdas_irregular_curves(fitted):
    irregular = pytest.importorskip("skfda.representation.irregular")
    own = visits()
    data = irregular.FDataIrregular(own.ends[:-1], own.times[:, None], own.values[:, None])
    assert_array_equal(mixture().fit_predict(data), fitted.labels_)


def test_scikit_learn_can_clone_and_split(fitted):
    assert clone(fitted).get_params() == fitted.get_params()
    assert (
        cross_val_score(mixture(), visits(), cv=2).mean()
        > cross_val_score(mixture(1), visits(), cv=2).mean()
    )


def test_more_visits_make_a_smoothed_curve_surer(fitted):
    times, grid = np.linspace(1, 9, 9), np.array([2.0, 8.0])
    table = {"id": np.repeat([0, 1], [1, 9]), "time": np.append(1, times)}
    values, errors = fitted.smooth(visits(table | {"value": 17 + 0.9 * table["time"]}), grid)
    assert_allclose(values[1], 17 + 0.9 * grid, atol=0.5)
    assert (errors[1] < errors[0]).all()


def test_visits_far_outside_the_fitted_times_are_left_out(fitted):
    late = {"id": [0, 0], "time": [3.0, 40.0], "value": [20.0, 99.0]}
    with pytest.warns(UserWarning, match="outside the fitted range.*subject 0"):
        found = fitted.predict_proba(visits(late))
    assert_allclose(found, fitted.predict_proba(visits({n: c[:1] for n, c in late.items()})))


def test_a_saved_or_pickled_mixture_comes_back_whole(fitted, tmp_path):
    fitted.save(tmp_path / "model")
    for copy in (fmk.load(tmp_path / "model"), pickle.loads(pickle.dumps(fitted))):
        assert_equal(*({n: v for n, v in vars(m).items() if n[0] != "_"} for m in (copy, fitted)))
        assert_array_equal(copy.predict_proba(visits()), fitted.predict_proba(visits()))
        assert_equal(tuple(copy.mean_curves([1, 5])), tuple(fitted.mean_curves([1, 5])))
        assert str(fmk.describe(copy, visits())) == str(fmk.describe(fitted, visits()))


def test_a_mixture_of_version_4_still_opens():
    loaded = fmk.load(FIXTURES / "mixture_v4.fmk")
    with np.load(FIXTURES / "mixture_v4.npz") as expected:
        subjects = visits({name: expected[name] for name in ("id", "time", "value")})
        assert_allclose(loaded.predict_proba(subjects), expected["predict_proba"], atol=1e-9)
        assert_allclose(loaded.mean_curves([1, 5, 9]), expected["mean_curves"], rtol=1e-9)


def test_the_description_has_a_papers_figures(fitted):
    description, probabilities = fmk.describe(fitted, visits()), fitted.predict_proba(visits())
    assert_array_equal(description.sizes, np.bincount(fitted.labels_))
    tops = [probabilities[fitted.labels_ == label, label].mean() for label in range(3)]
    assert_allclose(description.mean_top_probability, tops)
    entropy = -(probabilities * np.log(probabilities)).sum() / (200 * np.log(3))
    assert description.relative_entropy == pytest.approx(1 - entropy)
    assert f"{description.n_best_starts} of" in sentences(description)


def test_no_mean_is_given_or_drawn_beyond_its_clusters_visits():
    table = pd.DataFrame(cohort(300, k=2).table)
    is_early = table["id"] % 2 == 0
    table.loc[is_early, "value"] += 50
    subjects = visits(table[~is_early | (table["time"] < 4)])
    fitted = mixture().fit(subjects)
    description, early = fmk.describe(fitted, subjects), fitted.mean_curves([2]).values.argmax()
    assert np.isnan(description.means[early, description.grid > 4.2]).all()
    assert np.isfinite(description.means[early, (description.grid - 2) ** 2 < 1]).all()
    for line in np.ravel(fmk.plot.trajectories(fitted, subjects))[early].lines:
        times, values = (np.asarray(part, float) for part in line.get_data())
        assert not np.isfinite(values[times > 4.2]).any()
    plt.close("all")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [("time", np.nan, "subject 2|'time'"), ("value", np.inf, "subject 2 .* column 'value'")],
)
def test_a_bad_visit_is_named(column, value, message):
    with pytest.raises(ValueError, match=message):
        visits(**{column: np.where(MADE.table["id"] == 2, value, MADE.table[column])})


def test_channels_are_matched_by_name():
    table = MADE.table | {"other": MADE.table["value"][::-1], "third": MADE.table["time"]}
    fitted = mixture(rank=2).fit(fmk.trajectories(table, "id", "time", ["value", "other"]))
    swapped = fmk.trajectories(table, "id", "time", ["other", "value"])
    assert_array_equal(fitted.predict(swapped), fitted.labels_)
    with pytest.raises(ValueError, match="third"):
        fitted.predict(fmk.trajectories(table, "id", "time", ["value", "third"]))


def test_a_fit_that_fails_says_so():
    fitted, said = warnings_of(mixture(max_iter=2).fit, visits())
    assert not fitted.converged_
    assert "has not converged" in said
    wild = np.where(MADE.table["id"] == 0, 50, MADE.table["value"])
    assert "has collapsed" in warnings_of(mixture(rank=0).fit, visits(value=wild))[1]


def test_k_means_points_here_when_most_values_are_missing():
    X = with_gaps(curves(200, 20), 0.8)
    assert "TrajectoryMixture" in warnings_of(model(missing="observed").fit, X)[1]


@pytest.mark.parametrize("name", ["bone", "cd4", "chickweight", "pbc", "bp10k"])
def test_real_cohorts_converge_with_the_defaults(real_data, name):
    subjects = fmk.trajectories(real_data(f"sparse/{name}"), "id", "time", "value")
    assert fmk.TrajectoryMixture(random_state=0).fit(subjects).converged_
