"""The cohort model finds the classes that there are, and relates them rightly to an outcome."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import holds_for_nine_seeds_of_ten, index, sentences, warnings_of


def scores(seed=0, k=2, n=300, noise=(1, 1)):
    """Five visits in ten years, whose scores stay level or fall by 1 a year."""
    rng, ids = np.random.default_rng(seed), np.arange(n).repeat(5)
    times, classes = rng.uniform(0, 10, ids.size), ids % k
    values = 27 - classes * times + rng.normal(0, 1.5, n)[ids]
    values += rng.normal(size=ids.size) * np.resize(noise, k)[classes]
    return pd.DataFrame({"id": ids, "time": times, "y": values, "age": rng.normal(70, 6, n)[ids]})


def visits_of(table, values="y", **options):
    return fmk.trajectories(table, "id", "time", values, **options)


def fitted(table, k="auto", seed=0, **params):
    covariates = [*params.get("membership", []), *params.get("adjust_for", [])]
    return fmk.TrajectoryMixture(k, random_state=seed, **params).fit(
        visits_of(table, covariates=covariates)
    )


SKEWS = {
    "log": lambda y: np.exp((y - 27) / 3),
    "sqrt": lambda y: (y - 19) ** 2,
    "reflected log": lambda y: 30 - np.exp((y - 24) / 3),
}


@pytest.mark.parametrize("link", SKEWS)
def test_one_skewed_population_is_one_class(link):
    def check(seed):
        table = scores(seed, k=1)
        model = fitted(table.assign(y=SKEWS[link](table["y"])), range(1, 5), seed)
        return model.n_clusters_ == 1 and model.link_ != "identity"

    holds_for_nine_seeds_of_ten(check)


def test_under_a_link_the_results_stay_in_the_datas_units():
    table = scores(n=600)
    logs, skewed = table.assign(y=table["y"] / 4), table.assign(y=np.exp(table["y"] / 4))
    plain, linked = fitted(logs, 2), fitted(skewed, 2, link="log")
    assert_array_equal(plain.labels_, linked.labels_)
    assert linked.log_likelihood_ == pytest.approx(plain.log_likelihood_ - logs["y"].sum())
    assert linked.score_samples(visits_of(skewed)).sum() == pytest.approx(linked.log_likelihood_)
    assert_allclose(linked.coefficients_["estimate"], plain.coefficients_["estimate"], atol=1e-6)
    level = linked.mean_curves([5.0]).values.max()
    assert level == pytest.approx(skewed["y"][skewed["id"] % 2 == 0].mean(), rel=0.05)
    smoothed = linked.smooth(visits_of(skewed), [5.0]).values
    assert smoothed[::2].mean() == pytest.approx(level, rel=0.05)
    assert "on the scale of log(y)" in sentences(fmk.describe(linked, visits_of(skewed)))
    with pytest.raises(ValueError, match="positive values"):
        fitted(table.assign(y=table["y"] - 27), 2, link="log")


def test_two_classes_of_unequal_noise_are_two():
    holds_for_nine_seeds_of_ten(
        lambda seed: fitted(scores(seed, noise=(1, 3)), range(1, 6), seed).n_clusters_ == 2
    )


def test_eight_classes_are_eight():
    def check(seed):
        table = scores(seed, k=1, n=400)
        classes = table["id"] % 8
        table["y"] += 12 * (classes % 4) + (classes // 4) * 2 * (table["time"] - 5)
        return fitted(table, seed=seed).n_clusters_ == 8

    holds_for_nine_seeds_of_ten(check)


def test_a_tiny_class_is_not_chosen_but_every_candidate_is_kept():
    table = scores(k=1)
    table.loc[table["id"] < 3, "y"] += 12
    params = {"k": [1, 2], "link": "identity", "variances": "shared"}
    assert fitted(table, **params, min_cluster_size=3).n_clusters_ == 2
    fitted(table, **params).save(file := io.BytesIO())
    model, visits = fmk.load(io.BytesIO(file.getvalue())), visits_of(table)
    assert model.n_clusters_ == 1
    assert np.bincount(model.candidates_[2].predict(visits)).tolist() == [297, 3]
    description = fmk.describe(model, visits)
    assert description.selection["bic"].tolist() == [own.bic_ for own in model.candidates_.values()]
    assert "The best model for each number of clusters" in str(description)


def test_real_cohorts_get_no_tiny_class(ecg_file):
    for name in ("bone", "pbc", "cd4", "chickweight"):
        with np.load(ecg_file.parent / "sparse" / f"{name}.npz") as data:
            table = {"id": data["id"], "time": data["time"], "y": data["value"]}
        assert np.bincount(fitted(table).labels_).min() >= 5


def test_a_value_ten_times_too_large_is_set_aside():
    def check(seed):
        table = scores(seed)
        table.loc[7, "y"] *= 10
        model, said = warnings_of(fitted, table, 2, seed)
        assert_array_equal(warnings_of(model.predict, visits_of(table))[0], model.labels_)
        return "set aside 1 stray" in said and index(np.arange(300) % 2, model.labels_) > 0.85

    holds_for_nine_seeds_of_ten(check)


def test_a_rare_far_class_is_no_stray():
    table = scores(k=1, n=600)
    table.loc[table["id"] < 8, "y"] += 100
    assert np.bincount(fitted(table, 2).labels_).tolist() == [592, 8]


def coded(table, name):
    return table.assign(**{name: table[name].mask(table["id"] % 50 == 0, -999)})


TABLE = scores()


@pytest.mark.parametrize(
    ("fit", "cause"),
    [
        (lambda: fitted(coded(TABLE, "y"), 2), "the value -999"),
        (lambda: fitted(coded(TABLE, "age"), 2, membership=["age"]), "'age' has the value -999"),
        (lambda: fitted(pd.concat([TABLE, TABLE]), 2), "drop the duplicates"),
        (lambda: fitted(TABLE.assign(time=TABLE["age"]), 2), "never changes"),
        (lambda: fitted(TABLE.assign(id=range(1500)), 2), "differs on every row"),
        (lambda: fitted(TABLE.assign(y=TABLE["y"] > 25)), "yes-or-no"),
        (lambda: fmk.TrajectoryMixture().fit(visits_of(TABLE, ["y", "age"])), "covariates"),
        (
            lambda: fmk.TrajectoryMixture().fit(
                np.c_[np.arange(300) % 2, TABLE["y"].to_numpy().reshape(-1, 5)]
            ),
            "first point",
        ),
        (
            lambda: visits_of(
                TABLE.assign(age=TABLE["age"].round().astype(str).mask(TABLE.index == 9, "?")),
                covariates="age",
            ),
            r"such as '\?'",
        ),
        (
            lambda: fitted(
                TABLE.assign(site=(TABLE["id"] % 100).astype("category")), 2, membership=["site"]
            ),
            "limit is 50",
        ),
        (lambda: fmk.TrajectoryMixture().fit(np.ones((30, 25, 20))), "at most 16"),
    ],
)
def test_a_table_that_would_give_wrong_classes_is_refused(fit, cause):
    with pytest.raises(ValueError, match=cause):
        fit()


def test_other_units_or_another_column_are_refused_at_predict():
    model = fitted(TABLE, 2, membership=["age"])
    for name in ("time", "age", "y"):
        with pytest.raises(ValueError, match="units"):
            model.predict(visits_of(TABLE.assign(**{name: 12 * TABLE[name]}), covariates="age"))
    with pytest.raises(ValueError, match="fitted on"):
        model.predict(visits_of(TABLE.assign(z=TABLE["y"]), "z", covariates="age"))


def test_a_subject_without_a_usable_visit_has_no_label_and_no_score():
    model, visits = fitted(TABLE, 2), visits_of(TABLE.assign(y=TABLE["y"].mask(TABLE["id"] == 0)))
    assert model.predict(visits)[0] == -1
    assert np.isnan(model.score_samples(visits)).tolist() == [True] + [False] * 299
    assert np.isfinite(model.score(visits))


def test_odds_without_a_bound_have_no_finite_error():
    table = TABLE.assign(site=np.where(TABLE["id"] % 10 == 0, "rare", "main"))
    model = fitted(table, 2, membership=["site", "age"], n_basis=2)
    rows = pd.DataFrame(model.coefficients_).set_index("term")
    assert rows.loc["membership: site=rare", "standard_error"] == np.inf
    age = rows.loc["membership: age"]
    assert age["upper"] - age["lower"] == pytest.approx(3.92 * age["standard_error"], rel=1e-3)
    assert 0 < age["p_value"] < 1
    assert rows.loc["noise variance", "lower"] > 0
    summary = sentences(fmk.describe(model, visits_of(table, covariates=["site", "age"])))
    assert f"{np.exp(age['estimate']):.3g} {np.exp(age['lower']):.3g} to" in summary


def test_a_column_of_the_table_of_visits_is_not_taken_by_its_row_numbers():
    model, visits = fitted(TABLE, 2), visits_of(TABLE)
    with pytest.raises(ValueError, match="set_index"):
        fmk.distal_outcome(model, visits, TABLE["age"])
    by_id = fmk.distal_outcome(model, visits, TABLE.set_index("id")["age"])
    assert_allclose(
        by_id.means, fmk.distal_outcome(model, visits, TABLE["age"].to_numpy()[::5]).means
    )


def test_an_outcome_is_unbiased_under_membership_and_dropouts():
    def difference(seed):
        rng, table = np.random.default_rng([seed, 1]), scores(seed, n=600, noise=(4, 4))
        classes = np.arange(600) % 2
        risk = classes + rng.normal(size=600)
        outcome = np.where(rng.random(600) < 0.2 + 0.3 * classes, np.nan, risk)
        table["risk"] = risk[table["id"]]
        model = fitted(table, 2, seed, membership=["risk"], n_basis=2, rank=1, n_init=6)
        found = fmk.distal_outcome(model, visits_of(table, covariates="risk"), outcome)
        assert found.n_subjects == np.isfinite(outcome).sum()
        return np.ptp(found.means)

    assert np.mean(list(map(difference, range(30)))) == pytest.approx(1, abs=0.08)


def test_rare_events_and_constants_keep_the_level():
    table = scores(k=1)
    table["y"] -= (table["id"] < 28) * table["time"]
    model, visits, rng = fitted(table, 2), visits_of(table), np.random.default_rng(0)
    assert fmk.distal_outcome(model, visits, np.full(300, 0.1)).p_value == 1
    results = [fmk.distal_outcome(model, visits, rng.random(300) < 0.05) for _ in range(200)]
    assert np.mean([one.p_value < 0.05 for one in results]) < 0.08
    results.append(fmk.distal_outcome(model, visits, model.labels_ == 1))
    for one in results:
        assert ((one.lower >= 0) & (one.lower <= one.means) & (one.means <= one.upper)).all()
        assert (one.upper <= 1).all()
