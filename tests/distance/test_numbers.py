"""Precision and range."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import HALVES, model, same_partition


def test_float32_with_an_offset_agrees_with_float64(blobs, every_build):
    narrow = (blobs + 1e4).astype(np.float32)
    wide = narrow.astype(np.float64)
    one, other = model().fit(narrow), model().fit(wide)
    assert same_partition(one.labels_, HALVES)
    assert one.inertia_ == other.inertia_
    assert_array_equal(one.predict(wide), other.predict(narrow))
    assert_array_equal(one.transform(narrow), other.transform(wide))


@pytest.mark.parametrize("batch", [1, 21, 4_000])
def test_batch_size_changes_no_label(blobs, batch):
    fitted = model(5).fit((blobs + 1e4).astype(np.float32))
    X = np.random.default_rng(1).normal(1e4 + 0.5, 0.5, (4_000, 32, 2)).astype(np.float32)
    parts = [X[start : start + batch] for start in range(0, len(X), batch)]
    distances = np.concatenate([fitted.transform(part) for part in parts])
    assert_array_equal(
        np.concatenate([fitted.predict(part) for part in parts]), distances.argmin(1)
    )
    assert_allclose(distances, fitted.transform(X), rtol=1e-12)
    assert (distances >= 0).all()


@pytest.mark.parametrize("n", [30, 200])
def test_a_centre_is_at_distance_zero_from_itself(blobs, n):
    fitted = model(5).fit(blobs[:n] + 1e4)
    for label, centre in enumerate(fitted.cluster_centers_):
        assert fitted.transform(centre[None])[0, label] == 0


@pytest.mark.parametrize("params", [{}, {"p": "auto"}, {"metric": "l2"}, {"metric": "truncated"}])
@pytest.mark.parametrize("rows", [slice(None), slice(90, 110)], ids=["tall", "wide"])
@pytest.mark.parametrize(("scale", "size"), [(1e160, "large"), (1e307, "large"), (1e-170, "small")])
def test_values_that_cannot_be_squared_are_refused(blobs, params, rows, scale, size):
    with pytest.raises(ValueError, match=f"too {size}.*rescale"):
        model(**params).fit(blobs[rows] * scale)


@pytest.mark.parametrize("params", [{"p": "auto"}, {"metric": "l2"}], ids=str)
@pytest.mark.parametrize("scale", [1e130, 1e-130, np.float32(1e20), np.float32(1e-30)])
def test_extreme_values_within_range_cluster_correctly(blobs, params, scale):
    X = blobs.astype(type(scale)) * scale
    fitted = model(**params).fit(X)
    assert same_partition(fitted.labels_, HALVES)
    assert fitted.inertia_ == pytest.approx(-fitted.score(X), rel=1e-10, abs=0)


@pytest.mark.parametrize("scale", [1e25, 1e100, 1e-60])
def test_predict_far_from_the_training_scale(blobs, scale, every_build):
    X = np.concatenate([blobs[100:], -blobs[100:]])
    fitted = model(metric="l2").fit(X)
    expected = fitted.labels_ if scale > 1 else fitted.predict(0 * X)
    assert_array_equal(fitted.predict(X * scale), expected)


def test_a_p_that_makes_curves_equidistant_warns():
    X = fmk.datasets.make_paper_case("iv", random_state=0).X
    with pytest.warns(UserWarning, match='nearly equidistant.*p="auto"'):
        model(p=1e8).fit(X)


@pytest.mark.slow
def test_inertia_of_twenty_million_float32_curves():
    X = np.random.default_rng(0).standard_normal((20_000_000, 2), np.float32)
    X[::2] += 100
    fitted = model(metric="l2", algorithm="lloyd", n_init=1).fit(X)
    expected = sum(len(X) / 2 * X[half::2].var(axis=0, dtype=float).mean() for half in (0, 1))
    assert fitted.inertia_ == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [np.float32, np.int8])
def test_more_values_than_an_int32_counts(tmp_path, dtype):
    train = np.random.default_rng(0).normal(0, 0.1, (40, 1024)) + HALVES[80:120, None]
    fitted = model(p=1.0).fit(train)
    X = np.memmap(tmp_path / "sparse", dtype, "w+", shape=(2**21 + 3, 1024))
    X[-1] = 1
    labels = fitted.predict(X)
    assert labels[-1] == fitted.labels_[-1]
    assert (labels[:-1] == fitted.labels_[0]).all()
    (tmp_path / "sparse").unlink()
