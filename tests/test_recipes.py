"""The recipes in docs/questions.md hold for more than the one seed that the page shows."""

import ast
import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fmk

from .support import ROOT, curves, holds_for_nine_seeds_of_ten, index, shifted


@pytest.fixture(scope="module")
def recipes():
    """The page's functions, with its imports."""
    page = (ROOT / "docs" / "questions.md").read_text("utf-8")
    code = ast.parse("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)))
    kinds = (ast.Import, ast.ImportFrom, ast.FunctionDef)
    code.body = [statement for statement in code.body if isinstance(statement, kinds)]
    exec(compile(code, "questions.md", "exec"), names := {})
    return names


def index_from_labels(recipes, X, y, n_labels, seed):
    known = recipes["curves_to_label"](X, n_labels, seed)
    return index(y, recipes["classes_of_all"](X, known, y[known], seed))


def test_a_few_labels(recipes):
    holds_for_nine_seeds_of_ten(
        lambda seed: index_from_labels(recipes, *shifted(200, seed=seed), 10, seed) > 0.95
    )


def test_five_labels_a_class_on_real_beats(recipes, real_data):
    X, y = (real_data("ecg_ptbxl")[name] for name in "Xy")
    n_labels = 5 * np.unique(y).size
    holds_for_nine_seeds_of_ten(
        lambda seed: index_from_labels(recipes, X, y, n_labels, seed) > 0.85
    )


def test_an_image_cube(recipes):
    def check(seed):
        X, y, _ = fmk.datasets.make_curves(300, 24, 1, 3, separation=3, random_state=seed)
        is_masked = np.random.default_rng(seed).random((15, 20)) < 0.1
        values = np.where(is_masked, np.nan, X.T.reshape(24, 15, 20))
        found = recipes["map_of_clusters"](xr.DataArray(values, dims=("time", "y", "x")), 3, seed)
        is_right = index(y[~is_masked.ravel()], found.to_numpy()[~is_masked]) > 0.95
        return is_right and (found.isnull() == is_masked).all()

    holds_for_nine_seeds_of_ten(check)


@pytest.mark.parametrize("seed", range(10))
def test_representative_days_keep_the_peak_and_the_totals(recipes, seed):
    days = fmk.datasets.make_curves(365, 24, 2, 4, random_state=seed).X * [1000, 1] + [9000, 9]
    typical, weights, labels = recipes["representative_days"](days, 8, seed)
    assert (typical.shape, weights.sum(), weights[-1]) == ((8, 24, 2), 365, 1)
    assert typical[:, :, 0].max() == days[:, :, 0].max()
    assert_allclose(np.tensordot(weights, typical, 1), days.sum(axis=0), rtol=1e-12)
    assert_allclose(typical, [days[labels == label].mean(axis=0) for label in range(8)])


@pytest.mark.parametrize("seed", range(10))
def test_the_most_unusual_curves(recipes, seed):
    X = curves(60, 12, k=1, seed=seed)
    squares = (X - X.mean(axis=0)) ** 2 @ fmk.reference.trapezoid_weights(np.arange(12.0))
    assert recipes["most_unusual_first"](X).tolist() == np.argsort(-squares).tolist()


def test_angles_that_wrap_around(recipes):
    def check(seed):
        X, y, _ = fmk.datasets.make_curves(200, 24, 1, 2, separation=3, random_state=seed)
        model = fmk.FunctionalKMeans(2, channel_weights=None, random_state=seed)
        return index(y, model.fit_predict(recipes["on_a_circle"](5 * X % 360))) > 0.95

    holds_for_nine_seeds_of_ten(check)


def test_zero_padding_no_longer_decides_the_clusters(recipes):
    def check(seed):
        X, y = shifted(200, seed=seed)
        padded = np.pad(X, [(0, 0), (0, 60)])
        padded[:100, 96:] = np.random.default_rng(seed).normal(0, 0.02, (100, 60))
        model = fmk.FunctionalKMeans(2, features="shape", random_state=seed)
        return index(y, model.fit_predict(recipes["without_padding"](padded))) > 0.95

    holds_for_nine_seeds_of_ten(check)


def test_windows_of_a_recording_show_its_regimes(recipes):
    def check(seed):
        rng = np.random.default_rng(seed)
        is_fast = rng.integers(2, size=100)
        phases = np.cumsum(np.where(is_fast, 0.9, 0.3).repeat(50))
        recording = np.sin(phases) + rng.normal(0, 0.2, phases.size)
        return index(is_fast, recipes["regimes"](recording, 50, 2, seed)) == 1

    holds_for_nine_seeds_of_ten(check)
