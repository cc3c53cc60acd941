"""One cloud is one cluster, whatever gaps and normalising make of it."""

import numpy as np
import pytest

import fmk

from ..support import curves, holds_for_nine_seeds_of_ten, shifted, warnings_of

N_POINTS = 48
NORMALIZATIONS = [None, "center", "zscore", "mean", "max"]


def cloud(seed):
    times = np.linspace(0, 1, N_POINTS)
    kernel = np.exp(-(np.subtract.outer(times, times) ** 2) / (2 * 0.05**2))
    return np.random.default_rng(seed).multivariate_normal(np.full(N_POINTS, 10), kernel, 300)


def gapped(X, kind, seed):
    rng, points = np.random.default_rng([seed, 1]), np.arange(N_POINTS)
    is_early = rng.random((len(X), 1)) < 0.5
    is_missing = {
        "complete": False,
        "ends": np.where(is_early, points < 19, points >= N_POINTS - 19),
        "dropout": points >= rng.integers(N_POINTS // 2, N_POINTS + 1, (len(X), 1)),
        "halves": is_early == (points < N_POINTS // 2),
    }
    return np.where(is_missing[kind], np.nan, X)


def chosen_k(X, seed, **params):
    return fmk.FunctionalKMeans("auto", random_state=seed, **params).fit(X).n_clusters_


@pytest.mark.parametrize("normalize", NORMALIZATIONS)
@pytest.mark.parametrize("kind", ["complete", "ends", "dropout", "halves"])
def test_a_cloud_is_one_cluster(kind, normalize):
    params = {"normalize": normalize, "missing": "observed"}
    holds_for_nine_seeds_of_ten(
        lambda seed: chosen_k(gapped(cloud(seed), kind, seed), seed, **params) == 1
    )


@pytest.mark.parametrize("normalize", [None, "zscore", "mean"])
@pytest.mark.parametrize("kind", ["complete", "ends", "dropout", "halves"])
def test_planted_clusters_keep_their_number(kind, normalize):
    waves = 3 * np.sin(np.outer(np.arange(300) % 3 + 2, np.linspace(0, 2 * np.pi, N_POINTS)))
    params = {"normalize": normalize, "missing": "observed"}
    holds_for_nine_seeds_of_ten(
        lambda seed: chosen_k(gapped(cloud(seed) + waves, kind, seed), seed, **params) == 3
    )


def test_standardised_white_noise_is_one_cluster():
    def check(seed):
        noise = np.random.default_rng(seed).normal(size=(3000, 8))
        return chosen_k(noise, seed, normalize="zscore") == 1

    holds_for_nine_seeds_of_ten(check)


def test_many_tight_clusters_are_no_replicates():
    holds_for_nine_seeds_of_ten(
        lambda seed: chosen_k(curves(100, 48, k=20, separation=20, seed=seed), seed) == 20
    )


def test_a_few_short_curves_take_no_cluster():
    def check(seed):
        rng = np.random.default_rng(seed)
        lengths = [*rng.integers(120, 301, 96), *rng.integers(24, 37, 4)]
        X = [shifted(2, length, seed + at)[0][at % 2] for at, length in enumerate(lengths)]
        estimator = fmk.FunctionalKMeans(4, features="shape", random_state=seed)
        labels = estimator.fit_predict(X)
        return np.isin(labels[96:], labels[:96]).all()

    holds_for_nine_seeds_of_ten(check, warning="set aside")


def test_dead_sensors_are_not_clustered_in_silence():
    def check(seed):
        X = curves(500, 24, separation=4, seed=seed)
        X[:40] = 0
        fitted, said = warnings_of(fmk.FunctionalKMeans(3, trim="auto", random_state=seed).fit, X)
        return fitted.outliers_[:40].all() != ("40 curves that are perfectly flat" in said)

    holds_for_nine_seeds_of_ten(check)
