"""A mixture as the members of a model file. docs/reference/file-format.md lists them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.grid import positions, time_kind
from .._data.strays import NO_BOUNDS
from .._model import archive
from .._model.fit import Diagnosis
from .._model.members import Members, layout_in, layout_members
from .._model.saving import parameter_members
from .._read.grid import read_grid
from .._runtime.checks import one_of
from .._runtime.types import Array
from .basis import Basis
from .coefficients import Terms, with_intervals
from .covariates import Encoding
from .links import FORMS, Link
from .mixture import Mixture
from .model import Summary, TrajectoryFit, TrajectoryModel
from .uncertainty import MeanErrors
from .units import MARGIN, Units

_NAMES_SUBJECTS = re.compile(r"^subject |first for subject |have no values")
_SUMMARY_TYPES = dict(Summary.__annotations__)


def save_mixture(path: archive.Target, fit: TrajectoryFit, params: dict[str, Any]) -> None:
    metadata, arrays = _members(fit)
    metadata["rivals"] = {}
    for k, rival in fit.rivals.items():
        metadata["rivals"][k], own = _members(rival)
        arrays |= {f"rival.{k}.{name}": array for name, array in own.items()}
    metadata["parameters"], parameter_arrays = parameter_members(params)
    metadata["layout"], layout_arrays = layout_members(fit.layout) if fit.layout else (None, {})
    arrays |= parameter_arrays | layout_arrays
    archive.write(path, metadata, arrays, archive.TRAJECTORY_FORMAT)


def _members(fit: TrajectoryFit) -> tuple[dict[str, Any], dict[str, Array]]:
    model, units, encoding = fit.model, fit.model.units, fit.model.units.covariates
    # C++ knows no datetimes, so it gets the times as numbers too.
    zero = units.time_range.dtype.type(0, "s") if time_kind(units.time_range) != "numbers" else 0
    first, last = positions(units.time_range, zero)
    arrays: dict[str, Array] = {
        **model.mixture.parts(),
        "shares": model.shares,
        "covariates.levels": encoding.levels,
        "covariates.scales": encoding.scales,
        "covariates.adjusting": encoding.positions(encoding.adjust_for),
        "covariates.predicting": encoding.positions(encoding.membership),
        "errors.covariances": model.errors.covariances,
        "errors.knots": model.errors.basis.knots,
        "errors.mixing": model.errors.basis.mixing,
        "knots": model.basis.knots,
        "mixing": model.basis.mixing,
        "levels": units.levels,
        "scales": units.scales,
        "bounds": units.bounds,
        "link.form": np.array(FORMS[units.link.name], float),
        "link.origins": np.broadcast_to(units.link.origins, units.levels.shape),
        "link.least": np.broadcast_to(units.link.least, units.levels.shape),
        "time_range": units.time_range,
        "fitted_times": np.array([first, last]),
        "allowed_times": np.array([first, last]) + (last - first) * np.array([-MARGIN, MARGIN]),
        "labels": fit.labels,
    }
    # An archive's arrays hold only numbers, so a table's text goes into the metadata.
    texts = {}
    for table, columns in (("selection", fit.selection), ("coefficients", fit.coefficients)):
        for name, column in columns.items():
            if column.dtype.kind == "U":
                texts[f"{table}.{name}"] = column.tolist()
            else:
                arrays[f"{table}.{name}"] = column
    metadata = {
        "link": units.link.name,
        "names": model.names,
        "has_channel_axis": model.has_channel_axis,
        "zone": model.zone,
        "adjust_for": encoding.adjust_for,
        "membership": encoding.membership,
        "categories": encoding.categories,
        "covariate_columns": encoding.column_names(),
        "texts": texts,
        "columns": {"selection": list(fit.selection), "coefficients": list(fit.coefficients)},
        "summary": dict(zip(_SUMMARY_TYPES, fit.summary, strict=True)),
        "diagnoses": fit.diagnoses,
    }
    return metadata, arrays


def mixture_in(metadata: dict[str, Any], arrays: Members) -> TrajectoryFit:
    """Upgrades the members in place, with their parameters."""
    if metadata["version"] <= 4:
        _upgrade_version_4(metadata, arrays)
    if metadata["version"] <= 5:
        _upgrade_version_5(metadata, arrays)
    rivals = {
        int(k): _fit_in(own, Members(arrays.under(f"rival.{k}.")))
        for k, own in dict(metadata["rivals"]).items()
    }
    layout = layout_in(metadata["layout"], arrays) if metadata["layout"] else None
    return replace(_fit_in(metadata, arrays), layout=layout, rivals=rivals)


def _fit_in(metadata: dict[str, Any], arrays: Members) -> TrajectoryFit:
    basis, wider = _basis(arrays, ""), _basis(arrays, "errors.")
    encoding = _encoding(metadata, arrays)
    mixture = _mixture(arrays, basis, encoding)
    k, n_channels = mixture.k, mixture.n_channels
    levels, scales = (arrays.floats(name, n_channels) for name in ("levels", "scales"))
    time_range = read_grid(arrays["time_range"]).values
    if not mixture.is_positive() or scales.min() <= 0 or time_range.shape != (2,):
        raise ValueError("its weights, its noise or its scales make no sense")
    origins, least = (arrays.floats(f"link.{name}", n_channels) for name in ("origins", "least"))
    link = Link(one_of("link", metadata["link"], list(FORMS)), origins, least)
    if not (link.is_identity or least.min() > 0):
        raise ValueError("its link makes no sense")
    model = TrajectoryModel(
        Units(time_range, levels, scales, encoding, link, arrays.floats("bounds", 2, n_channels)),
        basis,
        mixture,
        arrays.floats("shares", k),
        MeanErrors(wider, arrays.floats("errors.covariances", k, *[wider.size * n_channels] * 2)),
        None if metadata["names"] is None else tuple(map(str, metadata["names"])),
        bool(metadata["has_channel_axis"]),
        metadata["zone"] and str(metadata["zone"]),
    )
    columns = arrays | {name: np.array(text, str) for name, text in dict(metadata["texts"]).items()}
    selection, coefficients = (
        {name: columns[f"{table}.{name}"] for name in metadata["columns"][table]}
        for table in ("selection", "coefficients")
    )
    terms = Terms(model.units, basis, basis.size, None, model.names)
    return TrajectoryFit(
        model,
        arrays.integers("labels", k, None, least=-1).astype(np.int32),
        Summary(*(kind(metadata["summary"][name]) for name, kind in _SUMMARY_TYPES.items())),
        selection,
        with_intervals(coefficients) if coefficients else terms.table(mixture, None),
        tuple(Diagnosis(*map(str, pair)) for pair in metadata["diagnoses"]),
    )


def _upgrade_version_5(metadata: dict[str, Any], arrays: Members) -> None:
    """Before version 6, a mixture had no link, and its diagnoses could name subjects."""
    n_channels = arrays.floats("levels", None).size
    arrays["bounds"] = np.outer(NO_BOUNDS, np.ones(n_channels))
    arrays["link.origins"] = arrays["link.least"] = np.zeros(n_channels)
    settings = {"link": "identity", "variances": "shared", "min_cluster_size": 1}
    diagnoses = [
        (kind, f"the fit warned of {kind}" if _NAMES_SUBJECTS.search(message) else message)
        for kind, message in metadata["diagnoses"]
    ]
    parameters = settings | metadata["parameters"]
    metadata.update(link="identity", rivals={}, diagnoses=diagnoses, parameters=parameters)


def _upgrade_version_4(metadata: dict[str, Any], arrays: Members) -> None:
    """Before version 5, a mixture had no covariates, and its clusters shared their variances."""
    weights = arrays["shares"] = arrays.floats("weights", None)
    arrays["weights"], arrays["noise"] = (
        weights[:, np.newaxis],
        arrays.floats("noise", None)[np.newaxis],
    )
    arrays["effect_scales"], arrays["membership"] = np.ones((1, 1)), np.empty((len(weights), 0))
    arrays["covariates.levels"] = arrays["covariates.scales"] = np.empty(0)
    columns = {"selection": list(arrays.under("selection.")), "coefficients": []}
    metadata.update(adjust_for=[], membership=[], categories={}, texts={}, columns=columns)


def _encoding(metadata: dict[str, Any], arrays: Members) -> Encoding:
    adjust_for, membership = (
        tuple(map(str, metadata[name])) for name in ("adjust_for", "membership")
    )
    categories = {
        str(name): levels and tuple(map(str, levels))
        for name, levels in dict(metadata["categories"]).items()
    }
    n_columns = len(Encoding(adjust_for, membership, categories).column_names())
    levels, scales = (
        arrays.floats(f"covariates.{name}", n_columns) for name in ("levels", "scales")
    )
    if (scales <= 0).any():
        raise ValueError("its covariates make no sense")
    return Encoding(adjust_for, membership, categories, levels, scales)


def _mixture(arrays: Members, basis: Basis, encoding: Encoding) -> Mixture:
    weights, noise = arrays.floats("weights", None, 1), arrays.floats("noise", None, None)
    k, effect_scales = len(weights), arrays.floats("effect_scales", None, 1)
    if not {len(noise), len(effect_scales)} <= {1, k}:
        raise ValueError("its variances are neither shared nor one for each cluster")
    width = noise.shape[1] * (basis.size + len(encoding.column_names(encoding.adjust_for)))
    means, loadings = arrays.floats("means", k, width), arrays.floats("loadings", width, None)
    membership = arrays.floats("membership", k, len(encoding.column_names(encoding.membership)))
    return Mixture(weights, means, loadings, noise, effect_scales, membership)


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
