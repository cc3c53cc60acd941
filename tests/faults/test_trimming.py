"""Trimming takes bad curves, and never a cluster."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fmk

from ..support import curves, groups_named, index, model, same_partition, shifted

T = np.linspace(0, 1, 40)
PEAKS = np.exp(-(((T - np.array([[-9], [0.3], [0.75]])) / 0.06) ** 2))
KINDS = np.repeat([0, 1, 2], [210, 45, 45])


def trimmed(k, **params):
    return fmk.FunctionalKMeans(k, **{"trim": "auto", "random_state": 0, **params})


@pytest.mark.parametrize("seed", range(3))
def test_a_smaller_cluster_far_away(seed):
    y = np.arange(600) < 180
    X = np.outer(y, 3 * np.sin(6 * T)) + np.random.default_rng(seed).normal(0, 0.1, (600, 40))
    fitted = trimmed(2, random_state=seed).fit(X)
    assert not fitted.outliers_.any()
    assert same_partition(fitted.labels_, y)


@pytest.mark.parametrize("idle_noise", [0.02, 0.0], ids=["meters on standby", "dry days"])
def test_active_curves_among_idle_ones(idle_noise):
    spreads = np.where(KINDS, 0.1, idle_noise)[:, np.newaxis]
    fitted = trimmed(3).fit(
        PEAKS[KINDS] + spreads * np.random.default_rng(0).normal(size=(300, 40))
    )
    assert fitted.outliers_.mean() <= 0.01
    assert same_partition(fitted.labels_, KINDS)


def test_dead_curves_are_strays_by_shape():
    X = np.random.default_rng(0).normal(size=(60, 80))
    X[[4, 20, 41]] = 0
    with pytest.warns(UserWarning, match="the curves at 4, 20, 41"):
        fmk.FunctionalKMeans(2, features="shape", random_state=0).fit(X)


@pytest.mark.parametrize("n", [200, 14_000])
def test_a_weight_of_0_is_a_dropped_curve(n):
    X, weights = curves(n, 12, separation=2), np.arange(n) % 3 > 0
    X[~weights] *= 3
    weighted = trimmed(3, trim=0.1, p=1.0).fit(X, sample_weight=weights)
    assert_array_equal(
        weighted.outliers_[weights], trimmed(3, trim=0.1, p=1.0).fit(X[weights]).outliers_
    )


def batch(rng, n):
    return PEAKS[rng.integers(1, 3, n)] + rng.normal(0, 0.1, (n, 40))


def test_a_stream_that_steps_warns_and_follows():
    rng = np.random.default_rng(0)
    fitted = trimmed(2, decay=0.3).fit(batch(rng, 300))
    with pytest.warns(UserWarning, match="most curves of this batch are outliers"):  # noqa: PT031
        for _ in range(40):
            fitted.partial_fit(batch(rng, 100) + 0.5)
    assert fitted.outliers_.mean() < 0.05
    assert fitted.cluster_centers_.mean() == pytest.approx(PEAKS[1:].mean() + 0.5, abs=0.02)
    assert fitted.is_outlier(batch(rng, 20) + 1).all()


def test_a_stream_of_single_curves_keeps_its_share():
    rng = np.random.default_rng(0)
    fitted = trimmed(2, trim=0.1, decay=0.1).fit(batch(rng, 60))
    flags = [fitted.partial_fit(batch(rng, 1)).outliers_[0] for _ in range(500)]
    assert 0.06 < np.mean(flags) < 0.15


@pytest.mark.parametrize("features", ["values", "shape"])
def test_events_at_rare_times_are_no_outliers(features):
    """If each round narrowed what counts as usual, 40% of these curves would be left out."""
    fitted = model(p=0.1, features=features, trim="auto").fit(shifted(600)[0])
    assert fitted.outliers_.mean() < 0.01


@groups_named
def test_a_sentinel_at_one_point_of_many_curves_takes_no_cluster():
    X, y, _ = fmk.datasets.make_curves(600, 12, 1, 3, separation=2, random_state=1)
    X[:30, 5] = -999
    fitted = model(3, p="auto", trim="auto").fit(X)
    assert fitted.outliers_[:30].all()
    assert index(y[30:], fitted.labels_[30:]) > 0.9


def test_a_shared_gain_is_found_although_one_such_curve_hides_among_the_sound_ones():
    X = fmk.datasets.make_curves(400, 20, 1, 4, separation=2, random_state=4).X + 5
    X[:20] *= 10
    assert trimmed(4, p=10.0, random_state=4).fit(X).outliers_[:20].all()
