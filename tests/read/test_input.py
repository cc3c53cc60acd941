"""Arrays and parameters: what is accepted, and what each refusal says."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

import fmk

from ..support import model, uneven_grid


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def unaligned(X):
    return np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(X.shape)


FORMS = {
    "fortran": np.asfortranarray,
    "reversed": lambda X: X[::-1, ::-1].copy()[::-1, ::-1],
    "strided": lambda X: X.repeat(2, axis=1)[:, ::2],
    "big-endian": lambda X: X.astype(">f8"),
    "int16": lambda X: X.astype(np.int16),
    "float16": lambda X: X.astype(np.float16),
    "object": lambda X: X.astype(object),
    "read-only": read_only,
    "unaligned": unaligned,
    "lists": np.ndarray.tolist,
    "list of arrays": list,
    "unmasked": np.ma.array,
}


@pytest.mark.parametrize("form", [*FORMS, "memory-mapped"])
def test_any_array_is_read_as_its_plain_copy(blobs, form, tmp_path):
    X = (100 * blobs).round()
    np.save(tmp_path / "X.npy", X)
    given = FORMS[form](X) if form in FORMS else np.load(tmp_path / "X.npy", mmap_mode="r")
    plain, fitted = model(3, p=1e-3).fit(X), model(3, p=1e-3).fit(given)
    assert fitted.inertia_ == plain.inertia_
    assert_array_equal(fitted.predict(given), plain.labels_)
    assert_array_equal(fitted.transform(given), plain.transform(X))
    assert_array_equal(given, (100 * blobs).round())


@pytest.mark.parametrize("n", [20, 200])
def test_new_curves_leave_the_model_unchanged(blobs, n):
    fitted = model().fit(blobs[:n])
    before = pickle.dumps(fitted)
    assert fitted.predict(blobs[:7] + 3).shape == (7,)
    assert fitted.transform(blobs[:7] + 3).shape == (7, 2)
    assert fitted.predict(blobs[:0]).shape == (0,)
    assert fitted.transform(blobs[:0]).shape == (0, 2)
    assert pickle.dumps(fitted) == before


def test_the_model_keeps_no_view_of_its_input(blobs):
    X, grid = blobs[90:110].copy(), uneven_grid(32)
    fitted, twin = model(grid=grid).fit(X), model(grid=grid.copy()).fit(X.copy())
    X[:], grid[:] = 0, 0
    assert_array_equal(fitted.transform(blobs), twin.transform(blobs))
    assert_array_equal(fitted.grid_, twin.grid_)


def test_read_only_fitted_arrays(blobs):
    fitted, buffers = model().fit(blobs), []
    data = pickle.dumps(fitted, protocol=5, buffer_callback=buffers.append)
    frozen = pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])
    assert not frozen.cluster_centers_.flags.writeable
    assert_array_equal(frozen.predict(blobs), fitted.labels_)
    assert_array_equal(frozen.transform(blobs), fitted.transform(blobs))


def test_one_channel_may_keep_or_drop_its_axis(blobs):
    fitted = model().fit(blobs[:, :, :1])
    assert_array_equal(fitted.predict(blobs[:, :, 0]), fitted.labels_)


@pytest.mark.parametrize("derivative_weight", [0.0, 0.01])
def test_a_descending_grid_is_as_the_ascending_one(blobs, derivative_weight):
    grid = uneven_grid(32)
    up = model(3, grid=grid, derivative_weight=derivative_weight).fit(blobs)
    down = model(3, grid=grid[::-1], derivative_weight=derivative_weight).fit(blobs[:, ::-1])
    assert_array_equal(down.labels_, up.labels_)
    assert_allclose(down.transform(blobs[:, ::-1]), up.transform(blobs))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, "masked", "masked list"])
@pytest.mark.parametrize("channel_axis", [-1, 1])
def test_a_bad_value_is_located_by_every_entry_point(blobs, bad, channel_axis, every_build):
    good = blobs if channel_axis == -1 else blobs.swapaxes(1, 2).copy()
    X = np.ma.array(good, copy=True) if isinstance(bad, str) else good.copy()
    X[(150, 7, 1) if channel_axis == -1 else (150, 1, 7)] = (
        np.ma.masked if isinstance(bad, str) else bad
    )
    X = list(X) if bad == "masked list" else X
    params = {"channel_axis": channel_axis}
    fitted = model(**params).fit(good)
    for call in (
        model(**params).fit,
        lambda X: model(**params).fit(X, sample_weight=np.arange(200) != 150),
        model(1, **params).fit(good).predict,
        fitted.predict,
        fitted.transform,
        fitted.score,
        fmk.MahalanobisEmbedding(p=1, **params).fit(good).transform,
        lambda X: fmk.inner_product(good, X, **params),
        lambda X: fmk.pairwise_distances(good, X, p=1, **params),
        lambda X: fmk.silhouette_samples(fitted, X),
    ):
        with pytest.raises(ValueError, match=r"curve 150, point 7, channel 1.*fmk\.resample"):
            call(X)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.zeros(5), "Reshape your data"),
        (np.zeros((5, 4, 3, 2)), r"\(5, 4, 3, 2\)"),
        (np.zeros((0, 4)), "no curves"),
        (np.zeros((5, 1)), "at least 2 points"),
        (np.zeros((5, 4), complex), "Complex"),
        (np.zeros((5, 4), "M8[s]"), "not numbers"),
        ([[1, 2, 3], [1, 2, 3], [1, 2]], r"unequal length: curve 2 .*fmk\.resample"),
        (np.array([np.ones(3), np.ones(2)], object), r"curve 1 .*fmk\.resample"),
        ([[[1, 2], [3]], [[1, 2], [3, 4]]], "curve 0 has parts of unequal length"),
        ([[1, 2], ["1,5", "2"]], "curve 1 .*'1,5'.*decimal="),
        ([[1, None], [1, 2]], "curve 0, point 1"),
        (scipy.sparse.eye(4, format="csr"), "sparse"),
        (np.broadcast_to(0.0, (3, 2**22 + 1)), "the limit is 4,194,304"),
    ],
)
def test_bad_curves(X, message):
    with pytest.raises(ValueError, match=message):
        model().fit(X)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_clusters": 0}, "n_clusters"),
        ({"n_clusters": 2.0}, "n_clusters"),
        ({"n_clusters": True}, "n_clusters"),
        ({"metric": "cosine"}, "metric must be one of"),
        *(({"p": p}, "p must be") for p in (0, -1, np.nan, np.inf, "best", None, 1e-320)),
        ({"n_components": 0}, "n_components"),
        ({"convention": "r"}, "convention"),
        ({"derivative_weight": -1}, "derivative_weight"),
        ({"derivative_weight": 1, "convention": "gmfd"}, "gmfd has no derivative_weight"),
        ({"channel_axis": 0}, "channel_axis"),
        *(({"channel_weights": w}, "channel_weights") for w in ([1], [1, -1], [0, 0], "equal")),
        ({"algorithm": "elkan"}, "algorithm"),
        ({"init": "first"}, "init"),
        ({"init": np.zeros((3, 32, 2))}, "init has 3 curves"),
        ({"init": np.zeros((2, 31, 2))}, "init .*shape"),
        ({"init": np.full((2, 32, 2), np.nan)}, "init .*NaN"),
        ({"n_init": 0}, "n_init"),
        ({"max_iter": 10**30}, "max_iter"),
        ({"tol": -1}, "tol"),
        ({"n_threads": -1}, "n_threads .*None"),
        ({"random_state": -1}, "random_state"),
        ({"grid": np.arange(31)}, "wrong length: 31"),
        ({"grid": np.r_[0, np.arange(31)]}, "repeats .* points 0 and 1"),
        ({"grid": np.r_[np.arange(31), 3.5]}, "out of order at point 31"),
        ({"grid": np.r_[np.arange(31), np.nan]}, "finite; point 31"),
        ({"grid": 2**60 + np.arange(32)}, "would round"),
    ],
)
def test_bad_parameters(blobs, params, message):
    with pytest.raises(ValueError, match=message):
        model().set_params(**params).fit(blobs)


@pytest.mark.parametrize(
    "weights", [np.ones(3), np.zeros(200), -np.ones(200), np.full(200, np.nan), ["a"] * 200]
)
def test_bad_sample_weights(blobs, weights):
    with pytest.raises(ValueError, match="sample_weight"):
        model().fit(blobs, sample_weight=weights)


def test_swapped_axes_name_channel_axis(blobs):
    with pytest.raises(ValueError, match="channel_axis=1"):
        model(grid=np.arange(578)).fit(np.zeros((116, 6, 578)))
    with pytest.raises(ValueError, match="channel_axis"):
        model().fit(blobs).predict(blobs.swapaxes(1, 2))


def test_an_unfitted_model_says_so(blobs, tmp_path):
    for call in (model().predict, model().transform, lambda _: model().save(tmp_path / "m")):
        with pytest.raises(NotFittedError):
            call(blobs)


@pytest.mark.parametrize("make", [int, np.random.RandomState, np.random.default_rng])
def test_every_kind_of_seed_repeats_and_matters(blobs, make):
    one, again, other = (model(9, random_state=make(s)).fit(blobs).inertia_ for s in (1, 1, 2))
    assert one == again != other
