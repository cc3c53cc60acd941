"""The baseline against which later batches are checked for drift."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._data.curves import Curves, weights_or_ones
from .._data.sample import Sample
from .._distance.moments import degrees_of_freedom
from .._model.amounts import Amounts
from .._model.baseline import Baseline, Measurable, Noticed
from .._model.model import Model
from .._runtime.blas import serial_blas
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .._search.centres import Clusters
from .unseen import seen_curves


def baseline_of(
    model: Model, clusters: Clusters, outliers: Array | None, sample: Sample, n_given: int
) -> Measurable | None:
    """Many fits are never watched. So the fit keeps a few curves, and measures them on demand.

    `n_given` counts the curves that were skipped too.
    """
    if not model.n_clusters:
        return None
    source, weights = sample.source, weights_or_ones(sample.source)
    size = core.baseline_size(source.layout.size)
    fitted = source if outliers is None else source.weighted(weights * ~outliers)
    return _Record(
        model,
        sample.load(size).copied(),
        np.minimum(weights_or_ones(fitted)[sample.positions(size)], 1),
        clusters.sizes(source.weights),
        degrees_of_freedom(fitted),
        sample.population,
        n_given,
        1 - len(source) / n_given,
        0.0 if outliers is None else float(weights @ outliers / weights.sum()),
    )


@dataclass(frozen=True)
class _Record:
    model: Model
    curves: Curves
    copies: Floats
    """The weight with which each of those curves took part in the fit, up to 1."""
    sizes: Floats
    freedom: float
    n_curves: int
    n_given: int
    skipped_share: float
    outlier_share: float

    def measured(self) -> Baseline:
        return self._baseline

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the measurements, and never the curves."""
        return Baseline.measured, (self._baseline,)

    @cached_property
    @serial_blas()
    def _baseline(self) -> Baseline:
        model = self.model
        prepared, compared, labels = model.located(self.curves)
        seen = seen_curves(model.centres, model.sizes, compared, labels, self.copies, self.freedom)
        shares, sureness, labels, distances, seen_ratio = seen.expected(self.sizes, self.n_curves)

        outlier_share = self.outlier_share
        if model.detector:
            scores = model.z_scores(prepared, labels, distances**2).max(axis=1)
            outlier_share = max(outlier_share, float(np.mean(scores > model.detector.cut)))
        missing = np.isnan(self.curves.rows()).mean(axis=1)
        noticed = Noticed(
            self.n_given, self.skipped_share, outlier_share, missing.std(), seen_ratio
        )
        amounts = Amounts.usual_for(self.curves) if model.normalizer else None
        observed_share = 1 - float(missing.mean())
        return Baseline(shares, sureness, labels, distances, observed_share, noticed, amounts)
