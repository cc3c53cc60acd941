"""Reads a model file, and checks that its members make a whole model."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._data.layout import MOST_VALUES_PER_CURVE, Layout
from .._distance.metric import Metric
from .._distance.quadrature import Quadrature
from .._distance.space import Space
from .._distance.spectrum import Spectrum
from .._outliers.detector import Detector
from .._outliers.residuals import MEASURES, Residuals
from .._read.grid import read_grid
from .._runtime.checks import one_of, real_number, whole_number
from .._runtime.lazy import Lazy
from .._runtime.types import Array
from .._search.centres import Centres
from .._steps.normalize import NORMALIZATIONS, Normalizer
from .._steps.shape import Kind, Shape
from . import archive, migration
from .fit import Diagnosis, Fit
from .model import Model
from .saving import EVIDENCE, PARAMETER


@contextmanager
def opened_fit(path: Path) -> Iterator[tuple[Fit, dict[str, Any]]]:
    """The fit and its parameters. If they are of no use to the caller, the file is damaged."""
    metadata, plain = archive.read(path)
    arrays = _Arrays(plain)
    try:
        migration.upgrade_members(metadata, arrays)
        yield _fit(metadata, arrays), metadata["parameters"] | arrays.under(PARAMETER)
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


def _fit(metadata: dict[str, Any], arrays: _Arrays) -> Fit:
    model = _model(metadata, arrays)
    labels = arrays.integers("labels", model.n_clusters, None).astype(np.int32)
    outliers = arrays["outliers"] if model.detector else None
    if outliers is not None and (outliers.dtype != bool or outliers.shape != labels.shape):
        raise ValueError("the outliers make no sense")
    selection = metadata["selection"] and dict(metadata["selection"])
    fit = Fit(
        model,
        labels,
        real_number("inertia", metadata["inertia"]),
        whole_number("n_iter", metadata["n_iter"]),
        arrays.integers("medoids", np.inf, model.n_clusters) if "medoids" in arrays else None,
        outliers,
        evidence=arrays.under(EVIDENCE) or None,
        selection=selection and {name: np.array(column) for name, column in selection.items()},
        diagnoses=tuple(Diagnosis(*map(str, pair)) for pair in metadata["diagnoses"]),
    )
    return migration.with_statistics_of_version_1(fit) if metadata["version"] == 1 else fit


def _model(metadata: dict[str, Any], arrays: _Arrays) -> Model:
    layout, steps = _layout(metadata, arrays), metadata["steps"]
    shape = _shape(arrays, layout) if "shape" in steps else None
    space = _space(metadata, arrays, shape.layout if shape else layout)
    rows = arrays.floats("centres", None, space.layout.size)
    k = len(rows)
    if (sizes := arrays.floats("sizes", k)).min() < 0:
        raise ValueError("a cluster has a negative size")
    model = Model(
        layout,
        Centres(space, rows, arrays.floats("duals", *rows.shape)),
        arrays.floats("shape.medoids", k, layout.size) if shape else rows,
        sizes,
        real_number("variance", metadata["variance"]),
        real_number("scatter", metadata["scatter"]),
        normalizer=_normalizer(metadata, arrays, layout) if "normalize" in steps else None,
        fills_gaps="fill_gaps" in steps and not shape,
        shape=shape,
        detector=_detector(arrays, k, layout) if metadata["has_detector"] else None,
    )
    if [step.name for step in model.steps] != steps:
        raise ValueError(f"its steps {steps} are unknown, or out of order")
    return model


def _normalizer(metadata: dict[str, Any], arrays: _Arrays, layout: Layout) -> Normalizer:
    n_weights = 0 if "shape" in metadata["steps"] else layout.grid.size
    if not ((weights := arrays.floats("normalize.weights", n_weights)) > 0).all():
        raise ValueError("normalize.weights are not all positive")
    return Normalizer(one_of("normalize", metadata["normalize"], NORMALIZATIONS), weights)


def _detector(arrays: _Arrays, k: int, layout: Layout) -> Detector:
    templates = arrays.floats("detector.templates", k, layout.size)
    residuals = Residuals(templates, arrays.floats("detector.sensitivities", layout.size))
    levels = arrays.floats("detector.levels", k, len(MEASURES))
    spreads = arrays.floats("detector.spreads", k, len(MEASURES))
    if spreads.min() <= 0:
        raise ValueError("the detector's spreads make no sense")
    return Detector(residuals, levels, spreads, float(arrays.floats("detector.cut", 1)[0]))


def _shape(arrays: _Arrays, layout: Layout) -> Shape:
    ends = [layout.n_channels, MOST_VALUES_PER_CURVE, len(Kind), 9, 9, 9]
    kernels = arrays.integers("shape.kernels", ends, None, len(ends)).astype(np.int32)
    if not kernels[:, 1].all():
        raise ValueError("a kernel has dilation 0")
    if kernels[:, 2].min() < Kind.HELD <= kernels[:, 2].max():
        raise ValueError("it mixes kernels for equal and for unequal lengths")
    thresholds = arrays.floats("shape.thresholds", len(kernels), 2)
    return Shape(kernels, thresholds, arrays.floats("shape.scales", thresholds.size))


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
    return Space(layout, arrays.floats("origin", size), Lazy.known(metric), Lazy.known(spectrum), p)


def _layout(metadata: dict[str, Any], arrays: _Arrays) -> Layout:
    shape = tuple(whole_number("curve_shape", length) for length in metadata["curve_shape"])
    channels_first = bool(metadata["channels_first"])
    grid = read_grid(arrays["grid"]).values
    if len(shape) > 2 or shape[-1 if channels_first else 0] != grid.size:
        raise ValueError("the grid does not match the curves' shape")
    own_grid = read_grid(arrays["own_grid"]).values if "own_grid" in arrays else None
    names = None if metadata["names"] is None else tuple(map(str, metadata["names"]))
    return Layout(shape, channels_first, grid, own_grid, names, bool(metadata["names_are_text"]))
