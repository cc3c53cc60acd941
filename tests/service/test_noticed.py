"""Drift counts whatever the model's own steps notice: outliers, skipped curves and gaps."""

import numpy as np
import pytest

import fmk
from fmk._data.curves import spread_positions

from ..support import FIXTURES, curves, holds_for_nine_seeds_of_ten, model, sentences, with_gaps


def fitted_and_batch(seed, **params):
    X = curves(3000, 48, separation=3, seed=seed)
    X = X[np.random.default_rng(seed).permutation(3000)]
    return model(3, p="auto", **params).fit(X[:2000]), X[2000:]


def test_stuck_sensors_are_drift():
    def check(seed):
        fitted, batch = fitted_and_batch(seed, trim="auto")
        is_quiet = not fmk.drift(fitted, batch).has_drifted
        batch[:200, 20:26] = batch[:200, 20:21] + 2 * batch.std()
        return is_quiet and fmk.drift(fitted, batch).has_drifted

    holds_for_nine_seeds_of_ten(check)


def test_a_mostly_dead_batch_is_drift():
    def check(seed):
        fitted, batch = fitted_and_batch(seed, invalid="skip")
        batch[:900] = np.nan
        return fmk.drift(fitted, batch).has_drifted

    holds_for_nine_seeds_of_ten(check)


def test_new_gaps_are_drift():
    def check(seed):
        fitted, batch = fitted_and_batch(seed, missing="observed")
        return fmk.drift(fitted, with_gaps(batch, 0.5, True, seed)).has_drifted

    holds_for_nine_seeds_of_ten(check)


def test_the_training_curves_are_no_drift():
    def check(seed):
        X = fmk.datasets.make_paper_case("iv", random_state=seed).X
        return not fmk.drift(fmk.FunctionalKMeans(random_state=seed).fit(X), X).has_drifted

    holds_for_nine_seeds_of_ten(check)


def test_the_weighted_training_curves_are_no_drift():
    def check(seed):
        X, y, _ = fmk.datasets.make_curves(1500, 24, 1, 3, separation=3, random_state=seed)
        weights = np.where(y == 0, 6.0, 1.0)
        fitted = model(3).fit(X, sample_weight=weights)
        return not fmk.drift(fitted, X, sample_weight=weights).has_drifted

    holds_for_nine_seeds_of_ten(check)


def test_one_curve_is_too_few():
    fitted, batch = fitted_and_batch(0)
    assert "too small" in sentences(fmk.drift(fitted, 100 * batch[:1]))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_older_file_says_what_it_cannot_check():
    loaded = fmk.load(FIXTURES / "model_v4.fmk")
    with np.load(FIXTURES / "model_v4.npz") as recorded:
        assert "Could not check the shares" in sentences(fmk.drift(loaded, recorded["X"]))


def test_the_sample_spans_a_large_batch_where_integers_have_32_bits(monkeypatch):
    arange = np.arange
    monkeypatch.setattr(np, "arange", lambda stop, dtype=np.int32: arange(stop, dtype=dtype))
    steps = np.diff(spread_positions(3_000_000, 1536), prepend=-1, append=3_000_000)
    assert 0 < steps.min() <= steps.max() <= 2 * 3_000_000 / 1536
