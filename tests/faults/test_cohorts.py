"""Tables of visits that once gave nonsense in silence."""

import numpy as np
import pandas as pd
import pytest

import fmk

from ..support import holds_for_nine_seeds_of_ten, sentences, warnings_of

pytestmark = pytest.mark.usefixtures("_one_blas_thread")


def scores(seed=0, n=200, fall=0.8):
    """Scores near 27, which stay level or fall."""
    rng = np.random.default_rng(seed)
    ids = np.arange(n).repeat(rng.integers(3, 8, n))
    times = rng.uniform(0, 10, ids.size)
    values = 27 + rng.normal(0, 1, n)[ids] - fall * times * (ids % 2) + rng.normal(size=ids.size)
    table = pd.DataFrame({"id": ids, "years": times, "score": values.round(1)})
    return table.sort_values(["id", "years"], ignore_index=True)


def mixture(k=2, **params):
    return fmk.TrajectoryMixture(k, **{"n_init": 6, "random_state": 0, **params})


def fitted_on(table, k=2, **params):
    """The model, and the text of the warnings of reading and fitting."""
    return warnings_of(lambda: mixture(k, **params).fit(fmk.trajectories(table, "id", "years")))


def changed(column, rows, value):
    table = scores()
    table.loc[table.index[table["id"].isin(rows) & ~table["id"].duplicated()], column] = value
    return table


def test_an_ordinary_cohort_gets_no_warning():
    assert [fitted_on(scores(seed))[1] for seed in range(10)] == [""] * 10


@pytest.mark.parametrize("name", ["bone", "cd4", "chickweight", "pbc"])
def test_real_cohorts_get_no_warning(real_data, name):
    visits = fmk.trajectories(real_data(f"sparse/{name}"), "id", "time", "value")
    assert not warnings_of(mixture(3).fit, visits)[1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed("score", [5, 9], -99), "'score'; the first is that of subject 5, with -99"),
        (changed("score", [8], 271), "subject 8, with 271"),
        (changed("years", [3], 2015), "subject 3 at 2015"),
        (pd.concat([scores(0), scores(1)]), "start again within"),
        (scores().assign(score=lambda table: 1.0 * (table["score"] > 26)), "yes-or-no"),
        (scores(fall=0).assign(score=lambda table: table["score"].clip(upper=28)), "at a ceiling"),
    ],
)
def test_a_doubtful_table_is_named(table, message):
    assert message in fitted_on(table)[1]


def test_a_code_for_missed_visits_in_a_wide_table_is_named_by_both_estimators():
    rng = np.random.default_rng(0)
    wide = rng.normal(27, 1, (200, 6)) - np.arange(6) * (np.arange(200) % 2)[:, np.newaxis]
    wide[rng.random(wide.shape) < 0.1] = -9
    for estimator in (mixture(), fmk.FunctionalKMeans(2, random_state=0)):
        with pytest.raises(ValueError, match="the value -9"):
            estimator.fit(wide)


def test_noisy_subjects_are_one_cluster_or_named():
    def check(seed):
        table = scores(seed, fall=0)
        noise = np.random.default_rng([seed, 1]).normal(0, 8**0.5, len(table))
        table["score"] += noise * (table["id"] % 3 == 0)
        fitted, said = fitted_on(table, [1, 2, 3], variances="shared", link="identity")
        return (fitted.n_clusters_ > 1) == ("times as noisy" in said)

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("variances", ["shared", "both"])
def test_a_coarse_stage_has_a_finite_fit(variances):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        ids = np.arange(150).repeat(rng.integers(2, 5, 150))
        is_first = np.append(True, np.diff(ids) > 0)
        stages = rng.integers(3, size=150)[ids] + (rng.random(ids.size) < 0.05) * ~is_first
        times = rng.uniform(0.5, 5, ids.size) * ~is_first
        table = pd.DataFrame({"id": ids, "years": times, "stage": stages / 2})
        fitted, said = fitted_on(table.sort_values(["id", "years"]), 4, variances=variances)
        assert "coarse scale" in said
        # Rounding to a step of 0.5 is itself a noise, which bounds each visit's density.
        assert fitted.log_likelihood_ <= -ids.size / 2 * np.log(2 * np.pi * 0.5**2 / 12)
        assert fitted.smoothing_ >= 0


