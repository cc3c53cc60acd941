"""Dask arrays give the in-memory answer."""

import os
import pickle

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, get_worker
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

import fmk

from ..support import curves, cut_short, model, same_partition

X = curves(3_000, 10, 2, k=4, separation=0.8)


def assert_as_in_memory(lazy, values=X, sample_weight=None, **params):
    params = {"algorithm": "lloyd", "init": values[:4], **params}
    ours, plain = (model(4, **params).fit(Y, sample_weight=sample_weight) for Y in (lazy, values))
    assert_array_equal(ours.labels_, plain.labels_)
    assert ours.inertia_ == pytest.approx(plain.inertia_, rel=1e-9)
    assert ours.n_iter_ == plain.n_iter_
    assert_allclose(ours.cluster_centers_, plain.cluster_centers_, rtol=1e-9, atol=1e-12)
    return ours


@pytest.mark.parametrize(
    "chunks", [-1, (250, -1, -1), (700, 4, 1), ((0, 1, 1_999, 0, 1_000, 0), -1, -1)], ids=str
)
def test_any_chunking(chunks, every_build):
    assert_as_in_memory(da.from_array(X, chunks))


@pytest.mark.parametrize(
    "params",
    [
        {"metric": "l2"},
        {"metric": "truncated"},
        {"convention": "gmfd"},
        {"derivative_weight": 0.01, "channel_weights": "balanced"},
        {"max_iter": 2},
        {"tol": 1e-3},
        {"init": np.concatenate([X[:2], X[:2] + 1e3])},
        {"sample_weight": np.r_[np.zeros(1_000), np.arange(2_000) % 3]},
    ],
    ids=lambda params: next(iter(params)),
)
@cut_short
def test_every_option(params):
    assert_as_in_memory(da.from_array(X, (1_000, -1, -1)), **params)


@pytest.mark.parametrize(
    "values", [X + 1e6, X.astype(np.float32), X[:15], X * np.r_[np.ones(2_999), 1e6][:, None, None]]
)
def test_awkward_values(values):
    assert_as_in_memory(da.from_array(values, (800, -1, -1)), values)


@pytest.mark.parametrize("algorithm", ["lloyd", "hartigan"])
def test_defaults_find_the_clusters_whatever_the_chunks(algorithm):
    values, y, _ = fmk.datasets.make_curves(40_000, 12, 1, 3, separation=8, random_state=0)
    estimator = fmk.FunctionalKMeans(3, algorithm=algorithm, random_state=0)
    one, other = (estimator.fit(da.from_array(values, (n, -1))).labels_ for n in (9_000, 30_000))
    assert same_partition(one, y)
    assert_array_equal(one, other)


def test_the_best_of_several_starts_wins():
    lazy = da.from_array(curves(2_000, 12, k=20, separation=4), (1_000, -1))
    params = {"algorithm": "lloyd", "init": "random"}
    assert (
        model(20, n_init=12, **params).fit(lazy).inertia_
        < model(20, n_init=1, **params).fit(lazy).inertia_
    )


def test_results_are_lazy():
    reads = []
    lazy = da.from_array(X, (700, 5, -1)).map_blocks(lambda b: reads.append(1) or b, meta=X[:0])
    fitted, embedding = model(4).fit(X), fmk.MahalanobisEmbedding(p=1.0).fit(X)
    labels, distances, points = (
        fitted.predict(lazy),
        fitted.transform(lazy),
        embedding.transform(lazy),
    )
    assert not reads
    assert_array_equal(labels.compute(), fitted.labels_)
    assert_allclose(distances.compute(), fitted.transform(X))
    assert_allclose(points.compute(), embedding.transform(X), atol=1e-12)
    assert fitted.score(lazy) == pytest.approx(-fitted.inertia_)


def test_zarr(tmp_path):
    zarr = pytest.importorskip("zarr")
    da.from_array(X, (1_000, -1, -1)).to_zarr(str(tmp_path / "X.zarr"))
    assert_as_in_memory(da.from_zarr(zarr.open(str(tmp_path / "X.zarr"), mode="r")))


def test_xarray_and_memory_maps(tmp_path):
    lazy = da.from_array(X, (1_000, -1, -1))
    np.save(tmp_path / "X.npy", X)
    assert_as_in_memory(da.from_array(np.load(tmp_path / "X.npy", mmap_mode="r"), (900, -1, -1)))
    array = xr.DataArray(lazy, {"t": np.linspace(0, 1, 10)}, ["id", "t", "channel"])
    fitted = assert_as_in_memory(array)
    assert isinstance(fitted.predict(array), da.Array)
    assert b"dask" not in pickle.dumps(fitted)


def test_a_nan_has_its_global_position():
    broken = X.copy()
    broken[2_345, 6, 1] = np.nan
    lazy = da.from_array(broken, (500, 3, -1))
    for call in (model().fit, lambda Y: model().fit(X).predict(Y).compute()):
        with pytest.raises(ValueError, match="curve 2345, point 6, channel 1"):
            call(lazy)


def test_unknown_chunk_sizes_name_the_mend():
    lazy = da.from_array(X, (500, -1, -1))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        model().fit(lazy[lazy[:, 0, 0] > 0])


def test_too_few_distinct_curves():
    with pytest.warns(ConvergenceWarning, match="too few distinct"):
        fitted = model(3).fit(da.from_array(X[:2].repeat(500, axis=0), (300, -1, -1)))
    assert fitted.n_iter_ < 5


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with LocalCluster(
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        **options,
    ) as cluster:
        yield cluster


def test_a_killed_worker_changes_nothing(cluster, tmp_path):
    log = tmp_path / "reads"

    def read(block):
        with log.open("a") as file:
            file.write(".")
        if log.stat().st_size >= 20:
            get_worker()  # raises unless this is one of the cluster's own processes
            try:
                (tmp_path / "killed").touch(exist_ok=False)
            except FileExistsError:
                return block
            os._exit(1)
        return block

    values = curves(12_000, 10, 2, k=4, separation=0.8)
    lazy = da.from_array(values, (2_000, -1, -1))
    with Client(cluster):
        calm = model(4).fit(lazy)
        troubled = model(4).fit(lazy.map_blocks(read, meta=X[:0]))
    assert (tmp_path / "killed").exists()
    assert log.stat().st_size > 30
    assert troubled.inertia_ == calm.inertia_
    assert_array_equal(calm.labels_, model(4).fit(values).labels_)


def test_worker_processes_hash_text_as_dasks_own_do(monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    lazy = da.from_array(curves(40, 6), (20, -1))
    hashed = lazy.map_blocks(lambda block: block + hash("meter") % 1000, meta=np.empty((0, 0)))
    with dask.config.set(scheduler="processes", num_workers=2):
        assert model().fit(hashed).cluster_centers_ == pytest.approx(
            model().fit(hashed.compute()).cluster_centers_
        )
