"""Writes a fit as the members of a model file. docs/reference/file-format.md lists them."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._data.layout import Layout
from .._read.grid import read_grid
from .._read.read import in_memory, read_like
from .._runtime.types import Array
from . import archive
from .fit import Fit
from .members import layout_members
from .model import Model

PARAMETER, EVIDENCE = "parameter.", "evidence."
INIT_ENDS = "init.ends"


def save_fit(path: archive.Target, fit: Fit, params: dict[str, Any]) -> None:
    model, layout = fit.model, fit.model.layout
    arrays = _model_arrays(model) | _step_arrays(model) | _result_arrays(fit)
    plain = dict(params)
    if not (plain["init"] is None or isinstance(plain["init"], str)):
        arrays |= _init_arrays(plain.pop("init"), layout)
    if not (plain["channel_weights"] is None or isinstance(plain["channel_weights"], str)):
        plain["channel_weights"] = layout.given_weights(plain["channel_weights"])
    parameters, parameter_arrays = parameter_members(plain)
    layout_metadata, layout_arrays = layout_members(layout)
    arrays |= parameter_arrays | layout_arrays
    metadata = {
        "parameters": parameters,
        **layout_metadata,
        "steps": [step.name for step in model.steps],
        "normalize": model.normalizer and model.normalizer.kind,
        "normalizes_filled": bool(model.filler and model.filler.normalizer),
        "has_detector": model.detector is not None,
        "p": model.space.p,
        "rest_scale": model.space.metric.rest_scale,
        "is_low_rank": model.space.is_low_rank,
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
    space = model.space
    metric, spectrum = space.metric, space.eigenpairs
    arrays: dict[str, Array] = {
        "origin": space.origin,
        "centres": model.centres.rows,
        "duals": model.centres.duals,
        "sizes": model.sizes,
        "channel_weights": model.channel_weights,
        "metric.main": metric.quadrature.main,
        "metric.upper": metric.quadrature.upper,
        "metric.scales": metric.scales,
    }
    if spectrum is None or metric.basis is not spectrum.basis:
        arrays["metric.basis"] = metric.basis
    if spectrum is not None:
        arrays["spectrum.variances"] = spectrum.variances
        arrays["spectrum.basis"] = spectrum.basis
        arrays["spectrum.main"] = spectrum.quadrature.main
    if space.covariance is not None:
        arrays["covariance"] = space.covariance
    if detector := model.detector:
        arrays["detector.templates"] = detector.residuals.templates
        arrays["detector.sensitivities"] = detector.residuals.sensitivities
        arrays["detector.levels"] = detector.levels
        arrays["detector.spreads"] = detector.spreads
        arrays["detector.cut"] = np.array([detector.cut])
    return arrays | (model.screen.arrays() if model.screen else {})


def _step_arrays(model: Model) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for step in model.steps:
        arrays |= step.arrays()
    return arrays | model.features.arrays(model.centre_curves)


def _result_arrays(fit: Fit) -> dict[str, Array]:
    results = {"labels": fit.labels, "medoids": fit.medoids, "outliers": fit.outliers}
    arrays = {name: values for name, values in results.items() if values is not None}
    arrays |= {EVIDENCE + name: values for name, values in (fit.evidence or {}).items()}
    if fit.baseline:
        arrays |= fit.baseline.measured().arrays()
    return arrays


def _init_arrays(init: Any, layout: Layout) -> dict[str, Array]:
    """Curves of unequal length are laid end to end."""
    values = in_memory(read_like(init, layout, "init", any_length=True)).values
    if values.dtype != object:
        return {PARAMETER + "init": values.astype(float)}
    axis = -1 if layout.channels_first else 0
    ends = np.cumsum([curve.shape[axis] for curve in values])
    return {PARAMETER + "init": np.concatenate(list(values), axis, dtype=float), INIT_ENDS: ends}


def parameter_members(params: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The parameters that the metadata holds, and those that are arrays."""
    plain = {name: _plain_parameter(name, value) for name, value in params.items()}
    arrays = {name: value for name, value in plain.items() if isinstance(value, np.ndarray)}
    others = {name: value for name, value in plain.items() if name not in arrays}
    return others, {PARAMETER + name: value for name, value in arrays.items()}


def _plain_parameter(name: str, value: Any) -> Any:
    """A value that JSON holds, or an array."""
    if value is None or isinstance(value, str):
        return value
    if name in ("verbose", "warm_start"):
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
    if name in ("adjust_for", "membership"):
        return [str(column) for column in value]
    if name == "grid":
        return read_grid(value).values
    return np.asarray(value, dtype=float)
