"""Derives the parts that older files lack. fmk/detail/io/migration.hpp does the same."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.grid import grid_steps
from .._distance.channels import is_balanced
from .._runtime.native import core
from .._runtime.types import Array
from .fit import Fit
from .members import Members, layout_in


def upgrade_members(metadata: dict[str, Any], arrays: Members) -> None:
    """Bring the members of an older file to the form of the newest version, in place."""
    if metadata["version"] == 1:
        # `with_statistics_of_version_1` works the first two out, once there is a model.
        arrays["sizes"] = np.zeros(len(arrays["centres"]))
        metadata.update(variance=0.0, names_are_text=True)
    if metadata["version"] <= 2:
        metadata.setdefault("names_are_text", True)
        metadata["steps"] = ["shape"] if "shape.kernels" in arrays else []
        metadata.update(
            has_detector="outliers" in arrays, scatter=0.0, selection=None, diagnoses=[]
        )
        if metadata["has_detector"]:
            # All clusters shared one row of spreads.
            n_clusters = len(arrays["detector.levels"])
            arrays["detector.spreads"] = np.tile(arrays["detector.spreads"], (n_clusters, 1))
    if metadata["version"] <= 3:
        # The centres were fitted to curves that were normalised by their observed values.
        metadata["normalizes_filled"] = False
    if metadata["version"] <= 5:
        # A parameter that the file leaves out had the default of its day.
        metadata["parameters"] = {"trim": 0.0, "channel_weights": None} | metadata["parameters"]
        metadata["is_low_rank"] = False
        if "shape.medoids" in arrays:
            arrays["shape.curves"] = arrays.pop("shape.medoids")
        arrays["channel_weights"] = _channel_weights_of_version_5(metadata, arrays)


def _channel_weights_of_version_5(metadata: dict[str, Any], arrays: Members) -> Array:
    """Balanced weights were not saved, but the quadrature holds them at its first point."""
    layout, parameters = layout_in(metadata, arrays), metadata["parameters"]
    given = arrays.get("parameter.channel_weights", parameters["channel_weights"])
    if not is_balanced(given) or "shape" in metadata["steps"]:
        return layout.given_weights(given)
    step = grid_steps(layout.grid)[0]
    name, plain = "metric.main", step / 2 + parameters.get("derivative_weight", 0) / step
    if parameters.get("convention") == "gmfd" and "spectrum.main" in arrays:
        name, plain = "spectrum.main", 1 / layout.size
    roots = layout.by_point_and_channel(arrays.floats(name, layout.size)[np.newaxis])[0, 0]
    return np.asarray(roots**2 / plain)


def with_statistics_of_version_1(fit: Fit) -> Fit:
    """Sizes count the labels. The variance within clusters is the total less that between them.

    Without a covariance, as under L2, all of the inertia is taken to lie along the centres' span.
    """
    centres, space, n = fit.model.centres, fit.model.space, len(fit.labels)
    sizes = np.bincount(fit.labels, minlength=len(centres.rows)).astype(float)
    axes, within = core.span_axes(centres.rows, centres.duals), fit.inertia
    with np.errstate(all="ignore"):
        if spectrum := space.spectrum:
            total = ((spectrum.eigenfunctions() @ axes.T) ** 2).sum(axis=1) @ spectrum.eigenvalues
            between = sizes @ (((centres.rows - space.origin) @ axes.T) ** 2).sum(axis=1)
            # Sample weights, which the file does not hold, can make the difference negative.
            within = rest if 0 < (rest := (n - 1) * total - between) < np.inf else within
    variance = float(within) / (n * max(len(axes), 1))
    return replace(fit, model=replace(fit.model, sizes=sizes, variance=variance))
