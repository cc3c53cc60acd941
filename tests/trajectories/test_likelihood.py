"""The mixture's figures, against lcmm's recorded fits and against the plain reference."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fmk

from ..support import FIXTURES, holds_for_nine_seeds_of_ten, index
from .cohorts import SHAPES, cohort

pytestmark = pytest.mark.usefixtures("_one_blas_thread")
LCMM = json.loads((FIXTURES / "lcmm_fits.json").read_text())


def like_lcmm(table, recorded):
    size, visits = recorded["n_basis"], fmk.trajectories(table, "id", "time", "value")
    params = {"n_basis": size, "rank": size, "smoothing": 0, "random_state": 0}
    return fmk.TrajectoryMixture(recorded["n_clusters"], **params).fit(visits), visits


@pytest.mark.parametrize("recorded", LCMM["fits"], ids=lambda fit: str(fit["log_likelihood"]))
def test_lcmms_fits_are_reached(every_build, recorded):
    fitted, visits = like_lcmm({name: LCMM[name] for name in ("id", "time", "value")}, recorded)
    assert fitted.log_likelihood_ == pytest.approx(recorded["log_likelihood"], abs=0.01)
    assert fitted.bic_ == pytest.approx(recorded["bic"], abs=0.02)
    assert fitted.n_parameters_ == pytest.approx(recorded["n_parameters"])
    assert fitted.score_samples(visits).sum() == pytest.approx(fitted.log_likelihood_)
    if theirs := recorded.get("probabilities"):
        order = fmk.match_labels(np.argmax(theirs, axis=1), fitted.labels_).clusters
        assert_allclose(fitted.predict_proba(visits)[:, order], theirs, atol=0.01)


def test_lcmms_fits_of_a_real_cohort_are_reached_or_passed(real_data, ecg_file):
    table = real_data("sparse/pbc")
    table["value"] = np.log(table["value"])
    recorded_fits = json.loads((ecg_file.parent / "lcmm_fits.json").read_text())
    for recorded in recorded_fits["pbc_log_bilirubin"]["fits"]:
        assert like_lcmm(table, recorded)[0].log_likelihood_ > recorded["log_likelihood"] - 0.01


@given(st.integers(0, 999), st.integers(2, 4), st.integers(0, 2), st.integers(1, 2))
def test_probabilities_are_those_of_the_whole_covariance(seed, size, rank, n_channels):
    rng = np.random.default_rng(seed)
    ids = np.arange(60).repeat(rng.integers(1, 7, 60))
    table = {"id": ids, "time": rng.integers(0, 20, ids.size) / 2}
    for channel in range(n_channels):
        values = rng.normal(size=ids.size) + (ids % 2) * table["time"]
        table[f"channel {channel}"] = np.where(rng.random(ids.size) < 0.1, np.nan, values)
    for name in list(table)[2:]:
        table[name][np.unique(ids, return_index=True)[1]] = rng.normal(size=60)
    visits = fmk.trajectories(table, "id", "time")
    params = {"n_basis": size, "rank": rank, "n_init": 3, "random_state": seed}
    fitted = fmk.TrajectoryMixture(2, **params).fit(visits)

    model = fitted.__fmk_fit__().model
    designs, values, noises, jacobians = [], [], [], []
    for subject in range(60):
        own = visits[subject]
        by_channel = own.values.reshape(-1, n_channels).T
        is_seen, scales = ~np.isnan(by_channel).ravel(), model.units.scales.repeat(len(own.times))
        basis = model.basis(model.units.scaled_times(own.times, "times"))
        designs.append(np.kron(np.eye(n_channels), basis)[is_seen])
        values.append(((by_channel.T - model.units.levels).T.ravel() / scales)[is_seen])
        noises.append(model.mixture.noise[0].repeat(len(own.times))[is_seen])
        jacobians.append(np.log(scales[is_seen]).sum())
    parts = model.mixture.weights[:, 0], model.mixture.means, model.mixture.loadings
    totals, probabilities = fmk.reference.trajectory_posteriors(designs, values, noises, *parts)
    assert_allclose(fitted.predict_proba(visits), probabilities, atol=1e-8)
    assert_allclose(fitted.score_samples(visits), totals - jacobians, atol=1e-7)


@pytest.mark.parametrize("n", [300, 6_000])
def test_a_fit_reaches_the_references_optimum(n):
    made = cohort(n)
    params = {"n_basis": 4, "rank": 2, "smoothing": 0, "random_state": 0}
    fitted = fmk.TrajectoryMixture(3, **params).fit(made.visits())
    arrays = made.table["id"], np.vander(made.table["time"], 4), made.table["value"]
    total, probabilities = fmk.reference.fit_trajectories(*arrays, 3, 2, n_init=6)
    assert fitted.log_likelihood_ == pytest.approx(total, abs=0.1)
    assert index(fitted.labels_, probabilities.argmax(axis=1)) > 0.98


@pytest.mark.parametrize(("k", "dropout"), [(1, True), (3, False)])
def test_the_number_of_clusters_is_found(k, dropout):
    def is_right(seed):
        made = cohort(400, k, dropout=dropout, seed=seed)
        fitted = fmk.TrajectoryMixture(range(1, 5), n_init=9, random_state=seed).fit(made.visits())
        loss = index(made.classes, made.true_labels()) - index(made.classes, fitted.labels_)
        return fitted.n_clusters_ == k and loss < 0.05

    holds_for_nine_seeds_of_ten(is_right)


def test_bands_cover_the_true_means_and_probabilities_are_honest():
    grid, covered, excesses = np.linspace(0.5, 9.5, 10), [], []
    for seed in range(10):
        made = cohort(400, dropout=True, seed=seed)
        fitted = fmk.TrajectoryMixture(3, n_init=9, random_state=seed).fit(made.visits())
        match = fmk.match_labels(made.classes, fitted.labels_)
        means, errors = (part[match.clusters] for part in fitted.mean_curves(grid))
        covered.append(np.abs(means - [shape(grid) for shape in SHAPES[:3]]) < 1.96 * errors)
        excesses.append(fitted.predict_proba(made.visits()).max(axis=1).mean() - match.accuracy)
    assert np.mean(covered) >= 0.9
    assert abs(np.mean(excesses)) < 0.03
