"""Outliers: `trim`, the detector that it leaves, and the warning without it."""

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk
from fmk._outliers.residuals import medians

from ..support import curves, groups_named, model, same_partition, shifted

CLEAN, CLASSES, _ = fmk.datasets.make_curves(120, 40, 1, 3, separation=4, random_state=0)
BAD = [3, 50, 77]
IS_BAD = np.isin(np.arange(120), BAD)
FAULTS = {
    "spike": lambda rows: rows + 100 * (np.arange(40) == [[5], [20], [33]]),
    "fill value": lambda rows: np.where(np.arange(40) == [[5], [20], [33]], 9.97e36, rows),
    "gain": lambda rows: rows * 1_000,
    "offset": lambda rows: rows + 50,
    "stuck": lambda rows: np.c_[rows[:, :20], np.tile(rows[:, 19:20], 20)],
}


def spoilt(fault="spike", X=CLEAN):
    X = X.copy()
    X[BAD] = FAULTS[fault](X[BAD])
    return X


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("trim", ["auto", 0.025])
def test_a_trimmed_fit_is_the_plain_fit_of_the_good_curves(fault, trim):
    X = spoilt(fault)
    fitted, plain = model(3, p="auto", trim=trim).fit(X), model(3, p="auto").fit(X[~IS_BAD])
    assert_array_equal(fitted.outliers_, IS_BAD)
    assert_array_equal(fitted.is_outlier(X), IS_BAD)
    assert set(fitted.score_samples(X).argsort()[:3]) == set(BAD)
    assert_array_equal(fitted.labels_, fitted.predict(X))
    assert_array_equal(fitted.labels_[~IS_BAD], plain.labels_)
    assert (fitted.p_, fitted.inertia_) == pytest.approx((plain.p_, plain.inertia_))
    assert_allclose(fitted.eigenvalues_, plain.eigenvalues_, rtol=1e-8)
    assert_array_equal(X[fitted.medoid_indices_], X[~IS_BAD][plain.medoid_indices_])


@settings(max_examples=20)
@given(st.integers(0, 999), st.sampled_from(["auto", 0.1]), st.sampled_from([10, 60]))
def test_it_equals_the_reference(seed, trim, n_points):
    rng = np.random.default_rng(seed)
    X, y, _ = fmk.datasets.make_curves(70, n_points, 2, 2, separation=5, random_state=seed)
    X[:4] += rng.normal(size=X[:4].shape) * rng.uniform(0.2, 5, (4, 1, 1))
    params = {"p": 10.0, "trim": trim, "init": np.array([X[y == c].mean(axis=0) for c in (0, 1)])}
    fitted, plain = fmk.FunctionalKMeans(**params).fit(X), fmk.reference.fit(X, **params)
    assert_array_equal(fitted.outliers_, plain.outliers)
    assert_array_equal(fitted.labels_, plain.labels)
    assert fitted.inertia_ == pytest.approx(plain.inertia)


@given(st.integers(1, 40), st.integers(1, 3), st.sampled_from(["f4", "f8"]))
def test_medians_are_numpys_and_leave_the_rows_alone(n, width, dtype):
    rows = np.random.default_rng(n).normal(size=(n, width)).round(1).astype(dtype)
    before = rows.copy()
    assert_array_equal(medians(rows), np.median(before, axis=0))
    assert_array_equal(rows, before)


def test_clean_curves_are_not_flagged_though_they_are_new_and_the_model_is_wide():
    X = fmk.datasets.make_paper_case("iv", random_state=0).X
    fitted = model(p="auto", n_init="auto", trim="auto").fit(X)
    assert not fitted.outliers_.any()
    assert fitted.is_outlier(fmk.datasets.make_paper_case("iv", random_state=1).X).mean() <= 0.02


def test_a_curve_that_is_odd_only_in_shape_is_caught():
    X = CLEAN.copy()
    one, other = (X[label == CLASSES][0] for label in (0, 1))
    blend = np.linspace(0, 1, 40)
    X[0] = one * blend + other * (1 - blend)
    assert np.flatnonzero(model(3, trim="auto").fit(X).outliers_).tolist() == [0]


@groups_named
def test_a_rare_cluster_survives_and_curves_that_share_a_fault_do_not():
    X = spoilt()
    X[110:117] = CLEAN[CLASSES == 0][:7] + 60
    is_rare = np.isin(np.arange(120), range(110, 117))
    spared = model(4, p="auto", trim="auto").fit(X)
    assert_array_equal(spared.outliers_, IS_BAD)
    assert same_partition(spared.labels_[~IS_BAD], np.where(is_rare, 3, CLASSES)[~IS_BAD])
    X[110:117] = CLEAN[110:117] + 60
    assert model(4, p="auto", trim="auto").fit(X).outliers_[is_rare].all()


