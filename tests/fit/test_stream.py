"""Updates from batches."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import FIXTURES, curves, model, same_partition, shifted

X = curves(900, 12, 2, separation=2)


@given(st.integers(0, 2**32), st.sampled_from([0, 0.3, 1]), st.sampled_from([21, 200]))
def test_updates_equal_the_references(seed, decay, n_first):
    rng = np.random.default_rng(seed)
    weights, first = rng.integers(0, 3, 900) + (np.arange(900) < n_first), X[:n_first]
    fitted = model(3, p=1.0, decay=decay).partial_fit(first, sample_weight=weights[:n_first])

    def embed(rows):
        return fmk.reference.embed(first, rows, p=1.0, sample_weight=weights[:n_first])

    centres, sizes = embed(fitted.cluster_centers_), np.bincount(fitted.labels_, weights[:n_first])
    for batch in np.split(rng.permutation(900), [12, 400]):
        fitted.partial_fit(X[batch], sample_weight=weights[batch])
        centres, sizes = fmk.reference.partial_fit(
            embed(X[batch]), centres, sizes, decay=decay, sample_weight=weights[batch]
        )
        assert_allclose(embed(fitted.cluster_centers_), centres, atol=1e-10)
        assert_array_equal(fitted.labels_, fitted.predict(X[batch]))
    distances = np.linalg.norm(embed(X[:9])[:, np.newaxis] - centres, axis=2)
    assert_allclose(fitted.transform(X[:9]), distances)


def test_a_stream_ends_near_a_full_fit_in_the_same_numbering(every_build):
    fitted = model(3).partial_fit(X[:150])
    first = fitted.labels_
    for batch in np.split(X[150:].astype(np.float32), 15):
        fitted.partial_fit(batch)
    points = fmk.reference.embed(X[:150], X, p=10.0)
    best = fmk.reference.lloyd(points, fmk.reference.embed(X[:150], fitted.cluster_centers_, p=10))
    assert -fitted.score(X) == pytest.approx(best.inertia, rel=0.01)
    assert np.mean(fitted.predict(X[:150]) == first) > 0.95


@pytest.mark.filterwarnings("ignore:most curves of this batch")  # unlike a mere 20 curves
@pytest.mark.parametrize("n_first", [20, 300])
@pytest.mark.parametrize(
    "params", [{"decay": 0.1}, {"trim": "auto"}, {"features": "shape", "p": 0.1, "trim": 0.1}]
)
def test_saving_threads_and_dask_change_no_bit(tmp_path, n_first, params):
    batches = np.split(X[300:], 4)
    steady = model(3, n_threads=1, **{"p": 1.0, **params}).fit(X[:n_first])
    paused = model(3, n_threads=2, **{"p": 1.0, **params}).fit(X[:n_first])
    for batch in batches:
        paused.save(tmp_path / "model")
        paused = fmk.load(tmp_path / "model").partial_fit(da.from_array(batch))
        steady.partial_fit(batch)
    for method in ("transform", "predict_proba", "score_samples"):
        assert_array_equal(getattr(paused, method)(X), getattr(steady, method)(X))


def test_a_file_of_version_1_counts_its_labels():
    loaded = fmk.load(FIXTURES / "model_v1.fmk")
    centres, size = loaded.cluster_centers_, np.sum(loaded.labels_ == 0)
    loaded.partial_fit(centres[:1] + 0.01)
    assert_allclose(loaded.cluster_centers_[0], centres[0] + 0.01 / (size + 1))
    assert_allclose(loaded.cluster_centers_[1:], centres[1:], rtol=0)


@pytest.mark.parametrize("trim", [0, "auto"])
def test_decay_follows_a_drift(trim):
    data, y, _ = fmk.datasets.make_curves(9000, 12, n_clusters=2, separation=4, random_state=0)
    gap = data[y == 1].mean(axis=0) - data[y == 0].mean(axis=0)
    batches = np.split(data + np.linspace(0, 2, 9000)[:, np.newaxis] * gap, 60)
    fixed, following = (model(p=1.0, decay=0.5, trim=trim).fit(batches[0]) for _ in range(2))
    for batch in batches[1:-1]:
        following.partial_fit(batch)
    assert same_partition(following.predict(batches[-1]), y[-150:])
    assert following.is_outlier(batches[-1]).mean() < 0.05
    assert np.ptp(fixed.predict(batches[-1])) == 0


@pytest.mark.parametrize("features", ["values", "shape"])
def test_flagged_curves_move_nothing(features):
    data, _ = shifted(300)
    dirty = data[200:].copy()
    dirty[:3, 40] = 99
    one, other = (model(p=0.1, features=features, trim="auto").fit(data[:200]) for _ in range(2))
    one.partial_fit(dirty), other.partial_fit(dirty[3:])
    assert one.outliers_[:3].all()
    assert_allclose(one.transform(data), other.transform(data))
    before = one.transform(data)
    assert_array_equal(one.partial_fit(dirty[:3]).transform(data), before)


def test_shape_features_take_batches_of_any_lengths():
    data, y = shifted(120)
    fitted = model(p=0.1, features="shape").partial_fit(data[:60])
    before = fitted.transform(data)
    fitted.partial_fit([curve[at % 7 :] for at, curve in enumerate(data[60:])])
    assert same_partition(fitted.labels_, y[60:])
    assert not np.array_equal(fitted.transform(data), before)


@pytest.mark.parametrize("params", [{"trim": 0}, {"trim": 0.1}, {"features": "shape", "p": 0.1}])
def test_a_bad_batch_changes_nothing(params):
    fitted, broken = model(3, **params).fit(X[:100]), X[100:200].copy()
    broken[70, 3, 1] = np.nan
    before = pickle.dumps(fitted)
    for batch, weights, message in [
        (broken, None, "curve 70, point 3, channel 1"),
        (broken, np.arange(100) != 70, "curve 70"),
        (X[:5, :, :1], None, "channel|shape"),
        (X[:0], None, "no curves"),
        (X[:5] * 1e305, None, "too large"),
        (X[:5], -np.ones(5), "sample_weight"),
    ]:
        with pytest.raises(ValueError, match=message):
            fitted.partial_fit(batch, sample_weight=weights)
    assert pickle.dumps(fitted) == before


@pytest.mark.parametrize("change", [{"n_clusters": 4}, {"trim": 0.1}, {"decay": 1.5}])
def test_parameters_that_cannot_apply_are_named(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        model(3).fit(X).set_params(**change).partial_fit(X)


def test_a_small_first_batch():
    with pytest.raises(ValueError, match=r"first batch .* n_samples=5 is too small"):
        model(3).partial_fit(X[:5])
    with pytest.warns(UserWarning, match="first batch .* too small"):
        model(3, p=0.1).partial_fit(X[:9])


def test_a_thread_that_predicts_meanwhile_sees_whole_models():
    batches = np.split(X[100:], 200)
    shared, twin = (model(3, decay=0.5).fit(X[:100]) for _ in range(2))
    states = {twin.predict_proba(X[:20]).tobytes()}
    states |= {twin.partial_fit(batch).predict_proba(X[:20]).tobytes() for batch in batches}
    seen = set()
    with ThreadPoolExecutor(1) as pool:
        updating = pool.submit(list, map(shared.partial_fit, batches))
        while not updating.done():
            seen.add(shared.predict_proba(X[:20]).tobytes())
    assert seen
    assert seen <= states
