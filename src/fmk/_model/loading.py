"""Makes a fit of the members of a model file, and checks that they are a whole model."""

from typing import Any

import numpy as np

from .._data.layout import MOST_VALUES_PER_CURVE, Layout
from .._distance.metric import Metric
from .._distance.quadrature import Quadrature
from .._distance.space import Space
from .._distance.spectrum import Spectrum
from .._outliers.detector import Detector
from .._outliers.residuals import MEASURES, Residuals
from .._outliers.strays import N_MEASURES, Screen
from .._runtime.checks import one_of, real_number, whole_number
from .._search.centres import Centres
from .._steps.features import VALUES, ShapeFeatures
from .._steps.gaps import GapFiller
from .._steps.normalize import NORMALIZATIONS, Normalizer
from .._steps.shape import Kind, Shape
from . import migration
from .amounts import Amounts
from .baseline import Baseline, Noticed
from .fit import Diagnosis, Fit
from .members import Members, layout_in
from .model import Model
from .saving import EVIDENCE, INIT_ENDS, PARAMETER


def fit_in(metadata: dict[str, Any], arrays: Members) -> Fit:
    model = _model(metadata, arrays)
    labels = arrays.integers("labels", model.n_clusters, None, least=-1).astype(np.int32)
    outliers = arrays["outliers"] if model.flags_outliers else None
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
        trim=dict(metadata["parameters"]).get("trim") if model.flags_outliers else None,
        diagnoses=tuple(Diagnosis(*map(str, pair)) for pair in metadata["diagnoses"]),
        baseline=_baseline(arrays, model) if arrays.under("baseline.") else None,
    )
    if metadata["version"] == 1 and labels.min() < 0:
        raise ValueError("a label is negative")
    return migration.with_statistics_of_version_1(fit) if metadata["version"] == 1 else fit


def _model(metadata: dict[str, Any], arrays: Members) -> Model:
    layout, steps = layout_in(metadata, arrays), metadata["steps"]
    shape = _shape(arrays, layout) if "shape" in steps else None
    space = _space(metadata, arrays, shape.layout if shape else layout)
    rows = arrays.floats("centres", None, space.layout.size)
    k = len(rows)
    if (sizes := arrays.floats("sizes", k)).min() < 0:
        raise ValueError("a cluster has a negative size")
    centres = Centres(space, rows, arrays.floats("duals", *rows.shape))
    normalizer = _normalizer(metadata, arrays, layout) if "normalize" in steps else None
    filler = None
    if "fill_gaps" in steps and not shape:
        filler = GapFiller.towards(centres, normalizer if metadata["normalizes_filled"] else None)
    model = Model(
        layout,
        centres,
        arrays.floats("shape.curves", k, layout.size) if shape else rows,
        sizes,
        real_number("variance", metadata["variance"]),
        real_number("scatter", metadata["scatter"]),
        normalizer,
        filler,
        ShapeFeatures(shape) if shape else VALUES,
        _detector(arrays, k, layout) if metadata["has_detector"] else None,
        _screen(arrays, layout, bool(shape)) if arrays.under("screen.") else None,
        arrays.floats("channel_weights", layout.n_channels),
    )
    if [step.name for step in model.steps] != steps:
        raise ValueError(f"its steps {steps} are unknown, or out of order")
    return model


def _normalizer(metadata: dict[str, Any], arrays: Members, layout: Layout) -> Normalizer:
    n_weights = 0 if "shape" in metadata["steps"] else layout.grid.size
    if not ((weights := arrays.floats("normalize.weights", n_weights)) > 0).all():
        raise ValueError("normalize.weights are not all positive")
    return Normalizer(one_of("normalize", metadata["normalize"], NORMALIZATIONS), weights)