@groups_named
@pytest.mark.parametrize("fault", ["gain", "offset", "sentinel"])
def test_a_fault_that_many_curves_share(fault):
    X, y, _ = fmk.datasets.make_curves(600, 40, 1, 3, separation=4, random_state=0)
    sentinel = np.where(np.arange(40) == 5, -999, X[:30])
    X[:30] = {"gain": 10 * X[:30], "offset": X[:30] + 50, "sentinel": sentinel}[fault]
    fitted = model(3, p="auto", trim="auto").fit(X)
    assert fitted.outliers_[:30].all()
    assert same_partition(fitted.labels_[30:], y[30:])


@groups_named
@given(st.integers(0, 999), st.integers(2, 4), st.booleans(), st.booleans())
def test_no_cluster_of_any_size_or_spread_is_trimmed(seed, k, has_peaks, is_smooth):
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, 40)
    draws = (rng.dirichlet(np.full(k, 0.7)) for _ in range(10_000))
    shares = next(shares for shares in draws if shares.min() >= 0.05 and shares.max() <= 0.7)
    y = np.repeat(np.arange(k), np.ceil(400 * shares).astype(int))
    j = np.arange(k)[:, np.newaxis]
    peaks = 2 * np.exp(-(((t - (j + 0.5) / k) / 0.07) ** 2)) * (j > 0)
    noise = rng.normal(size=(len(y), 40))
    if is_smooth:
        noise = (
            noise[:, :5] @ np.array([np.cos(m * np.pi * t) / (1 + m) for m in range(5)])
            + noise / 10
        )
    spreads = rng.permutation(np.geomspace(0.01, 0.3, k))[y, np.newaxis]
    X = (peaks if has_peaks else 2 * np.sin(3 * (j + 1) * t))[y] + spreads * noise
    flagged = fmk.FunctionalKMeans(k, trim="auto", random_state=seed).fit(X).outliers_
    assert max(flagged[y == label].mean() for label in range(k)) <= 0.05


@groups_named
def test_the_cut_can_be_moved_and_a_low_one_warns():
    counts = [
        model(3, trim="auto", outlier_cut=cut).fit(spoilt()).outliers_.sum()
        for cut in (2.5, 4, 100)
    ]
    assert counts[0] > counts[1] == 3 > counts[2] == 0
    with pytest.warns(UserWarning, match="more than a tenth"):
        model(3, trim="auto", outlier_cut=1.0).fit(CLEAN)
    with pytest.raises(ValueError, match="outlier_cut"):
        model(trim="auto", outlier_cut=0).fit(CLEAN)


@pytest.mark.parametrize("p", [0.01, 1000.0])
def test_the_reasons_name_the_fault(p):
    """Under a large p, every fault has its greatest z-score in the distance."""
    fitted = model(3, p=p, trim="auto").fit(CLEAN)
    assert set(fitted.outlier_reasons(spoilt("stuck")[BAD])) <= {"stillness"}
    assert set(fitted.outlier_reasons(spoilt("spike")[BAD])) == {"peak"}
    lazy = fitted.outlier_reasons(da.from_array(spoilt("offset"), (50, -1)))
    assert set(lazy.compute()[BAD]) == {"size"}
    with pytest.raises(ValueError, match="trim"):
        model(trim=0).fit(CLEAN).outlier_reasons(CLEAN)


def test_clean_gaussian_samples_get_no_warning():
    for seed in range(40):
        X = fmk.datasets.make_paper_case(("i", "ii", "iii", "iv")[seed % 4], random_state=seed).X
        fitted = fmk.FunctionalKMeans(n_init=2, random_state=seed).fit(X)
        assert "outliers" not in str(fmk.describe(fitted, X, n_resamples=0))


def test_octane(ecg_file):
    with np.load(ecg_file.with_name("octane.npz")) as data:
        X = data["X"]
    with pytest.warns(UserWarning, match="6 of the 39 curves"):
        found = fmk.FunctionalKMeans(1, trim="auto", random_state=0).fit(X).outliers_
    assert np.flatnonzero(found).tolist() == [24, 25, 35, 36, 37, 38]
    assert sorted(np.bincount(fmk.FunctionalKMeans(2, p=1.0).fit(X).labels_)) == [6, 33]


def test_shape_features_and_unequal_lengths():
    X, classes = shifted(120)
    X[BAD, 40] = -999
    ragged = [curve[at % 5 :] for at, curve in enumerate(X)]
    fitted = model(features="shape", p=0.1, trim="auto").fit(ragged)
    assert fitted.outliers_[BAD].all()
    assert fitted.outliers_[~IS_BAD].mean() <= 0.02
    assert_array_equal(fitted.is_outlier(ragged), fitted.outliers_)
    assert same_partition(fitted.labels_[~IS_BAD], classes[~IS_BAD])


