import json

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fmk

from ..support import FIXTURES, sentences
from .batches import CHANGES, KINDS, Source


@pytest.mark.parametrize("kind", KINDS)
def test_usual_batches_are_quiet_and_changed_ones_are_noticed(kind):
    false_alarms, noticed = [], []
    for seed in range(10):
        source = Source(kind, seed)
        fitted = source.model()
        false_alarms += [fmk.drift(fitted, source.draw(n, n)).has_drifted for n in (100, 2000)]
        noticed.append([fmk.drift(fitted, source.draw(1000, 1, c)).has_drifted for c in CHANGES])
    assert np.mean(false_alarms) <= 0.05
    assert np.mean(noticed, axis=0).min() >= 0.9


@pytest.fixture(scope="module")
def source():
    return Source("tall", 0)


@pytest.fixture(scope="module")
def fitted(source):
    return source.model()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("new cluster", "fit no cluster"),
        ("vanished cluster", "shares"),
        ("moved centre", "moved by"),
    ],
)
def test_it_says_what_changed(source, fitted, change, words):
    assert words in sentences(fmk.drift(fitted, source.draw(1000, 1, change)))


def test_its_figures_are_those_of_the_batch(source, fitted):
    X = source.draw(900, 1, "moved centre")
    result, labels = fmk.drift(fitted, X), fitted.predict(X)
    assert_allclose(result.shares, np.bincount(labels) / 900)
    assert_allclose(result.means, [X[labels == label].mean(axis=0) for label in range(3)])
    assert len(np.ravel(fmk.plot.drift(result))) >= 2
    plt.close("all")


def test_a_saved_model_a_mapped_file_and_dask_give_the_same_report(source, fitted, tmp_path):
    X = source.draw(30_000, 1, "gain")
    fitted.save(tmp_path / "model")
    np.save(tmp_path / "batch.npy", X)
    for batch in (np.load(tmp_path / "batch.npy", mmap_mode="r"), da.from_array(X, (7_000, -1))):
        assert str(fmk.drift(fmk.load(tmp_path / "model"), batch)) == str(fmk.drift(fitted, X))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_model_says_what_it_could_not_check(version):
    path = FIXTURES / f"model_v{version}.fmk"
    result = fmk.drift(fmk.load(path), json.loads(path.with_suffix(".json").read_text())["curves"])
    assert "Could not check the distances" in sentences(result)
    assert np.isnan(result.distance_ratio)


def test_meters_whose_clock_is_six_hours_off(real_data):
    data = real_data("large/meters")
    month = data["X"][data["day"] < data["day"].min() + 28]
    month = np.random.default_rng(0).permutation(month[month.std(axis=1) > 0])
    fitted = fmk.FunctionalKMeans(6, normalize="zscore", random_state=0).fit(month[2000:])
    assert not fmk.drift(fitted, month[:2000]).has_drifted
    assert fmk.drift(fitted, np.roll(month[:2000], 24, axis=1)).has_drifted