def _detector(arrays: Members, k: int, layout: Layout) -> Detector:
    templates = arrays.floats("detector.templates", k, layout.size)
    residuals = Residuals(templates, arrays.floats("detector.sensitivities", layout.size))
    levels = arrays.floats("detector.levels", k, len(MEASURES))
    spreads = arrays.floats("detector.spreads", k, len(MEASURES))
    if spreads.min() <= 0:
        raise ValueError("the detector's spreads make no sense")
    return Detector(residuals, levels, spreads, float(arrays.floats("detector.cut", 1)[0]))


def _screen(arrays: Members, layout: Layout, is_by_shape: bool) -> Screen:
    median, sensitivities = (
        arrays.floats(f"screen.{name}", layout.size) for name in ("median", "sensitivities")
    )
    levels, spreads = (
        arrays.floats(f"screen.{name}", N_MEASURES) for name in ("levels", "spreads")
    )
    if spreads.min() <= 0:
        raise ValueError("the screen's spreads make no sense")
    cut = float(arrays.floats("screen.cut", 1)[0])
    groups = arrays.floats("screen.groups", None, layout.size)
    return Screen(layout, median, sensitivities, levels, spreads, cut, groups, is_by_shape)


def _baseline(arrays: Members, model: Model) -> Baseline:
    k, amounts = model.n_clusters, None
    labels = arrays.integers("baseline.labels", k, None).astype(np.int32)
    shares = arrays.floats("baseline.shares", k)
    distances = arrays.floats("baseline.distances", labels.size)
    n_curves, observed_share = arrays.floats("baseline.sample", 2).tolist()
    if min(shares.min(), distances.min()) < 0 or min(n_curves, observed_share) <= 0:
        raise ValueError("the baseline makes no sense")
    noticed = None
    if "baseline.noticed" in arrays:
        noticed = Noticed(*arrays.floats("baseline.noticed", 5).tolist())
        if min(noticed) < 0 or max(noticed.skipped_share, noticed.outlier_share) > 1:
            raise ValueError("the baseline makes no sense")
    if "baseline.amounts" in arrays:
        bounds = arrays.floats("baseline.amounts", 2, 2 * model.layout.n_channels)
        amounts = Amounts(bounds, float(arrays.floats("baseline.odd_amounts", 1)[0]))
        if not 0 <= amounts.odd_share <= 1:
            raise ValueError("the baseline makes no sense")
    return Baseline(shares, n_curves, labels, distances, observed_share, noticed, amounts)


def _shape(arrays: Members, layout: Layout) -> Shape:
    ends = [layout.n_channels, MOST_VALUES_PER_CURVE, len(Kind), 9, 9, 9]
    kernels = arrays.integers("shape.kernels", ends, None, len(ends)).astype(np.int32)
    if not kernels[:, 1].all():
        raise ValueError("a kernel has dilation 0")
    if kernels[:, 2].min() < Kind.HELD <= kernels[:, 2].max():
        raise ValueError("it mixes kernels for equal and for unequal lengths")
    thresholds = arrays.floats("shape.thresholds", len(kernels), 2)
    return Shape(kernels, thresholds, arrays.floats("shape.scales", thresholds.size))


def _space(metadata: dict[str, Any], arrays: Members, layout: Layout) -> Space:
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
    covariance = arrays.floats("covariance", size, size) if "covariance" in arrays else None
    origin, is_low_rank = arrays.floats("origin", size), bool(metadata["is_low_rank"])
    return Space(layout, origin, metric, p, spectrum, covariance, is_low_rank)


def parameters_in(metadata: dict[str, Any], arrays: Members) -> dict[str, Any]:
    parameters: dict[str, Any] = metadata["parameters"] | arrays.under(PARAMETER)
    for name in {"adjust_for", "membership"} & set(parameters):
        if isinstance(parameters[name], list):
            parameters[name] = tuple(parameters[name])
    if INIT_ENDS in arrays:
        ends = arrays.integers(INIT_ENDS, np.inf, None)[:-1]
        parameters["init"] = np.split(
            parameters["init"], ends, -1 if metadata["channels_first"] else 0
        )
    return parameters