@pytest.mark.parametrize("estimator", [mixture(), fmk.FunctionalKMeans(2)])
def test_a_table_of_visits_is_sent_to_the_right_call(estimator):
    with pytest.raises(ValueError, match=r"fmk\.trajectories"):
        estimator.fit(scores())


def test_visits_are_not_for_kmeans():
    with pytest.raises(ValueError, match="TrajectoryMixture"):
        fmk.FunctionalKMeans(2).fit(fmk.trajectories(scores(), "id", "years"))


@pytest.mark.parametrize("ids", [["a", np.nan, "b"], np.ma.array([1, 2, 3], mask=[0, 1, 0])])
def test_a_missing_id_is_refused(ids):
    with pytest.raises(ValueError, match=r"'id'.*row 1"):
        fmk.trajectories({"id": ids, "t": [0, 1, 2], "y": [1.0, 2, 3]}, "id", "t")


def test_an_empty_column_is_named():
    with pytest.raises(ValueError, match="column 'score' has no values"):
        fitted_on(scores().assign(score=np.nan))


def test_a_first_visit_of_integers_is_a_point_if_the_grid_counts_it():
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.normal(500, 100, (40, 4)), columns=list("abcd"))
    wide["a"] = rng.permutation(np.arange(400, 600, 5))
    assert mixture(1, grid=[0, 1, 2, 3]).fit(wide).n_features_in_ == 4


def test_new_subjects_who_lie_far_out_get_a_warning():
    table = scores()
    with pytest.warns(fmk.InputWarning, match="standard deviations"):
        fitted_on(table)[0].predict(
            fmk.trajectories(table.assign(score=table["score"] + 20), "id", "years")
        )


def test_subjects_without_values_count_nowhere():
    table = scores(n=100, fall=3)
    table.loc[table["id"] < 40, "score"] = np.nan
    described = fmk.describe(fitted_on(table)[0], fmk.trajectories(table, "id", "years"))
    assert described.sizes.tolist() == [30, 30]
    assert described.relative_entropy > 0.99
    assert "2 clusters of 60 subjects" in sentences(described)


def test_a_new_grid_is_used():
    wide = np.random.default_rng(0).normal(np.outer(np.arange(60) % 2, np.arange(5)))
    fitted = mixture(grid=np.arange(5.0)).fit(wide)
    gappy = np.where(np.arange(5) % 2, np.nan, wide)
    expected = fitted.predict_proba(gappy)
    assert fitted.set_params(grid=[0.0, 2, 4]).predict_proba(wide[:, ::2]) == pytest.approx(
        expected
    )


def test_times_of_another_kind_or_of_centuries():
    table = scores()
    days = pd.Timestamp("2000-01-01") + pd.to_timedelta((table["years"] * 365).round(), "D")
    zoned = fitted_on(table.assign(years=days.dt.tz_localize("Asia/Tokyo")))[0]
    with pytest.raises(ValueError, match="naive"):
        zoned.mean_curves(np.array(["2005-01-01"], "M8[D]"))
    centuries = np.datetime64("1700-01-01") + (table["years"] * 32 * 365).to_numpy("m8[D]")
    long = table.assign(years=centuries.astype("M8[ns]"))
    fitted = fitted_on(long)[0]
    assert fmk.match_labels(zoned.labels_, fitted.labels_).accuracy > 0.99
    assert np.isfinite(fmk.describe(fitted, fmk.trajectories(long, "id", "years")).means).all()


def test_the_least_bic_wins():
    for seed in range(10):
        fitted = fitted_on(scores(seed, n=60))[0]
        assert fitted.bic_ == pytest.approx(fitted.selection_["bic"].min())
