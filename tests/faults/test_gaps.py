"""A gap is no evidence: it must not invent a cluster, or confirm one."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import (
    curves,
    holds_for_nine_seeds_of_ten,
    linux_only,
    run_python,
    same_partition,
    with_gaps,
)

T = np.linspace(0, 1, 48)


def observed(k, seed=0, **params):
    return fmk.FunctionalKMeans(k, missing="observed", random_state=seed, **params)


def smooth_noise(rng, n):
    waves = np.array([np.cos(m * np.pi * T) / (1 + m) for m in range(8)])
    return rng.normal(size=(n, 8)) @ waves + rng.normal(0, 0.05, (n, 48))


def test_dropout_under_a_large_shared_pattern():
    def check(seed):
        rng, y = np.random.default_rng(seed), np.arange(400) % 2
        X = 10 * np.sin(6 * T) + np.outer(y, 2 * np.cos(9 * T)) + 0.5 * smooth_noise(rng, 400)
        X[rng.random(400) < 0.3, -18:] = np.nan
        return same_partition(observed(2, seed).fit_predict(X), y)

    holds_for_nine_seeds_of_ten(check)


def test_levels_and_slopes_with_dropout_are_one_cluster():
    def check(seed):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(300, 2)) @ [np.ones(12), np.linspace(0, 2, 12)]
        X += rng.normal(0, 0.2, X.shape)
        X[::2, 6:] = np.nan
        return observed("auto", seed).fit(X).n_clusters_ == 1

    holds_for_nine_seeds_of_ten(check)


def with_pattern(X, pattern, seed):
    if pattern in ("scattered", "blocks"):
        return with_gaps(X, 0.3, pattern == "blocks", seed)
    X, length = X.copy(), X.shape[1]
    if pattern == "shared":
        X[::3, length // 3 : length // 2] = np.nan
    else:
        X[::2, 5 * length // 8 :] = np.nan
    return X


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("pattern", ["scattered", "blocks", "shared", "dropout"])
def test_gaps_do_not_change_k(pattern, k):
    def check(seed):
        X = with_pattern(curves(240, 40, k=k, separation=4, seed=seed), pattern, seed)
        return observed("auto", seed).fit(X).n_clusters_ == k

    holds_for_nine_seeds_of_ten(check)


def test_gaps_do_not_make_cuts_through_noise_stable():
    def stability(X, seed):
        return fmk.describe(observed(3, seed).fit(X), X, n_resamples=6).stability.mean()

    samples = [np.random.default_rng(seed).normal(size=(200, 30)) for seed in range(10)]
    rises = [stability(with_gaps(X, 0.3), s) - stability(X, s) for s, X in enumerate(samples)]
    assert np.mean(rises) < 0.15


def test_a_centre_is_the_least_distance_on_the_observed_values():
    def check(seed):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(400, 48)) + np.where(T > 0.6, 5, 0)
        X[40:, T > 0.6] = np.nan
        errors = observed(1, seed).fit(X).cluster_centers_[0] - np.nanmean(X, axis=0)
        return np.abs(errors).max() < 40**-0.5

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("p", [1.0, 1e3])
def test_no_other_centre_is_nearer_to_what_was_observed(p):
    X = smooth_noise(np.random.default_rng(0), 300)
    X[30:, 30:] = np.nan
    fitted = observed(1, p=p).fit(X)
    residuals = fitted.impute(X) - fitted.cluster_centers_
    assert_allclose(residuals.mean(axis=0), 0, atol=1e-4)


@pytest.mark.parametrize("normalize", ["center", "zscore", "mean", "max"])
def test_a_gap_does_not_bias_normalising(normalize):
    """What is left of the first kind, normalised by itself, lies nearer to the second kind."""
    patterns = 4 + np.array([np.where(T < 0.7, 1 + 0.3 * np.sin(9 * T), -2.5), 0.6 * T])
    if normalize == "max":
        patterns = np.array([np.where(T < 0.7, 1 + T, 4), 1.2 - 0.5 * T])

    def check(seed):
        rng, y = np.random.default_rng(seed), np.arange(400) % 2
        X = patterns[y] + 0.03 * smooth_noise(rng, 400)
        X = (
            X + rng.normal(0, 9, (400, 1))
            if normalize == "center"
            else X * rng.lognormal(size=(400, 1))
        )
        fitted = observed(2, seed, normalize=normalize).fit(X[:200])
        new = np.where(T < 0.7, X[200:], np.nan)
        is_wrong = fitted.predict(new) != fitted.predict(X[200:])
        return not (is_wrong & (fitted.predict_proba(new).max(axis=1) > 0.9)).any()

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("normalize", ["zscore", "mean", "max"])
def test_a_gap_at_another_clusters_peak_does_not_outweigh_a_peak_that_was_seen(normalize):
    patterns = 0.2 + 3 * np.exp(-(((T - np.array([[0.25], [0.8]])) / 0.06) ** 2))

    def check(seed):
        rng, y = np.random.default_rng(seed), np.arange(200) % 2
        X = patterns[y] * rng.lognormal(0, 0.15, (200, T.size))
        fitted = observed(2, seed, normalize=normalize).fit(X)
        gappy = np.where(T < 0.6, X[y == 0], np.nan)
        assert_array_equal(fitted.transform(gappy).argmin(axis=1), fitted.predict(gappy))
        return np.array_equal(fitted.predict(gappy), fitted.labels_[y == 0])

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("normalize", ["center", "zscore", "mean"])
def test_a_filled_curve_is_normalised_as_the_gappy_one_was(normalize):
    X = curves(200, 20, 2, separation=2) + 6
    fitted, gappy = observed(3, normalize=normalize, p=30.0).fit(X), with_gaps(X[:20], 0.3, True)
    nearest = fitted.transform(gappy).min(axis=1)
    assert_allclose(fitted.transform(fitted.impute(gappy)).min(axis=1), nearest, rtol=1e-6)


def test_a_gappy_batch_gets_the_labels_of_predict():
    X = curves(2_300, 24, separation=0.5)
    fitted, batch = observed(3, p=10.0).fit(X[:300]), with_gaps(X[300:] + 0.2, 0.4, True)
    assert_array_equal(fitted.partial_fit(batch).labels_, fitted.predict(batch))


def test_sweeps_take_gaps_in_any_order():
    X, y, _ = fmk.datasets.make_curves(150, 20, 1, 3, separation=2, random_state=0)
    X, params = with_gaps(X), {"missing": "observed", "random_state": 0}
    up, down = (fmk.sweep_p(X, ps, y, n_clusters=3, **params) for ps in ([1, 100], [100, 1]))
    assert_array_equal(up.models[0].cluster_centers_, down.models[1].cluster_centers_)
    assert list(up.baseline_errors) == ["l2"]
    up, down = (fmk.select_k(X, ks, **params) for ks in ([2, 3, 4], [4, 3, 2]))
    assert_array_equal(up.scores, down.scores[::-1])


@linux_only
def test_a_long_gap_in_a_long_curve_takes_memory_like_the_model():
    code = """
        import resource, numpy as np, fmk
        X = fmk.datasets.make_curves(30, 20_000, separation=4, random_state=0).X
        model = fmk.FunctionalKMeans(2, p=1.0, missing="observed", random_state=0).fit(X)
        model.eigenvalues_
        X[::2, 10_000:] = np.nan
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        assert (model.predict(X) == model.labels_).all()
        assert fmk.match_labels(model.labels_, model.fit_predict(X)).accuracy == 1
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    """
    assert int(run_python(code)) < 200_000


def test_one_gap_in_a_mapped_file_makes_no_copy(tmp_path):
    X = curves(200_000, 48, separation=3)
    X[7, 7] = np.nan
    np.save(tmp_path / "X.npy", X)
    mapped, estimator = np.load(tmp_path / "X.npy", mmap_mode="r"), observed(3, n_threads=1)
    estimator.fit(X[:100])
    tracemalloc.start()
    estimator.fit(mapped)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 3
