"""The choice of k, where the clusters are unequal, repeated, many, or not there at all."""

import numpy as np
import pytest

import fmk

from ..support import curves, holds_for_nine_seeds_of_ten, index, sentences, warnings_of

T = np.linspace(0, 1, 40)


def chosen(X, seed=0, n_clusters="auto", **params):
    return fmk.FunctionalKMeans(n_clusters, random_state=seed, **params).fit(X)


def test_a_large_and_a_small_cluster():
    def check(seed):
        X = curves(600, 40, k=1, seed=seed)
        X[:30] += 8 * np.sin(5 * T)
        return chosen(X, seed).n_clusters_ == 2

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("features", ["values", "auto"])
def test_exact_copies_of_three_schedules(features):
    schedules = np.array([(start < T) & (start + 0.3 > T) for start in (0.1, 0.3, 0.6)], float)
    X = schedules.repeat(100, axis=0)
    holds_for_nine_seeds_of_ten(lambda seed: chosen(X, seed, features=features).n_clusters_ == 3)


def test_more_clusters_than_auto_tries():
    def check(seed):
        said = warnings_of(chosen, curves(1500, 40, k=60, separation=4, seed=seed), seed)[1]
        return "there are more clusters than the 48" in said

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("k", [11, 20])
def test_more_candidates_find_them(k):
    def check(seed):
        X = curves(25 * k, 40, k=k, separation=4, seed=seed)
        return chosen(X, seed, n_clusters=range(2, 25)).n_clusters_ == k

    holds_for_nine_seeds_of_ten(check)


CLOUDS = {
    "skewed": lambda rng: rng.exponential(size=(300, 40)),
    "curved": lambda rng: (
        np.exp(-(((T - rng.normal(0.5, 0.1, (300, 1))) / 0.1) ** 2))
        + rng.normal(0, 0.02, (300, 40))
    ),
}


@pytest.mark.parametrize("cloud", CLOUDS)
def test_one_cloud_is_one_cluster_or_is_said_to_be_one(cloud):
    def check(seed):
        X = CLOUDS[cloud](np.random.default_rng(seed))
        fitted = chosen(X, seed)
        said = sentences(fmk.describe(fitted, X, n_resamples=0))
        return fitted.n_clusters_ == 1 or "only cut one continuous cloud" in said

    holds_for_nine_seeds_of_ten(check)


def test_a_cluster_of_one_curve_gets_no_verdict():
    X = curves(61, 20, k=2, separation=4)
    X[0] += 100
    fitted = warnings_of(chosen, X, n_clusters=3, metric="l2", trim=0)[0]
    description, alone = fmk.describe(fitted, X), fitted.labels_[0]
    assert np.isnan(description.stability[alone])
    assert np.isnan(description.overlap[alone]).all()
    assert str(description).count(" stable ") == str(description).count("distinct") == 2


def test_a_faint_wave_in_curves_of_unequal_length():
    def found(seed):
        rng, y = np.random.default_rng(seed), np.arange(80) % 2
        lengths = rng.integers(60, 241, 80)
        X = [
            rng.normal(size=n) + 0.9 * has * np.sin(np.arange(n) / 2)
            for n, has in zip(lengths, y, strict=True)
        ]
        return index(y, warnings_of(chosen, X, seed, 2, features="shape")[0].labels_)

    assert np.mean([found(seed) for seed in range(10)]) > 0.6
