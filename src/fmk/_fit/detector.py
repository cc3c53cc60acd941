"""How unusual a curve is. docs/outliers.md gives the rule and its reasons."""

from dataclasses import dataclass

import numpy as np

from .._input.curves import Curves
from .._input.numbers import rounding_of
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels

# In robust deviations. A normal variable passes it three times in 100,000.
CUT = 4.0
# Fewer curves than this are no cluster that can vouch for its members.
LEAST_COMPANY = 5
# A few hundred curves know a median to a twentieth of a deviation.
TYPICAL_SAMPLE = 512
# Very long curves make do with fewer, since a median copies them several times.
_TYPICAL_VALUES, _FEWEST_TYPICAL = 2**21, 64
N_MEASURES, STILLNESS = 5, 3
_MAD_TO_DEVIATION = 1.4826
# Where curves happen to agree, a small difference should not look huge.
_LEAST_OF_TYPICAL = 0.2
# In logarithms: however alike the others are, an outlier is at least half as far again as they.
_LEAST_SPREAD = 0.1
# Stands for a size of 0, which has no logarithm.
_TINY = 1e-150


@dataclass(frozen=True)
class Residuals:
    """Measures curves against templates, point by point."""

    templates: Floats
    """A flattened curve for each cluster."""
    sensitivities: Floats
    """One over the usual deviation of each value; 0 on a channel that does not count."""

    @classmethod
    def of(cls, curves: Curves, labels: Labels, templates: Floats, counts: Array) -> "Residuals":
        """`counts` says of each channel whether it does."""
        layout, some = curves.layout, typical_few(curves)
        sizes = np.abs(curves.take(some).rows() - templates[labels[some]])
        plainest = curves.take(some[[sizes.max(axis=1).argmin()]])
        usual, mean, level = layout.by_point_and_channel(
            np.array([medians(sizes), sizes.mean(axis=0), np.abs(templates).max(axis=0)])
        )
        rounding = np.maximum(1e-12 * level.max(axis=0), rounding_of(plainest.samples()[0]))
        typical = np.where(usual.mean(axis=0) > rounding, usual.mean(axis=0), mean.mean(axis=0))
        usual = np.maximum(usual, _LEAST_OF_TYPICAL * typical)
        return cls(
            templates, 1 / layout.flatten(np.where(counts & (typical > rounding), usual, np.inf))
        )

    def standardised(self, rows: Array) -> Floats:
        """About the first template, and short of what could not be squared."""
        with np.errstate(over="ignore"):
            return np.asarray((rows - self.templates[0]) * self.sensitivities).clip(-1e50, 1e50)

    def sizes(self, curves: Curves, labels: Labels) -> Floats:
        """For each curve, the root mean square, largest value, largest step and stillness."""
        sizes = np.empty((len(curves), N_MEASURES - 1))
        order = curves.layout.n_channels, curves.layout.channels_first

        def fill(span: slice, block: Curves) -> None:
            arrays = block.rows(), labels[span], self.templates, self.sensitivities
            sizes[span] = core.residual_sizes(*arrays, *order)
            if not np.isfinite(sizes[span]).all():
                block.require_finite(arrays[0])
                sizes[span] = np.fmin(sizes[span], 1 / _TINY)

        curves.for_each_block(fill)
        return sizes


@dataclass(frozen=True)
class Detector:
    """Its measures are the residuals' sizes and, once there are centres, the distance to one."""

    residuals: Residuals
    levels: Floats
    """The usual logarithm of each measure, with a row a cluster."""
    spreads: Floats
    cut: float = CUT

    @classmethod
    def of(cls, residuals: Residuals, measures: Floats, labels: Labels) -> "Detector":
        """A loose cluster is judged by its own level, and a tight one by everyone's."""
        logarithms = np.log(measures + _TINY)
        levels = np.tile(np.median(logarithms, axis=0), (len(residuals.templates), 1))
        offsets = logarithms - levels[0]
        for label in np.flatnonzero(np.bincount(labels) >= LEAST_COMPANY):
            own = np.median(offsets[labels == label], axis=0)
            offsets[labels == label] -= own
            levels[label] += np.maximum(own, 0)
        spreads = _MAD_TO_DEVIATION * np.median(np.abs(offsets), axis=0)
        # Many sound curves have flat stretches, so stillness counts only where it is rare.
        spreads[STILLNESS] = max(spreads[STILLNESS], np.quantile(offsets[:, STILLNESS], 0.9))
        return cls(residuals, levels, np.maximum(spreads, _LEAST_SPREAD))

    def outlyingness(self, measures: Floats, labels: Labels) -> Floats:
        """The greatest robust z-score."""
        scores = (np.log(measures + _TINY) - self.levels[labels]) / self.spreads
        return np.asarray(scores.max(axis=1))


def medians(rows: Array) -> Array:
    """Of each column. Sorting is vectorised, and so beats the selection in `np.median`."""
    columns = np.array(rows.T, order="C")
    columns.sort()
    return np.asarray(columns[:, (len(rows) - 1) // 2 : len(rows) // 2 + 1].mean(axis=1))


def typical_few(curves: Curves) -> Array:
    count = min(max(_TYPICAL_VALUES // curves.layout.size, _FEWEST_TYPICAL), TYPICAL_SAMPLE)
    return np.arange(0, len(curves), -(-len(curves) // count))
