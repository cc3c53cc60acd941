"""The default search on many curves: a sample, then passes over all of them."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

import fmk
from fmk._data.curves import Curves
from fmk._data.layout import Layout
from fmk._data.sample import Sample

from ..support import curves, linux_only, model, run_python, same_partition

X = curves(20_000, 12, k=5, separation=0.7)


def assert_is_a_fixed_point(fitted, X, weights=None):
    labels = fitted.labels_
    assert_array_equal(labels, fitted.predict(X))
    weights = np.ones(len(X)) if weights is None else weights
    means = [np.average(X[labels == j], 0, weights[labels == j]) for j in range(fitted.n_clusters)]
    assert_allclose(fitted.cluster_centers_, means, rtol=1e-10, atol=1e-11)
    assert fitted.inertia_ == pytest.approx(-fitted.score(X, sample_weight=weights), rel=1e-10)
    assert_array_equal(labels[fitted.medoid_indices_], np.arange(fitted.n_clusters))


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"metric": "l2"},
        {"metric": "truncated"},
        {"convention": "gmfd"},
        {"p": 1e-9},
        {"p": 1e9},
        {"derivative_weight": 0.01},
    ],
    ids=str,
)
def test_it_ends_in_a_fixed_point(params, every_build):
    assert_is_a_fixed_point(model(5, **params).fit(X), X)


def test_the_reference_agrees_on_the_covariance_and_the_labels():
    fitted = model(5).fit(X)
    plain = fmk.reference.fit(X, 5, p=10.0, algorithm="lloyd", init=fitted.cluster_centers_)
    assert_array_equal(fitted.labels_, plain.labels)
    assert fitted.inertia_ == pytest.approx(plain.inertia, rel=1e-10)
    assert fitted.inertia_ < model(5, algorithm="lloyd", n_init=10).fit(X).inertia_ * 1.001


@settings(max_examples=8)
@given(st.integers(0, 99), st.sampled_from([0, 1e6]), st.sampled_from([0.3, 1e4]))
def test_weights_offsets_and_tight_clusters(seed, offset, separation):
    values = curves(12_000, 8, 2, separation=separation, seed=seed) + offset
    weights = np.random.default_rng(seed).choice([0, 0.1, 1, 7], len(values))
    fitted = model(3, random_state=seed).fit(values, sample_weight=weights)
    assert_is_a_fixed_point(fitted, values, weights)
    assert weights[fitted.medoid_indices_].all()


@settings(max_examples=5)
@given(st.integers(0, 99), st.integers(1_000, 20_000), st.integers(1, 4))
def test_the_container_the_chunks_and_the_threads_change_nothing(
    tmp_path_factory, seed, rows, n_threads
):
    path = tmp_path_factory.mktemp("mapped") / "X.npy"
    np.save(path, X)
    expected = fmk.FunctionalKMeans(5, random_state=seed, n_threads=1).fit(X)
    for same in (np.load(path, mmap_mode="r"), da.from_array(X, (rows, -1))):
        fitted = fmk.FunctionalKMeans(5, random_state=seed, n_threads=n_threads).fit(same)
        assert_array_equal(fitted.labels_, expected.labels_)


def test_overlapping_clusters_take_few_reads():
    reads, faint = [], curves(60_000, 24, k=8)
    lazy = da.from_array(faint, -1).map_blocks(
        lambda block: reads.append(1) or block, meta=faint[:0]
    )
    assert_is_a_fixed_point(model(8, p=100.0).fit(lazy), faint)
    assert len(reads) <= 30


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("away", [200.0, 2 * (-1.0) ** np.arange(40)], ids=["level", "zigzag"])
def test_a_cluster_that_is_too_rare_for_the_sample_is_found(seed, away):
    """The zigzag is near the others under L2, and far only once the curves are whitened."""
    values, y, _ = fmk.datasets.make_curves(100_000, 40, 1, 3, separation=3, random_state=seed)
    values[:20], y[:20] = values[y == 0][:20] + away, 3
    fitted = model(4, p=1e4, n_init="auto", random_state=seed).fit(values)
    assert (
        fmk.match_labels(y, fitted.labels_).confusion.diagonal().tolist() == np.bincount(y).tolist()
    )


def test_a_sampled_outlier_takes_no_cluster_that_it_does_not_deserve():
    values, y, _ = fmk.datasets.make_curves(100_000, 12, 1, 3, separation=8, random_state=0)
    sampled = Sample.draw(Curves(values, Layout.for_vectors(12)), seed=0).positions(4096)[0]
    values[sampled] += 400
    is_sound = np.arange(len(y)) != sampled
    assert same_partition(model(3, metric="l2", trim=0).fit(values).labels_[is_sound], y[is_sound])


def test_rows_sorted_by_cluster_do_as_well():
    values, y, _ = fmk.datasets.make_curves(50_000, 20, 1, 9, separation=3, random_state=0)
    shuffled, in_order = (model(9).fit(rows) for rows in (values, values[np.argsort(y)]))
    assert in_order.inertia_ == pytest.approx(shuffled.inertia_, rel=1e-6)


@pytest.mark.parametrize("n", [500, 20_000])
def test_a_fit_that_is_cut_short_warns(n):
    with pytest.warns(ConvergenceWarning, match="cut short at max_iter=1"):
        fitted = model(5, max_iter=1).fit(X[:n])
    assert_array_equal(fitted.labels_, fitted.predict(X[:n]))


@pytest.mark.parametrize("far", [0, 1e3])
def test_plain_lloyd_needs_no_room_for_the_scores(monkeypatch, far):
    monkeypatch.setattr("fmk._fit.clustering.is_affordable", lambda _: False)
    start = X[:4] + np.array([[0], [0], [0], [far]])
    fitted = model(4, algorithm="lloyd", init=start).fit(X)
    plain = fmk.reference.fit(X, 4, p=10.0, algorithm="lloyd", init=start)
    assert_array_equal(fitted.labels_, plain.labels)
    assert fitted.n_iter_ == plain.n_iter


def test_too_few_distinct_curves():
    with pytest.warns(ConvergenceWarning, match="too few distinct"):
        assert len(set(model(3).fit(X[:2].repeat(6_000, axis=0)).labels_)) == 2


def test_shape_features_are_the_same_stored_or_computed_again(monkeypatch):
    stored = model(3, features="shape", p=0.1).fit(X[:9_000])
    monkeypatch.setattr("fmk._data.transformed.is_affordable", lambda _: False)
    assert_array_equal(model(3, features="shape", p=0.1).fit(X[:9_000]).labels_, stored.labels_)


def test_smaller_samples_are_prefixes_and_weights_are_fair():
    weights = np.random.default_rng(0).choice([0, 1, 30], len(X))
    for given_weights in (np.empty(0), weights.astype(float)):
        sample = Sample.draw(Curves(X, Layout.for_vectors(12), 1, given_weights), seed=0)
        assert set(sample.positions(100)) < set(sample.positions(4_000))
    drawn = sample.curves(6_000)
    is_heavy = weights[sample.positions(6_000)] == 30
    assert drawn.weights[is_heavy].sum() / drawn.weights.sum() == pytest.approx(30 / 31, abs=0.005)


@linux_only
@pytest.mark.slow
@pytest.mark.parametrize("params", ["", "trim='auto'", "features='shape', p=0.1"])
def test_a_mapped_file_is_fitted_under_a_cap_on_memory(tmp_path, params):
    """The cap is below the file's size or, with shape features, below theirs."""
    code = f"""
        import resource, sys, numpy as np, fmk
        X, y, _ = fmk.datasets.make_curves(100_000, 64, 1, 3, separation=5, random_state=0)
        copies = 2 if "shape" in {params!r} else 12
        np.save(sys.argv[1], np.tile(X, (copies, 1)))
        model = fmk.FunctionalKMeans(3, random_state=0, n_threads=2, {params}).fit(X[:9_000])
        status = open("/proc/self/status").read().split()
        cap = 1024 * int(status[status.index("VmData:") + 1]) + 400 * 2**20
        resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
        labels = model.fit(np.load(sys.argv[1], mmap_mode="r")).labels_
        print(fmk.match_labels(np.tile(y, copies), labels).accuracy)
    """
    assert float(run_python(code, tmp_path / "X.npy")) > 0.99
