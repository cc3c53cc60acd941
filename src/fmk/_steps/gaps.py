"""The step behind `missing="observed"`, which fills the gaps that NaN marks."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._data.curves import Curves, InvalidCurveError, out_of_range_error, weights_or_ones
from .._data.layout import Layout
from .._distance.metric import Metric
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels
from .._search.centres import Centres
from .normalize import Normalizer


class Filled(NamedTuple):
    curves: Curves
    gappy: Array
    """The positions of the curves that had gaps. The other members have a row for each of those."""
    labels: Labels
    distances: Floats
    """To each centre, on what was observed. It may have no columns, unless it was asked for."""
    scalings: Floats
    """Under `normalize`, each channel's shift and gain: a value became value * gain + shift."""


class _CompiledMetric:
    """The kernel's form of a metric. It is built on first use, and left out of a pickle."""

    def __init__(self, metric: Metric) -> None:
        self._metric = metric

    @property
    def arrays(self) -> tuple[Floats, Floats, int, Floats, Floats, float]:
        return self._metric.arrays

    @cached_property
    def kernel(self) -> "core.GapMetric":
        return core.gap_metric(*self.arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        return _CompiledMetric, (self._metric,)


@dataclass(frozen=True)
class GapFiller:
    """Fills each gap with the values that bring the curve nearest to a centre.

    With a normaliser, the curves arrive normalised by their observed values, and leave with the
    offset and the gain that normalise the filled curve.
    """

    centres: Centres
    normalizer: Normalizer | None
    metric: _CompiledMetric
    name: ClassVar[str] = "fill_gaps"

    @classmethod
    def towards(cls, centres: Centres, normalizer: Normalizer | None) -> "GapFiller":
        """A model of the distance alone has no centres, and fills as suits the mean curve."""
        space = centres.space
        if not len(centres.rows):
            centres = Centres(space, space.origin[np.newaxis], np.zeros((1, space.origin.size)))
        return cls(centres, normalizer, _CompiledMetric(space.metric))

    def moved_to(self, centres: Centres) -> "GapFiller":
        """The filler of other centres under the same distance."""
        return replace(self, centres=centres)

    def layout_after(self, layout: Layout) -> Layout:
        return layout

    def arrays(self) -> dict[str, Array]:
        return {}

    def __call__(self, curves: Curves) -> Curves:
        return self.fill(curves).curves

    def fill(self, curves: Curves, measures: bool = False) -> Filled:
        centres, layout, gappy = self.centres, curves.layout, gappy_positions(curves)
        if not gappy.size:
            nothing = np.empty((0, len(centres.rows))), np.empty((0, 2 * layout.n_channels))
            return Filled(curves, gappy, np.empty(0, np.int32), *nothing)
        rows = curves.rows().astype(float)
        filled = rows[gappy]
        labels, distances, scalings = core.fill_gaps(
            filled,
            centres.space.origin,
            centres.rows,
            centres.duals,
            *self.metric.arrays,
            self.metric.kernel,
            self.normalizer.gap_kernel(layout) if self.normalizer else None,
            measures,
            curves.n_threads,
        )
        if labels.min() < 0:
            raise out_of_range_error("large")
        rows[gappy] = filled
        return Filled(curves.with_rows(rows), gappy, labels, distances, scalings)

    def uncertainty(self, curves: Curves) -> Floats:
        """The weighted sum of the fillings' conditional covariances."""
        gappy = gappy_positions(curves)
        rows, weights = curves.rows()[gappy].astype(float), weights_or_ones(curves)[gappy]
        return core.gap_covariance(rows, weights, self.metric.kernel)


def gappy_positions(curves: Curves) -> Array:
    """The curves that have a gap. Raises for an infinite value, and for a curve that is all gap."""
    rows = curves.rows()
    with np.errstate(all="ignore"):
        suspects = np.flatnonzero(~np.isfinite(np.einsum("ij->i", rows)))
    doubtful = rows[suspects]
    is_missing = np.isnan(doubtful)
    if np.isinf(doubtful).any():
        raise curves.with_rows(np.where(np.isnan(rows), 0.0, rows)).non_finite_error()
    if (empty := suspects[is_missing.all(axis=1)]).size:
        raise InvalidCurveError(
            f"curve {curves.numbers[empty[0]]} has nothing observed: all its values are missing; "
            "leave it out"
        )
    return np.asarray(suspects[is_missing.any(axis=1)])
