"""Updates from batches: each centre is the running mean of its curves (MacQueen, 1967)."""

from dataclasses import replace

import numpy as np

from .._features.values import Values
from .._input.curves import Curves, Source, out_of_range_error, weights_or_ones
from .._runtime.blas import serial_blas
from .._runtime.native import core
from .._runtime.types import Floats
from .._runtime.warn import warn
from .centres import Centres
from .model import Model

# Below two curves a cluster there is no scatter to learn from, and below these there is little.
_LEAST_A_CLUSTER, _FEW_A_CLUSTER, _FEW = 2, 5, 20


def check_first_batch(curves: Source, n_clusters: int) -> None:
    n = np.count_nonzero(weights_or_ones(curves))
    fault = f"the first batch fixes the distance for good, and n_samples={n} is too small for"
    mend = "gather more curves first, or start from fit or load"
    if n < (least := _LEAST_A_CLUSTER * n_clusters):
        raise ValueError(f"{fault} {n_clusters} clusters, which need at least {least}; {mend}")
    if n < max(_FEW_A_CLUSTER * n_clusters, _FEW):
        warn(f"{fault} a good one; {mend}")


def check_batch(curves: Source, model: Model, n_clusters: int, trim: object) -> None:
    if not len(curves):
        raise ValueError("the batch has no curves; at least 1 is needed")
    if n_clusters != len(model.centre_curves) or bool(trim) != bool(model.detector):
        raise ValueError(
            "n_clusters or trim has changed since the fit, and partial_fit keeps the fit's "
            "clusters and its rule for outliers; set it back, or call fit"
        )


def updated(model: Model, batch: Curves, decay: float) -> Model:
    """A new model; the old one stays whole, whatever goes wrong and whoever is using it."""
    outliers = model.is_outlier(batch) if model.detector else None
    if outliers is not None:
        batch = batch.weighted(weights_or_ones(batch) * ~outliers)
    described, old = model.features.kept(batch).loaded(), model.clusters
    pulls, arrivals = _pulls(old.centres, described)
    sizes = (1 - decay) * old.sizes + arrivals
    rates = 1 / np.where(arrivals > 0, sizes, np.inf)[:, np.newaxis]
    centres = _moved(old.centres, rates * pulls)
    if detector := model.detector:
        # The templates follow, or a drift would soon make outliers of every curve.
        templates, labels = detector.residuals.templates, old.centres.assign(described)
        offsets = core.sum_by_label(batch.rows(), batch.weights, labels, templates, 1)[0]
        residuals = replace(detector.residuals, templates=templates + rates * offsets)
        detector = replace(detector, residuals=residuals)
    clusters = replace(old, centres=centres, labels=centres.assign(described), sizes=sizes)
    shown = centres.rows if isinstance(model.features, Values) else model.centre_curves
    return Model(model.features, clusters, shown, model.evidence, detector, outliers)


@serial_blas
def _moved(centres: Centres, shifts: Floats) -> Centres:
    with np.errstate(all="ignore"):
        moved = Centres.at(centres.rows + shifts, centres.space)
        if not np.isfinite(np.vdot(moved.rows - moved.space.origin, moved.duals)):
            raise out_of_range_error("large")
    return moved


def _pulls(centres: Centres, curves: Curves) -> tuple[Floats, Floats]:
    """For each centre, the summed offsets from it of the curves nearest to it, and their weight."""
    origin, rows = centres.space.origin, centres.rows
    try:
        sums, weights, _ = core.sum_by_nearest(
            curves.rows(), curves.weights, origin, rows, centres.duals, len(rows), curves.n_threads
        )
    except ValueError:
        raise curves.non_finite_error() from None
    with np.errstate(all="ignore"):
        return sums - weights[:, np.newaxis] * (rows - origin), weights
