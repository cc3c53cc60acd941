"""A model's steps as ONNX nodes. Curves come in the shape (n_curves, n_channels, n_points)."""

import numpy as np

from .._data.layout import Layout
from .._steps.normalize import Normalizer
from .._steps.shape import Kind, Shape
from .graph import Graph

# As in the kernel: a divisor below this share of the channel's magnitude counts as 0.
_ROUNDING = 1e-13
_N_TAPS = 9


def normalized(graph: Graph, curves: str, normalizer: Normalizer, layout: Layout) -> str:
    weights = normalizer.point_weights
    if not weights.size:
        weights = np.r_[0.5, np.ones(layout.grid.size - 2), 0.5]
    shares = (weights / weights.sum())[:, np.newaxis]
    mean = graph("MatMul", curves, shares)
    if normalizer.kind == "center":
        return graph("Sub", curves, mean)
    largest = graph("ReduceMax", graph("Abs", curves), axes=[2])
    divisor = mean if normalizer.kind == "mean" else largest
    if normalizer.kind == "zscore":
        curves = graph("Sub", curves, mean)
        divisor = graph("Sqrt", graph("MatMul", graph("Mul", curves, curves), shares))
    is_clear = graph("Greater", graph("Abs", divisor), graph("Mul", largest, _ROUNDING))
    return graph("Div", curves, graph("Where", is_clear, divisor, 1.0))


def shape_features(graph: Graph, curves: str, shape: Shape, layout: Layout) -> str:
    """Runtimes convolve in float32 only, so the taps are gathered and multiplied instead."""
    n_points = layout.grid.size
    # A tap beyond a curve's ends sees the zero that follows all the values.
    values = graph("Pad", graph("Flatten", curves), [0, 0, 0, 1])
    groups, group_of = np.unique(shape.kernels[:, :3], axis=0, return_inverse=True)
    shares, places = [], []
    for number, (channel, dilation, kind) in enumerate(groups.tolist()):
        own = np.flatnonzero(group_of.ravel() == number)
        offsets = (np.arange(_N_TAPS) - _N_TAPS // 2) * dilation
        reach = offsets[-1] if kind == Kind.INSIDE and 2 * offsets[-1] < n_points else 0
        points = np.arange(reach, n_points - reach)[:, np.newaxis] + offsets
        is_inside = (points >= 0) & (points < n_points)
        taps = graph(
            "Gather", values, np.where(is_inside, channel * n_points + points, layout.size), axis=1
        )
        weights = np.full((own.size, _N_TAPS), -1.0)
        np.put_along_axis(weights, shape.kernels[own, 3:], 2.0, axis=1)
        # Each convolution comes twice, once for each of its thresholds.
        convolved = graph("MatMul", taps, weights.repeat(2, axis=0).T)
        is_above = graph("Greater", convolved, shape.thresholds[own].ravel())
        shares.append(graph("ReduceMean", graph.cast(is_above, np.float64), axes=[1], keepdims=0))
        places.append((2 * own[:, np.newaxis] + [0, 1]).ravel())
    in_order = np.argsort(np.concatenate(places))
    features = graph("Gather", graph("Concat", *shares, axis=1), in_order, axis=1)
    return graph("Mul", features, shape.scales)
