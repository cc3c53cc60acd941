"""What a model file holds, and the checks that it makes a whole model."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._distance.metric import Metric
from .._distance.quadrature import Quadrature
from .._distance.space import Space
from .._distance.spectrum import Spectrum
from .._fit.centres import Centres
from .._fit.model import Model
from .._input.grid import checked_grid
from .._input.layout import Layout
from .._input.read import in_memory, read_like
from .._runtime.checks import real_number, whole_number
from .._runtime.lazy import Lazy
from .._runtime.types import Array
from . import archive

_PARAMETER, _EVIDENCE = "parameter.", "evidence."


def save(path: Path, model: Model, params: dict[str, Any]) -> None:
    space = model.space
    layout, metric, spectrum = space.layout, space.metric.get(), space.spectrum.get()
    arrays: dict[str, Array] = {
        "origin": space.origin,
        "centres": model.centres.rows,
        "duals": model.centres.duals,
        "labels": model.labels,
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
        "p": space.p,
        "rest_scale": metric.rest_scale,
        "inertia": model.inertia,
        "n_iter": model.n_iter,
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
        return checked_grid(value)
    if name == "init":
        return in_memory(read_like(value, layout, "init")).rows().reshape(-1, *layout.shape)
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
        array = self[name]
        fits = all(want in (None, got) for want, got in zip(shape, array.shape, strict=True))
        if not (fits and array.dtype == np.float64 and np.isfinite(array).all()):
            raise ValueError(f"{name} is not a finite float64 array of shape {shape}")
        return array

    def under(self, prefix: str) -> dict[str, Array]:
        return {name.removeprefix(prefix): self[name] for name in self if name.startswith(prefix)}


def _assemble(metadata: dict[str, Any], arrays: _Arrays) -> Model:
    space = _space(metadata, arrays)
    rows = arrays.floats("centres", None, space.layout.size)
    centres = Centres(space, rows, arrays.floats("duals", *rows.shape))
    labels = arrays["labels"]
    if (
        labels.dtype != np.int32
        or labels.ndim != 1
        or labels.min() < 0
        or labels.max() >= len(rows)
    ):
        raise ValueError("the labels do not match the centres")
    inertia = real_number("inertia", metadata["inertia"])
    n_iter = whole_number("n_iter", metadata["n_iter"])
    return Model(centres, labels, inertia, n_iter, arrays.under(_EVIDENCE) or None)


def _space(metadata: dict[str, Any], arrays: _Arrays) -> Space:
    layout = _layout(metadata, arrays)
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
    grid = checked_grid(arrays["grid"])
    if len(shape) > 2 or shape[-1 if channels_first else 0] != grid.size:
        raise ValueError("the grid does not match the curves' shape")
    own_grid = checked_grid(arrays["own_grid"]) if "own_grid" in arrays else None
    names = None if metadata["names"] is None else tuple(map(str, metadata["names"]))
    return Layout(shape, channels_first, grid, own_grid, names)