def test_a_share_counts_weights_and_a_channel_without_weight_does_not_count():
    weights = np.where(IS_BAD, 4, np.arange(120) % 2)
    fitted = model(3, trim=12 / weights.sum()).fit(spoilt(), sample_weight=weights)
    assert_array_equal(fitted.outliers_, IS_BAD)
    both = np.stack([CLEAN, spoilt()], axis=1)
    for channel_weights, expected in (([1, 0], False), ("balanced", IS_BAD)):
        params = {"channel_axis": 1, "channel_weights": channel_weights, "trim": "auto"}
        assert_array_equal(model(3, **params).fit(both).outliers_, expected)


@pytest.mark.parametrize("wrap", [np.asarray, lambda X: da.from_array(X, (2_500, -1))])
@pytest.mark.parametrize("trim", ["auto", 0.01])
def test_many_curves_are_judged_by_a_sample(wrap, trim):
    X, y, _ = fmk.datasets.make_curves(9_000, 12, 1, 3, separation=6, random_state=0)
    is_bad = np.arange(9_000) % 100 == 0
    X[is_bad, np.arange(90) % 12] = np.arange(90) - 999
    fitted = model(3, trim=trim).fit(wrap(X))
    assert fitted.outliers_[is_bad].all()
    assert fitted.outliers_[~is_bad].mean() < 0.001
    assert np.mean(np.asarray(fitted.is_outlier(wrap(X))) != fitted.outliers_) < 0.001
    assert fitted.inertia_ == pytest.approx(model(3).fit(X[~fitted.outliers_]).inertia_)
    assert_array_equal(fitted.labels_, fitted.predict(X))
    assert same_partition(fitted.labels_[~is_bad], y[~is_bad])


@groups_named
@pytest.mark.parametrize("trim", ["auto", 0.02])
def test_outliers_among_many_curves_have_no_part_in_the_choice_of_p(trim):
    X = fmk.datasets.make_curves(9_000, 12, 1, 3, separation=6, random_state=0).X
    clean, is_bad = model(3, p="auto").fit(X), np.arange(9_000) % 100 == 0
    X[is_bad, 5] = -999
    fitted = model(3, p="auto", trim=trim).fit(X)
    assert fitted.outliers_[is_bad].all()
    assert fitted.p_ == pytest.approx(clean.p_, rel=0.05)
    assert same_partition(fitted.labels_[~is_bad], clean.labels_[~is_bad])


def test_the_tools_around_a_fit():
    X = spoilt("gain")
    selection = fmk.select_k(X, [2, 3, 4], trim="auto", random_state=0)
    assert selection.best_k == 3
    best = selection.best_model
    values = fmk.silhouette_samples(best, X)
    assert not values[BAD].any()
    assert_allclose(values[~IS_BAD], fmk.silhouette_samples(best, X[~IS_BAD]))
    embedding = fmk.MahalanobisEmbedding(p=1.0, n_clusters=3, trim="auto", random_state=0).fit(X)
    assert_array_equal(embedding.outliers_, IS_BAD)
    plain = fmk.MahalanobisEmbedding(p=1.0).fit(X[~IS_BAD])
    assert_allclose(embedding.transform(CLEAN), plain.transform(CLEAN), atol=1e-8)
    ax = fmk.plot.clusters(best, X)
    assert sum(line.get_linestyle() == "--" for line in ax.lines) == 3
    assert "outliers (3)" in ax.get_legend_handles_labels()[1]
    plt.close("all")


def test_by_default_the_strays_are_named_once():
    with pytest.warns(fmk.InputWarning, match=r"3 strays.* at 3, 50, 77\. .*trim=0"):
        fitted = model(3, p=0.01).fit(spoilt("offset"))
    assert_array_equal(fitted.outliers_, IS_BAD)
    assert_allclose(fitted.score_samples(CLEAN), -fitted.transform(CLEAN).min(axis=1))
    with pytest.warns(UserWarning, match="strays") as caught:
        fmk.select_k(spoilt("gain"), [2, 3], random_state=0)
    assert len(caught) == 1


@pytest.mark.parametrize("trim", [0.5, -0.1, "yes", True, None])
def test_a_bad_trim(trim):
    with pytest.raises(ValueError, match="trim"):
        model(trim=trim).fit(CLEAN)


@pytest.mark.parametrize("X", [np.ones((9, 4)), curves(2, 5), curves(3, 5), np.eye(6)])
@pytest.mark.parametrize("trim", ["auto", 0.49])
def test_degenerate_curves_keep_enough_to_fit(X, trim):
    fitted = model(1, p="auto", trim=trim).fit(X)
    assert not fitted.outliers_.all()
    assert np.isfinite(fitted.score_samples(X)).all()
