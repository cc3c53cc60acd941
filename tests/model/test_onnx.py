"""An exported graph gives the model's labels and distances in onnxruntime."""

import numpy as np
import onnx
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fmk

from ..support import FIXTURES, curves, uneven_grid

onnxruntime = pytest.importorskip("onnxruntime")

# For each kind of model: its number of training curves, their shape, and its parameters.
KINDS = {
    "default": (300, (24,), {}),
    "channels": (300, (24, 2), {"grid": uneven_grid(24, 0)}),
    "channels first": (300, (24, 2), {"channel_axis": 1, "normalize": "zscore"}),
    "wide": (40, (60,), {"p": 10.0}),
    "cholesky": (800, (330,), {"p": 100.0}),
    "low rank": (2_100, (1_000,), {}),
    "huge p": (300, (24,), {"p": 1e10}),
    "l2": (300, (24,), {"metric": "l2"}),
    "truncated": (300, (24,), {"metric": "truncated"}),
    "gmfd": (300, (24, 2), {"convention": "gmfd", "p": 100.0}),
    "derivatives": (300, (24, 2), {"derivative_weight": 0.01}),
    "trimmed": (300, (24,), {"trim": 0.05}),
    "centred": (300, (24, 2), {"normalize": "center"}),
    "by the mean": (300, (24,), {"normalize": "mean", "grid": uneven_grid(24, 0)}),
    "by the largest": (300, (24, 2), {"normalize": "max"}),
    "shape": (300, (40,), {"features": "shape"}),
    "short shapes": (300, (7,), {"features": "shape"}),
    "shapes of channels": (300, (30, 2), {"features": "shape", "normalize": "zscore"}),
}


def run(model, X):
    graph = fmk.to_onnx(model)
    onnx.checker.check_model(graph, full_check=True)
    session = onnxruntime.InferenceSession(graph.SerializeToString())
    return session.run(["label", "scores"], {"X": X})


def assert_same_answers(model, X):
    labels, scores = run(model, X)
    assert (labels.dtype, scores.dtype) == (np.int64, np.float32)
    assert np.mean(labels == model.predict(X)) >= 0.999
    assert np.mean(np.isclose(scores, model.transform(X), rtol=1e-5, atol=0)) >= 0.999


@pytest.mark.parametrize("level", [10, 10_000])
@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_the_models_answers_on_new_curves(kind, level):
    n, shape, params = KINDS[kind]
    X = curves(n + 2_000, *shape, k=3, separation=3 if kind == "low rank" else 1)
    X = (X + level * X.std()).astype(np.float32)
    if "channel_axis" in params:
        X = np.ascontiguousarray(X.swapaxes(1, 2))
    model = fmk.FunctionalKMeans(3, random_state=0, **params).fit(X[:n])
    assert model.__fmk_fit__().model.space.is_low_rank == (kind == "low rank")
    assert_same_answers(model, X[n:])


@pytest.mark.parametrize("params", [{"features": "shape"}, {"normalize": "zscore"}])
def test_counts_with_ties_and_flat_curves(params):
    X = np.random.default_rng(0).poisson(0.7, (2_300, 30)).astype(np.float32)
    X[-2], X[-1] = 0, 3
    assert_same_answers(fmk.FunctionalKMeans(3, trim=0, random_state=0, **params).fit(X[:300]), X)


@pytest.mark.parametrize("features", ["values", "shape"])
def test_a_curve_that_is_not_finite_gets_no_label(features):
    X = curves(100, 30).astype(np.float32)
    model = fmk.FunctionalKMeans(3, features=features, random_state=0).fit(X)
    X[1, 4], X[2, 0] = np.nan, np.inf
    labels, scores = run(model, X[:4])
    assert_array_equal(labels, [model.labels_[0], -1, -1, model.labels_[3]])
    assert_array_equal(np.isnan(scores).all(axis=1), [False, True, True, False])


def test_a_model_of_the_first_format_exports():
    model = fmk.load(FIXTURES / "model_v1.fmk")
    X = (1.1 * model.cluster_centers_).astype(np.float32)
    assert_allclose(run(model, X)[1], model.transform(X), rtol=1e-5)


def test_what_no_graph_can_do_is_refused():
    X = curves(60, 30)
    with_gaps = fmk.FunctionalKMeans(missing="observed", random_state=0).fit(X)
    ragged = [curve[: 20 + at % 10] for at, curve in enumerate(X)]
    of_any_length = fmk.FunctionalKMeans(features="shape", trim=0, random_state=0).fit(ragged)
    for model, reason in ((with_gaps, "gaps"), (of_any_length, "unequal length")):
        with pytest.raises(ValueError, match=f"{reason}.*C library"):
            fmk.to_onnx(model)
    with pytest.raises(TypeError, match="FunctionalKMeans"):
        fmk.to_onnx(fmk.MahalanobisEmbedding().fit(X))
