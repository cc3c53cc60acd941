"""A default fit is right on ordinary data, or refuses it and names the cause."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..outliers.test_strays import fitted, three_clusters
from ..support import curves, holds_for_nine_seeds_of_ten, index, shifted


@pytest.mark.parametrize("unit", [30, 100, 1e-6])
def test_a_channel_of_noise_counts_little_in_any_units(unit):
    def check(seed):
        X, y = three_clusters(seed)
        noise = unit * np.random.default_rng(seed).normal(size=X.shape)
        return index(y, fitted(np.dstack([X, noise]), 3, seed).labels_) > 0.95

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("seed", range(10))
def test_no_channels_unit_changes_a_label(seed):
    rng = np.random.default_rng(seed)
    X, units = curves(rng.integers(20, 400), 20, 3, seed=seed), 10.0 ** rng.uniform(-6, 6, 3)
    model, rescaled = fitted(X, seed=seed), fitted(X * units, seed=seed)
    assert_array_equal(model.labels_, rescaled.labels_)
    assert_allclose(rescaled.channel_weights_, fmk.reference.channel_weights(X * units))


def test_constant_and_stepless_channels_get_finite_weights():
    X, y = three_clusters()
    level = np.random.default_rng(0).normal(size=(300, 1)) + 0 * X
    model = fitted(np.dstack([X, 7 + 0 * X, level]))
    assert np.isfinite(model.channel_weights_).all()
    assert index(y, model.labels_) == 1


def test_a_given_p_gives_the_papers_distance_and_a_warm_start_keeps_the_weights():
    X = curves(200, 20, 2, separation=3) * [1, 5]
    assert fitted(X, p=1.0).channel_weights_.tolist() == [1, 1]
    model = fitted(X, warm_start=True)
    weights = model.channel_weights_
    again = fitted(X, p=model.p_, channel_weights=weights)
    assert_allclose(np.sort(again.transform(X)), np.sort(model.transform(X)))
    assert_array_equal(model.fit(X * [1.1, 1]).channel_weights_, weights)


@pytest.mark.parametrize("share", [0.02, 0.05, 0.1])
def test_a_plain_minority_beats_a_faint_even_split(share):
    def check(seed):
        rng, is_rare = np.random.default_rng(seed), np.arange(2000) < 2000 * share
        X = rng.normal(size=(2000, 48)) + rng.integers(2, size=(2000, 1))
        X[is_rare] += 7 * np.sin(np.linspace(0, 2 * np.pi, 48))
        model = fitted(X, 2, seed)
        points = fmk.reference.embed(X, p=model.p_)
        return index(is_rare, model.labels_) == 1 and fmk.reference.is_plain_answer(
            points, model.labels_
        )

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("k", [15, 20, 30])
def test_auto_goes_on_while_more_clusters_stay_apart(k):
    holds_for_nine_seeds_of_ten(
        lambda seed: fitted(curves(40 * k, 48, 1, k, 3, seed), "auto", seed).n_clusters_ == k
    )


@pytest.mark.parametrize("ks", [[1100, 1200], range(1, 10**9)])
def test_candidates_beyond_the_limit_are_refused(ks):
    with pytest.raises(ValueError, match="at most 1,024 clusters"):
        fitted(curves(2500, 4), ks)


@pytest.mark.parametrize(("kind", "parameter"), [("poisson", 0.1), ("gamma", 0.3)])
def test_independent_noise_has_no_clusters(kind, parameter):
    def check(seed):
        X = getattr(np.random.default_rng(seed), kind)(parameter, size=(500, 48))
        return fitted(X, "auto", seed).n_clusters_ == 1

    holds_for_nine_seeds_of_ten(check)


def test_clusters_that_differ_at_one_point_are_no_noise():
    X = np.random.default_rng(0).normal(size=(300, 48))
    X[:150, 20] += 10
    assert fitted(X, "auto").n_clusters_ == 2


@pytest.mark.parametrize("k", [1, 3])
def test_near_copies_count_once(k):
    def check(seed):
        X = curves(100, 48, k=k, separation=2, seed=seed).repeat(4, axis=0)
        X += np.random.default_rng(seed).normal(0, 0.01, X.shape)
        return fitted(X, "auto", seed).n_clusters_ == k

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("trim", ["gross", "auto", 0])
def test_a_code_in_many_cells_is_refused(trim):
    X, _ = three_clusters()
    X[np.random.default_rng(0).random(X.shape) < 0.02] = -999
    with pytest.raises(ValueError, match=r"the value -999 recurs.*X / 2"):
        fitted(X, trim=trim)
    assert fmk.MahalanobisEmbedding(metric="l2", trim=0).fit(X / 2).n_features_in_ == 48


def test_means_near_zero_are_refused_unless_they_are_a_few_strays():
    X, y = three_clusters()
    with pytest.raises(ValueError, match="near 0"):
        fitted(X - X.mean(), normalize="mean")
    X -= 50
    X[0] -= 0.999 * X[0].mean()
    with pytest.warns(fmk.InputWarning, match="1 stray"):
        assert index(y[1:], fitted(X, normalize="mean").labels_[1:]) == 1


def test_meters_have_no_cluster_of_one(ecg_file):
    X = np.load(ecg_file.parent / "large" / "meters.npz")["X"]
    for normalize in (None, "mean"):
        assert np.bincount(fitted(X, "auto", normalize=normalize).labels_).min() > 1


def test_a_rival_to_one_cluster_is_offered(ecg_file):
    X = np.load(ecg_file)["X"]
    model = fitted(X, "auto", features="auto")
    assert max(answer.n_clusters_ for answer in fmk.alternatives(model, X)) > 1


def test_peaks_anywhere_are_aligned():
    def check(seed):
        rng, times = np.random.default_rng(seed), np.linspace(0, 1, 101)
        peaks = rng.uniform(0.1, 0.9, (60, 1))
        X = np.exp(-(((times - peaks) / 0.03) ** 2)) + rng.normal(0, 0.02, (60, 101))
        return np.ptp(fmk.align(X).shifts - peaks[:, 0]) < 0.01

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("sizes", [(10, 40), (20, 500)])
def test_the_test_of_means_keeps_its_level_when_the_groups_scatter_differently(sizes):
    def rejects(seed):
        X = curves(sum(sizes) + 2000, 30, k=1, separation=0, seed=seed)
        X -= X[sum(sizes) :].mean(axis=0)
        first, second = 2 * X[: sizes[0]], X[sizes[0] : sum(sizes)]
        return fmk.two_sample_test(first, second, n_resamples=199, random_state=seed).pvalue <= 0.05

    assert np.mean(list(map(rejects, range(200)))) < 0.1


def test_groups_of_other_sizes_and_lengths_are_refused_by_shape():
    X, _ = shifted(50, 200)
    with pytest.raises(ValueError, match="lengths"):
        fmk.two_sample_test(X[:10, ::4], X[10:], features="shape")


def test_centres_that_were_reordered_by_hand_are_refused():
    X, _ = three_clusters()
    model = fitted(X)
    labels, model.cluster_centers_ = model.labels_, model.cluster_centers_[::-1]
    for use in (lambda: model.predict(X), lambda: model.save(io.BytesIO())):
        with pytest.raises(ValueError, match="as init"):
            use()
    assert_array_equal(fitted(X, init=model.cluster_centers_).labels_, 2 - labels)


def test_a_frame_on_another_grid_is_refused():
    X, grid = three_clusters()[0], np.arange(48) / 2
    with pytest.raises(ValueError, match="another grid"):
        fitted(X, grid=grid).predict(pd.DataFrame(X, columns=grid + 6))
    frame = pd.DataFrame(X).add_prefix("t")
    with pytest.raises(ValueError, match="'t7' of the fit is missing"):
        fitted(frame, features="shape").predict(frame.drop(columns="t7"))


def test_select_k_under_trim_takes_the_estimators_p():
    X = curves(150, 20, separation=1)
    selection = fmk.select_k(X, [2, 3, 4], trim=0.1, random_state=0)
    assert selection.best_model.p_ == fitted(X, [2, 3, 4], trim=0.1).p_
