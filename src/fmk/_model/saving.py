"""Writes a fit as the members of a model file. docs/reference/file-format.md lists them."""

import math
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from .._data.layout import Layout
from .._read.grid import read_grid
from .._read.read import in_memory, read_like
from .._runtime.types import Array
from . import archive
from .fit import Fit
from .model import Model

PARAMETER, EVIDENCE = "parameter.", "evidence."


def save_fit(path: Path, fit: Fit, params: dict[str, Any]) -> None:
    model, layout = fit.model, fit.model.layout
    arrays = _model_arrays(model) | _step_arrays(model) | _result_arrays(fit)
    parameters = {}
    for name, value in params.items():
        plain = _plain_parameter(name, value, layout)
        if isinstance(plain, np.ndarray):
            arrays[PARAMETER + name] = plain
        else:
            parameters[name] = plain
    metadata = {
        "parameters": parameters,
        "curve_shape": layout.shape,
        "channels_first": layout.channels_first,
        "names": layout.names,
        "names_are_text": layout.names_are_text,
        "steps": [step.name for step in model.steps],
        "normalize": model.normalizer and model.normalizer.kind,
        "has_detector": model.detector is not None,
        "p": model.space.p,
        "rest_scale": model.space.metric.get().rest_scale,
        "variance": model.variance,
        "scatter": model.scatter,
        "inertia": fit.inertia,
        "n_iter": fit.n_iter,
        "selection": fit.selection
        and {name: column.tolist() for name, column in fit.selection.items()},
        "diagnoses": fit.diagnoses,
    }
    archive.write(path, metadata, arrays)


def _model_arrays(model: Model) -> dict[str, Array]:
    space, layout = model.space, model.layout
    metric, spectrum = space.metric.get(), space.spectrum.get()
    arrays: dict[str, Array] = {
        "origin": space.origin,
        "centres": model.centres.rows,
        "duals": model.centres.duals,
        "sizes": model.sizes,
        "grid": layout.grid,
        "metric.main": metric.quadrature.main,
        "metric.upper": metric.quadrature.upper,
        "metric.scales": metric.scales,
    }
    if layout.own_grid is not None:
        arrays["own_grid"] = layout.own_grid
    if spectrum is None or metric.basis is not spectrum.basis:
        arrays["metric.basis"] = metric.basis
    if spectrum is not None:
        arrays["spectrum.variances"] = spectrum.variances
        arrays["spectrum.basis"] = spectrum.basis
        arrays["spectrum.main"] = spectrum.quadrature.main
    if detector := model.detector:
        arrays["detector.templates"] = detector.residuals.templates
        arrays["detector.sensitivities"] = detector.residuals.sensitivities
        arrays["detector.levels"] = detector.levels
        arrays["detector.spreads"] = detector.spreads
        arrays["detector.cut"] = np.array([detector.cut])
    return arrays


def _step_arrays(model: Model) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    if model.normalizer:
        arrays["normalize.weights"] = model.normalizer.point_weights
    if shape := model.shape:
        arrays["shape.kernels"] = shape.kernels
        arrays["shape.thresholds"] = shape.thresholds
        arrays["shape.scales"] = shape.scales
        arrays["shape.medoids"] = model.centre_curves
    return arrays


def _result_arrays(fit: Fit) -> dict[str, Array]:
    results = {"labels": fit.labels, "medoids": fit.medoids, "outliers": fit.outliers}
    arrays = {name: values for name, values in results.items() if values is not None}
    arrays |= {EVIDENCE + name: values for name, values in (fit.evidence or {}).items()}
    return arrays


def _plain_parameter(name: str, value: Any, layout: Layout) -> Any:
    """A value that JSON holds, or an array."""
    if value is None or isinstance(value, str):
        return value
    if name == "verbose":
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        if not math.isfinite(value):
            raise ValueError(f"{name}={value} cannot be saved; set it to a finite number")
        return float(value)
    if name == "random_state":
        return None
    if name == "n_clusters":
        return [int(k) for k in value]
    if name == "grid":
        return read_grid(value).values
    if name == "channel_weights":
        return layout.given_weights(value)
    if name == "init":
        return (
            in_memory(read_like(value, layout, "init", any_length=True))
            .rows()
            .reshape(-1, *layout.shape)
        )
    return np.asarray(value, dtype=float)
