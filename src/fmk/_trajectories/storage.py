"""A mixture as the members of a model file. docs/reference/file-format.md lists them."""

from pathlib import Path
from typing import Any

import numpy as np

from .._data.grid import positions, time_kind
from .._model import archive
from .._model.fit import Diagnosis
from .._model.members import Members, layout_in, layout_members
from .._model.saving import parameter_members
from .._read.grid import read_grid
from .._runtime.types import Array
from .basis import Basis
from .mixture import Mixture
from .model import Summary, TrajectoryFit, TrajectoryModel
from .uncertainty import MeanErrors
from .units import MARGIN, Units

_MIXTURE = ("weights", "means", "loadings", "noise")
_SUMMARY_TYPES = dict(Summary.__annotations__)


def save_mixture(path: Path, fit: TrajectoryFit, params: dict[str, Any]) -> None:
    model, units = fit.model, fit.model.units
    # C++ knows no datetimes, so it gets the times as numbers too.
    zero = units.time_range.dtype.type(0, "s") if time_kind(units.time_range) != "numbers" else 0
    first, last = positions(units.time_range, zero)
    arrays: dict[str, Array] = {
        **dict(zip(_MIXTURE, model.mixture, strict=True)),
        "errors.covariances": model.errors.covariances,
        "errors.knots": model.errors.basis.knots,
        "errors.mixing": model.errors.basis.mixing,
        "knots": model.basis.knots,
        "mixing": model.basis.mixing,
        "levels": units.levels,
        "scales": units.scales,
        "time_range": units.time_range,
        "fitted_times": np.array([first, last]),
        "allowed_times": np.array([first, last]) + (last - first) * np.array([-MARGIN, MARGIN]),
        "labels": fit.labels,
        **{f"selection.{name}": column for name, column in fit.selection.items()},
    }
    parameters, parameter_arrays = parameter_members(params)
    layout, layout_arrays = layout_members(fit.layout) if fit.layout else (None, {})
    arrays |= parameter_arrays | layout_arrays
    metadata = {
        "parameters": parameters,
        "layout": layout,
        "names": model.names,
        "has_channel_axis": model.has_channel_axis,
        "zone": model.zone,
        "summary": dict(zip(_SUMMARY_TYPES, fit.summary, strict=True)),
        "diagnoses": fit.diagnoses,
    }
    archive.write(path, metadata, arrays, archive.TRAJECTORY_FORMAT)


def mixture_in(metadata: dict[str, Any], arrays: Members) -> TrajectoryFit:
    weights, noise = arrays.floats("weights", None), arrays.floats("noise", None)
    basis, wider = _basis(arrays, ""), _basis(arrays, "errors.")
    k, width = len(weights), basis.size * len(noise)
    mixture = Mixture(
        weights, arrays.floats("means", k, width), arrays.floats("loadings", width, None), noise
    )
    levels, scales = (arrays.floats(name, len(noise)) for name in ("levels", "scales"))
    time_range = read_grid(arrays["time_range"]).values
    if min(weights.min(), noise.min(), scales.min()) <= 0 or time_range.shape != (2,):
        raise ValueError("its weights, its noise or its scales make no sense")
    model = TrajectoryModel(
        Units(time_range, levels, scales),
        basis,
        mixture,
        MeanErrors(wider, arrays.floats("errors.covariances", k, *[wider.size * len(noise)] * 2)),
        None if metadata["names"] is None else tuple(map(str, metadata["names"])),
        bool(metadata["has_channel_axis"]),
        metadata["zone"] and str(metadata["zone"]),
    )
    return TrajectoryFit(
        model,
        arrays.integers("labels", k, None).astype(np.int32),
        Summary(*(kind(metadata["summary"][name]) for name, kind in _SUMMARY_TYPES.items())),
        arrays.under("selection."),
        tuple(Diagnosis(*map(str, pair)) for pair in metadata["diagnoses"]),
        layout_in(metadata["layout"], arrays) if metadata["layout"] else None,
    )


def _basis(arrays: Members, prefix: str) -> Basis:
    size = len(arrays[f"{prefix}mixing"])
    basis = Basis(
        arrays.floats(f"{prefix}knots", None), arrays.floats(f"{prefix}mixing", size, size)
    )
    pieces = np.diff(basis.knots)
    if not (
        1 <= basis.degree <= min(3, size - 1)
        and pieces.min() >= 0
        and pieces[basis.degree : size].all()
    ):
        raise ValueError(f"{prefix}knots make no sense")
    return basis
