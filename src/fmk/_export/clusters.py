"""A model of clusters as an ONNX graph.

It takes float32 and computes in float64, since whitening magnifies rounding.
"""

from typing import Any

import numpy as np

from .._distance.space import Space
from .._model.model import Model
from .._steps.features import ShapeFeatures
from .._steps.shape import Kind, Shape
from . import steps
from .graph import Graph

# Protocol buffers hold under 2 GiB.
_MOST_BYTES = 2 * 10**9


def obstacle(model: Model) -> str | None:
    """Why no fixed graph can do what the model does, if that is so."""
    if model.filler:
        return 'it was fitted with missing="observed", and solves a system for each curve with gaps'
    if (shape := _shape_of(model)) and shape.kernels[:, 2].max() >= Kind.HELD:
        return "it was fitted to curves of unequal length, and a graph takes one length"
    if model.space.metric.basis.nbytes + model.centres.rows.nbytes > _MOST_BYTES:
        return "it is larger than the 2 GB that an ONNX model can hold"
    return None


def graph_of(model: Model) -> Any:
    graph, layout = Graph(), model.layout
    rows = graph("Flatten", graph.cast("X", np.float64))
    # It is 0 for a finite curve, and NaN for any other.
    taint = graph("ReduceSum", graph("Sub", rows, rows), [1])
    points, centres = (
        _embedded(graph, _compared(graph, rows, model), model.space),
        model.centres.points(),
    )
    # The curve's own squared length is left out of the comparison, which it could only blur.
    excess = graph("Add", graph("MatMul", points, -2 * centres.T), (centres**2).sum(axis=1))
    is_invalid = graph("IsNaN", graph.cast(graph("Squeeze", taint, [1]), np.float32))
    nearest = graph("ArgMin", excess, axis=1, keepdims=0)
    graph("Where", is_invalid, -1, nearest, output="label")
    squares = graph("Add", excess, graph("ReduceSumSquare", points, axes=[1]))
    distances = graph("Add", graph("Sqrt", graph("Max", squares, 0.0)), taint)
    graph.cast(distances, np.float32, output="scores")
    outputs = {"label": (np.int64, ()), "scores": (np.float32, (model.n_clusters,))}
    return graph.model({"X": (np.float32, layout.shape)}, outputs)


def _shape_of(model: Model) -> Shape | None:
    return model.features.step if isinstance(model.features, ShapeFeatures) else None


def _compared(graph: Graph, rows: str, model: Model) -> str:
    if not model.steps:
        return rows
    layout = model.layout
    # For each channel and point, where its value lies in a row.
    places = layout.by_point_and_channel(np.arange(layout.size)[np.newaxis])[0].T
    curves = graph("Gather", rows, places, axis=1)
    if model.normalizer:
        curves = steps.normalized(graph, curves, model.normalizer, layout)
    if shape := _shape_of(model):
        return steps.shape_features(graph, curves, shape, layout)
    return graph("Gather", graph("Flatten", curves), np.argsort(places.ravel()), axis=1)


def _embedded(graph: Graph, rows: str, space: Space) -> str:
    """As `Metric.embed`."""
    metric, quadrature = space.metric, space.metric.quadrature
    offsets = graph("Sub", rows, space.origin)
    weighed = graph("Mul", offsets, quadrature.main)
    if size := quadrature.upper.size:
        # The last point has no next one, and its entry of `upper` is 0.
        following = np.minimum(np.arange(size) + quadrature.stride, size - 1)
        linked = graph("Mul", graph("Gather", offsets, following, axis=1), quadrature.upper)
        weighed = graph("Add", weighed, linked)
    if not metric.scales.size:
        return graph("Mul", weighed, metric.rest_scale)
    basis = graph("Identity", metric.basis)
    scores = graph("Gemm", weighed, basis, transB=1)
    scores = graph("Mul", scores, metric.scales - metric.rest_scale)
    if not metric.rest_scale:
        return scores
    return graph("Add", graph("MatMul", scores, basis), graph("Mul", weighed, metric.rest_scale))
