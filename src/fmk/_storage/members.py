"""What a model file holds, and the checks that it makes a whole model."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._distance.metric import Metric
from .._distance.quadrature import Quadrature
from .._distance.space import Space
from .._distance.spectrum import Spectrum
from .._features.shape import Shape
from .._features.values import Values
from .._fit.centres import Centres
from .._fit.detector import N_MEASURES, Detector, Residuals
from .._fit.model import Clusters, Features, Model
from .._input.grid import read_grid
from .._input.layout import MOST_VALUES_A_CURVE, Layout
from .._input.read import in_memory, read_like
from .._runtime.checks import real_number, whole_number
from .._runtime.lazy import Lazy
from .._runtime.types import Array
from . import archive, migration

_PARAMETER, _EVIDENCE = "parameter.", "evidence."


def save(path: Path, model: Model, params: dict[str, Any]) -> None:
    space = model.space
    found, features = model.clusters, model.features
    layout, metric, spectrum = model.layout, space.metric.get(), space.spectrum.get()
    arrays: dict[str, Array] = {
        "origin": space.origin,
        "centres": found.centres.rows,
        "duals": found.centres.duals,
        "labels": found.labels,
        "sizes": found.sizes,
        "grid": layout.grid,
        "metric.main": metric.quadrature.main,
        "metric.upper": metric.quadrature.upper,
        "metric.scales": metric.scales,
    }
    if found.medoids is not None:
        arrays["medoids"] = found.medoids
    if isinstance(features, Shape):
        arrays["shape.kernels"], arrays["shape.thresholds"] = features.kernels, features.thresholds
        arrays["shape.scales"], arrays["shape.medoids"] = features.scales, model.centre_curves
    if model.detector and model.outliers is not None:
        detector, arrays["outliers"] = model.detector, model.outliers
        arrays["detector.templates"] = detector.residuals.templates
        arrays["detector.sensitivities"] = detector.residuals.sensitivities
        arrays["detector.levels"], arrays["detector.spreads"] = detector.levels, detector.spreads
        arrays["detector.cut"] = np.array([detector.cut])
    if layout.own_grid is not None:
        arrays["own_grid"] = layout.own_grid
    if spectrum is None or metric.basis is not spectrum.basis:
        arrays["metric.basis"] = metric.basis
    if spectrum is not None:
        arrays["spectrum.variances"] = spectrum.variances
        arrays["spectrum.basis"] = spectrum.basis
        arrays["spectrum.main"] = spectrum.quadrature.main
    arrays |= {_EVIDENCE + name: values for name, values in (model.evidence or {}).items()}

    parameters = {}
    for name, value in params.items():
        plain = _plain_parameter(name, value, layout)
        if isinstance(plain, np.ndarray):
            arrays[_PARAMETER + name] = plain
        else:
            parameters[name] = plain
    metadata = {
        "parameters": parameters,
        "curve_shape": layout.shape,
        "channels_first": layout.channels_first,
        "names": layout.names,
        "names_are_text": layout.names_are_text,
        "p": space.p,
        "rest_scale": metric.rest_scale,
        "inertia": found.inertia,
        "n_iter": found.n_iter,
        "variance": found.variance,
    }
    archive.write(path, metadata, arrays)


def _plain_parameter(name: str, value: Any, layout: Layout) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if name == "random_state":
        return None
    if name == "grid":
        return read_grid(value).values
    if name == "init":
        return (
            in_memory(read_like(value, layout, "init", any_length=True))
            .rows()
            .reshape(-1, *layout.shape)
        )
    return np.asarray(value, dtype=float)


@contextmanager
def opened(path: Path) -> Iterator[tuple[Model, dict[str, Any]]]:
    """The model and its parameters. If they are of no use to the caller, the file is damaged."""
    metadata, plain = archive.read(path)
    arrays = _Arrays(plain)
    try:
        yield _assemble(metadata, arrays), metadata["parameters"] | arrays.under(_PARAMETER)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise archive.damaged(path, error) from error


class _Arrays(dict[str, Array]):
    def floats(self, name: str, *shape: int | None) -> Array:
        """A finite float64 array; None in the shape stands for any length."""
        array = self._shaped(name, shape)
        if not (array.dtype == np.float64 and np.isfinite(array).all()):
            raise ValueError(f"{name} is not a finite float64 array")
        return array

    def integers(self, name: str, end: Any, *shape: int | None) -> Array:
        """An array of integers from 0 to below `end`."""
        array = self._shaped(name, shape)
        if array.dtype.kind != "i" or not array.size or ((array < 0) | (array >= end)).any():
            raise ValueError(f"{name} is not made of integers from 0 to below {end}")
        return array

    def _shaped(self, name: str, shape: tuple[int | None, ...]) -> Array:
        if not all(want in (None, got) for want, got in zip(shape, self[name].shape, strict=True)):
            raise ValueError(f"{name} has shape {self[name].shape}, not {shape}")
        return self[name]

    def under(self, prefix: str) -> dict[str, Array]:
        return {name.removeprefix(prefix): self[name] for name in self if name.startswith(prefix)}


def _assemble(metadata: dict[str, Any], arrays: _Arrays) -> Model:
    layout = _layout(metadata, arrays)
    features = _shape(arrays, layout) if "shape.kernels" in arrays else Values(layout)
    is_shape = isinstance(features, Shape)
    space = _space(metadata, arrays, features.feature_layout)
    rows = arrays.floats("centres", None, space.layout.size)
    k, labels = len(rows), arrays.integers("labels", len(rows), None).astype(np.int32)
    clusters = Clusters(
        Centres(space, rows, arrays.floats("duals", *rows.shape)),
        labels,
        real_number("inertia", metadata["inertia"]),
        whole_number("n_iter", metadata["n_iter"]),
        arrays.integers("medoids", np.inf, k) if "medoids" in arrays else None,
    )
    if metadata["version"] == 1:
        clusters = migration.from_version_1(clusters)
    elif (sizes := arrays.floats("sizes", k)).min() < 0:
        raise ValueError("a cluster has a negative size")
    else:
        variance = real_number("variance", metadata["variance"])
        clusters = replace(clusters, sizes=sizes, variance=variance)
    shown = arrays.floats("shape.medoids", k, layout.size) if is_shape else rows
    model = Model(features, clusters, shown, arrays.under(_EVIDENCE) or None)
    return _with_detector(model, arrays) if "outliers" in arrays else model


def _with_detector(model: Model, arrays: _Arrays) -> Model:
    (k, size), outliers = model.centre_curves.shape, arrays["outliers"]
    residuals = Residuals(
        arrays.floats("detector.templates", k, size), arrays.floats("detector.sensitivities", size)
    )
    levels = arrays.floats("detector.levels", k, N_MEASURES)
    spreads = arrays.floats("detector.spreads", N_MEASURES)
    if outliers.dtype != bool or outliers.shape != model.clusters.labels.shape or min(spreads) <= 0:
        raise ValueError("the outliers or their spreads make no sense")
    detector = Detector(residuals, levels, spreads, float(arrays.floats("detector.cut", 1)[0]))
    return replace(model, detector=detector, outliers=outliers)


def _shape(arrays: _Arrays, layout: Layout) -> Features:
    ends = [layout.n_channels, MOST_VALUES_A_CURVE, 2, 9, 9, 9]
    kernels = arrays.integers("shape.kernels", ends, None, len(ends)).astype(np.int32)
    if not kernels[:, 1].all():
        raise ValueError("a kernel has dilation 0")
    thresholds = arrays.floats("shape.thresholds", len(kernels), 2)
    return Shape(layout, kernels, thresholds, arrays.floats("shape.scales", thresholds.size))


def _space(metadata: dict[str, Any], arrays: _Arrays, layout: Layout) -> Space:
    size = layout.size
    upper = arrays.floats("metric.upper", size if arrays["metric.upper"].size else 0)

    def quadrature(name: str) -> Quadrature:
        return Quadrature(arrays.floats(name, size), upper, layout.point_stride)

    spectrum = None
    if "spectrum.variances" in arrays:
        variances = arrays.floats("spectrum.variances", None)
        basis = arrays.floats("spectrum.basis", variances.size, size)
        spectrum = Spectrum(variances, basis, quadrature("spectrum.main"))
    if spectrum is None or "metric.basis" in arrays:
        basis = arrays.floats("metric.basis", None, size)
    scales = arrays.floats("metric.scales", len(basis))
    rest_scale = real_number("rest_scale", metadata["rest_scale"])
    metric = Metric(quadrature("metric.main"), basis, scales, rest_scale)
    p = None if metadata["p"] is None else real_number("p", metadata["p"], positive=True)
    return Space(layout, arrays.floats("origin", size), Lazy.of(metric), Lazy.of(spectrum), p)


def _layout(metadata: dict[str, Any], arrays: _Arrays) -> Layout:
    shape = tuple(whole_number("curve_shape", length) for length in metadata["curve_shape"])
    channels_first = bool(metadata["channels_first"])
    grid = read_grid(arrays["grid"]).values
    if len(shape) > 2 or shape[-1 if channels_first else 0] != grid.size:
        raise ValueError("the grid does not match the curves' shape")
    own_grid = read_grid(arrays["own_grid"]).values if "own_grid" in arrays else None
    names = None if metadata["names"] is None else tuple(map(str, metadata["names"]))
    return Layout(
        shape, channels_first, grid, own_grid, names, bool(metadata.get("names_are_text", True))
    )
