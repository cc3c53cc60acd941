"""Covariates and variances by cluster: against lcmm, the reference, and a known truth."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal

import fmk

from ..support import FIXTURES, sentences

pytestmark = pytest.mark.usefixtures("_one_blas_thread")
LCMM = json.loads((FIXTURES / "lcmm_covariates.json").read_text())["fits"]
TABLE = pd.read_csv(FIXTURES / "cohort.csv")
ADJUSTED, PREDICTED = {"adjust_for": ["sex", "dose"]}, {"membership": ["sex", "score"]}
SCALED = {"variances": "effects"}
FULL = ADJUSTED | PREDICTED | SCALED
OPTIONS = {"a": {}, "b": ADJUSTED, "c": PREDICTED, "d": SCALED, "e": FULL}


def visits_of(table=TABLE):
    covariates = [name for name in table if name not in ("id", "time", "y", "true_class")]
    return fmk.trajectories(table, "id", "time", "y", covariates=covariates)


def lines(k=3, **params):
    defaults = {"n_basis": 2, "random_effects": "slope", "n_init": 9, "random_state": 0}
    return fmk.TrajectoryMixture(k, **defaults | params)


def column(fitted, term, name="estimate"):
    return fitted.coefficients_[name][fitted.coefficients_["term"] == term]


@pytest.mark.parametrize("name", LCMM)
def test_lcmms_fits_are_reached_with_their_errors(every_build, name):
    fitted, recorded = lines(**OPTIONS[name]).fit(visits_of()), LCMM[name]
    assert fitted.log_likelihood_ == pytest.approx(recorded["log_likelihood"], abs=0.01)
    assert fitted.bic_ == pytest.approx(recorded["bic"], abs=0.02)
    levels = recorded["estimates"]["level"]
    order = [np.abs(np.subtract(levels, own)).argmin() for own in column(fitted, "intercept")]
    for ours, theirs, tolerance in [
        ("estimate", recorded["estimates"], {"atol": 2e-3}),
        ("standard_error", recorded["standard_errors"], {"rtol": 0.02}),
    ]:
        expected = {"intercept": np.take(theirs["level"], order)}
        expected |= {"time": np.take(theirs["slope"], order), **theirs["adjust"]}
        # The odds and the scales are against the last cluster, which must then be the same one.
        if order[-1] == 2:
            for term, values in theirs["membership"].items():
                expected[f"membership: {term}"] = np.take(values, order[:2])
            if "scale" in theirs:
                expected["effect scale"] = np.take(theirs["scale"], order[:2])
        if order[-1] == 2 or "scale" not in theirs:
            expected["variance of intercept"] = theirs["D"][0][0]
            expected["covariance of intercept and time"] = theirs["D"][0][1]
            expected["variance of time"] = theirs["D"][1][1]
        for term, values in expected.items():
            assert_allclose(column(fitted, term, ours), values, **tolerance, err_msg=term)
    assert column(fitted, "noise variance") ** 0.5 == pytest.approx(
        recorded["estimates"]["sigma"], abs=1e-3
    )


@pytest.mark.parametrize(
    ("n_basis", "random_effects", "expected"),
    [(2, "intercept", -1886.819), (2, "slope", -1525.928), (3, "slope", -1520.789)],
)
def test_one_cluster_is_statsmodels_mixed_model(real_data, n_basis, random_effects, expected):
    table = real_data("sparse/pbc")
    visits = fmk.trajectories(table | {"value": np.log(table["value"])}, "id", "time", "value")
    fitted = lines(1, n_basis=n_basis, random_effects=random_effects).fit(visits)
    assert fitted.log_likelihood_ == pytest.approx(expected, abs=0.01)


def test_variances_and_k_are_chosen_together():
    fitted = lines([2, 3, 4], **FULL | {"variances": "auto"}).fit(visits_of())
    assert (fitted.n_clusters_, fitted.variances_) == (3, "effects")
    (chosen,) = pd.DataFrame(fitted.selection_).query("chosen").itertuples()
    assert chosen.aic == pytest.approx(-2 * fitted.log_likelihood_ + 2 * 20)
    assert chosen.smallest_cluster == np.bincount(fitted.labels_).min() / 600
    assert 1 <= chosen.n_best_starts <= chosen.n_starts
    text = sentences(fmk.describe(fitted, visits_of()))
    assert f"relative entropy is {chosen.entropy:.2f}" in text
    assert "membership: score" in text
    assert "Mean probability of each cluster, by label" in text


@settings(max_examples=16)
@given(
    st.integers(0, 999),
    st.sampled_from(["shared", "effects", "noise", "both"]),
    st.sampled_from(["intercept", "slope"]),
    st.integers(1, 2),
)
@pytest.mark.filterwarnings("ignore::fmk.ClusterWarning")
def test_probabilities_are_those_of_the_reference(seed, variances, random_effects, n_channels):
    table = TABLE[TABLE["id"] % 8 == seed % 8].copy()
    table["z"] = np.random.default_rng(seed).normal(table["time"] * table["true_class"])
    names = ["y", "z"][:n_channels]
    visits = fmk.trajectories(table, "id", "time", names, covariates=["sex", "score", "dose"])
    options = FULL | {"variances": variances, "random_effects": random_effects, "n_basis": 3}
    fitted = lines(2, **options, n_init=3).fit(visits)

    model = fitted.__fmk_fit__().model
    mixture, units = model.mixture, model.units
    adjustments, predictors = units.covariates.scaled(visits)
    design = np.hstack([model.basis(units.scaled_times(visits.times, "times")), adjustments])
    cuts = visits.ends[1:-1]
    designs = [np.kron(np.eye(n_channels), own) for own in np.split(design, cuts)]
    values = [
        own.T.ravel() for own in np.split((visits.values - units.levels) / units.scales, cuts)
    ]
    # The reference takes one factor on the noise for each cluster, so each cluster is asked alone.
    joint = np.log(mixture.priors(predictors))
    for cluster, noise in enumerate(np.broadcast_to(mixture.noise, (2, n_channels))):
        joint[:, cluster] += fmk.reference.trajectory_posteriors(
            designs,
            values,
            [noise.repeat(count) for count in np.diff(visits.ends)],
            [1.0],
            mixture.means[[cluster]],
            mixture.loadings,
            effect_scales=np.broadcast_to(mixture.effect_scales, (2, 1))[cluster],
        )[0]
    totals = np.logaddexp.reduce(joint, axis=1)
    assert_allclose(fitted.predict_proba(visits), np.exp(joint - totals[:, np.newaxis]), atol=1e-8)
    jacobians = np.diff(visits.ends) * np.log(units.scales).sum()
    assert_allclose(fitted.score_samples(visits), totals - jacobians, atol=1e-7)


def test_the_table_of_coefficients_is_the_whole_model():
    visits = visits_of()
    fitted = lines(**FULL | {"variances": "both"}).fit(visits)
    groups = [own for _, own in TABLE.groupby("id")]
    shared = [column(fitted, name).repeat(3) for name in ("sex", "dose")]
    means = np.column_stack([column(fitted, "intercept"), column(fitted, "time"), *shared])
    terms = "variance of intercept", "covariance of intercept and time", "variance of time"
    a, b, c = (column(fitted, term)[0] for term in terms)
    odds = [np.append(column(fitted, f"membership: {name}"), 0) for name in ("sex", "score")]
    totals, probabilities = fmk.reference.trajectory_posteriors(
        [own.assign(one=1)[["one", "time", "sex", "dose"]].to_numpy() for own in groups],
        [own["y"].to_numpy() for own in groups],
        np.ones(600),
        np.exp(np.append(column(fitted, "membership: intercept"), 0)),
        means,
        np.vstack([np.linalg.cholesky([[a, b], [b, c]]), np.zeros((2, 2))]),
        effect_scales=np.append(column(fitted, "effect scale"), 1),
        noise_factors=column(fitted, "noise variance"),
        log_odds=TABLE.groupby("id")[["sex", "score"]].first().to_numpy() @ odds,
    )
    assert_allclose(fitted.score_samples(visits), totals, atol=1e-7)
    assert_allclose(fitted.predict_proba(visits), probabilities, atol=1e-8)


def test_curves_stand_at_stated_covariates_and_smooth_follows_a_subjects_own():
    fitted, subject = lines(**FULL).fit(visits_of()), TABLE[TABLE["id"] == 1]
    curves = fitted.mean_curves([0.0])
    assert curves.covariates == pytest.approx(TABLE[["sex", "dose"]].mean().to_dict())
    shift = sum(column(fitted, name) * value for name, value in curves.covariates.items())
    assert_allclose(curves.values[:, 0], column(fitted, "intercept") + shift)
    effect = column(fitted, "dose")[0]
    dosed = subject.assign(dose=subject["dose"] + 2, y=subject["y"] + 2 * effect)
    plain, moved = (fitted.smooth(visits_of(own), [1.0, 2.0]).values for own in (subject, dosed))
    assert_allclose(moved, plain + 2 * effect)


def test_text_becomes_indicators_and_is_saved(tmp_path):
    table = TABLE.assign(sex=np.where(TABLE["sex"], "male", "female"))
    fitted = lines(**FULL).fit(visits_of(table))
    assert column(fitted, "sex=male") == pytest.approx(0.9529, abs=1e-3)
    fitted.save(tmp_path / "m")
    loaded, men = fmk.load(tmp_path / "m"), visits_of(table[table["sex"] == "male"])
    assert_equal(loaded.coefficients_, fitted.coefficients_)
    assert_equal(loaded.selection_, fitted.selection_)
    assert_equal(loaded.predict_proba(men), fitted.predict_proba(men))
    with pytest.raises(ValueError, match="'sex' has the level 'other' for subject 1,"):
        loaded.predict(visits_of(table.assign(sex="other")))


@pytest.mark.parametrize(
    ("added", "options", "message"),
    [
        ({}, {"adjust_for": ["age"]}, "'age' is missing from these subjects"),
        ({"age": 60}, {"adjust_for": ["age"]}, "'age' is constant"),
        ({"age": TABLE["time"] + 60}, {"adjust_for": ["age"]}, "'age' is collinear with the time"),
        ({"men": 1 - TABLE["sex"]}, {"membership": ["sex", "men"]}, "'men' is collinear"),
        ({}, {"membership": ["dose"]}, "'dose' changes within subject 1,"),
        ({"dose": TABLE["dose"].where(TABLE["id"] != 7)}, ADJUSTED, "'dose' is missing.*subject 7"),
        ({}, {"rank": 1}, "random_effects sets the rank"),
        ({}, {"variances": "own"}, "variances must be"),
    ],
)
def test_a_bad_covariate_or_option_is_named(added, options, message):
    with pytest.raises(ValueError, match=message):
        lines(**options).fit(visits_of(TABLE.assign(**added)))


def test_a_distal_outcome_is_freed_of_the_bias_of_wrong_labels():
    corrected, naive, p_values = [], [], []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        classes, ids = rng.integers(2, size=1500), np.arange(1500).repeat(3)
        times = rng.uniform(0, 4, ids.size)
        values = rng.normal(0, 1, 1500)[ids] + rng.normal(classes[ids] * (1 + times / 2))
        visits = fmk.trajectories({"id": ids, "time": times, "y": values}, "id", "time")
        fitted = lines(2, random_effects="intercept", n_init=3).fit(visits)
        outcome = rng.normal(classes, 0.5)
        corrected.append(np.ptp(fmk.distal_outcome(fitted, visits, outcome).means))
        naive.append(np.ptp([outcome[fitted.labels_ == label].mean() for label in (0, 1)]))
        p_values.append(fmk.distal_outcome(fitted, visits, rng.normal(size=1500)).p_value)
    assert np.mean(naive) < 0.75
    assert np.mean(corrected) == pytest.approx(1, abs=0.08)
    assert np.mean(np.array(p_values) < 0.05) <= 0.15
    with pytest.raises(ValueError, match="for each of the 1,500 subjects"):
        fmk.distal_outcome(fitted, visits, outcome[1:])


def test_a_mixture_of_version_5_still_opens():
    loaded = fmk.load(FIXTURES / "mixture_v5.fmk")
    with np.load(FIXTURES / "mixture_v5.npz") as expected:
        assert_allclose(
            loaded.predict_proba(visits_of())[:20], expected["predict_proba"], atol=1e-9
        )
        assert_allclose(loaded.mean_curves([1, 3, 5]), expected["mean_curves"], rtol=1e-9)
        assert_equal(loaded.coefficients_["standard_error"], expected["standard_error"])
