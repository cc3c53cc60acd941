"""How far curves stray from their templates, in the ways that broken curves do."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.curves import Curves, cached_rows, spread_positions
from .._data.layout import Layout
from .._runtime.native import core
from .._runtime.types import Array, Floats, Labels

# The names of the sizes that `Residuals.sizes` returns, and of the distance that joins them later.
MEASURES = np.array(["size", "peak", "step", "stillness", "distance"])
SIZE, PEAK, STEP, STILLNESS = range(4)
# A few hundred curves know a median to a twentieth of a deviation. Very long curves make do with
# fewer, since a median copies them several times.
_MOST_TYPICAL, _FEWEST_TYPICAL, _TYPICAL_VALUES = 512, 64, 2**21
# A point's usual deviation is at least this share of its channel's. Otherwise a small difference
# would look huge wherever the curves happen to agree.
_LEAST_OF_TYPICAL = 0.2
_LARGEST_SIZE, _CLEAR_OF_ROUNDING = 1e150, 100


@dataclass(frozen=True)
class Residuals:
    """Measures curves against templates, point by point."""

    templates: Floats
    """A flattened curve for each label."""
    sensitivities: Floats
    """One over the usual deviation of each value.

    It is 0 on a channel of weight 0, and negative on one that is constant, where standing still is
    no fault.
    """

    @classmethod
    def estimate(
        cls, curves: Curves, labels: Labels, templates: Floats, active_channels: Array
    ) -> "Residuals":
        """Learn the usual deviations from the curves' differences from their templates.

        `active_channels` is a boolean mask of shape (n_channels,), False where a channel's weight
        is zero.
        """
        layout, some = curves.layout, typical_positions(curves)
        sizes = np.abs(curves.take(some).rows() - templates[labels[some]])
        level = np.abs(templates[np.unique(labels[some])]).max(axis=0)
        median, mean, level = layout.by_point_and_channel(
            np.array([medians(sizes), sizes.mean(axis=0), level])
        )
        plainest = curves.take(some[[sizes.max(axis=1).argmin()]])
        rounding = np.maximum(1e-12 * level.max(axis=0), core.rounding_of(plainest.samples()[0]))
        # Where most curves equal their template, the median deviation is 0, and the mean serves.
        typical = np.where(median.mean(axis=0) > rounding, median.mean(axis=0), mean.mean(axis=0))
        usual = np.maximum(median, _LEAST_OF_TYPICAL * typical)
        varies = active_channels & (typical > rounding)
        # A constant channel has no deviation of its own, and borrows the least of the others'.
        borrowed = np.maximum(typical[varies].min(initial=np.inf), _CLEAR_OF_ROUNDING * rounding)
        usual = np.where(varies, usual, np.where(active_channels, -borrowed, np.inf))
        return cls(templates, 1 / layout.flatten(usual))

    @classmethod
    def about_median(cls, curves: Curves, active_channels: Array) -> "Residuals":
        """The one template, whose label is 0, is the median curve."""
        rows = curves.take(typical_positions(curves)).rows()
        curves.require_finite(rows)
        median = medians(rows)[np.newaxis].astype(float)
        return cls.estimate(curves, np.zeros(len(curves), np.int32), median, active_channels)

    def with_one_scale_per_channel(self, layout: Layout) -> "Residuals":
        """Give every point of a channel that channel's median sensitivity."""
        by_point = layout.by_point_and_channel(self.sensitivities[np.newaxis])[0]
        by_channel = np.broadcast_to(np.median(by_point, axis=0), by_point.shape)
        return replace(self, sensitivities=layout.flatten(by_channel))

    def standardised(self, rows: Array) -> Floats:
        """Subtract the first template, and divide by each point's usual deviation.

        The result is clipped, so that squaring it cannot overflow.
        """
        with np.errstate(over="ignore"):
            return np.asarray((rows - self.templates[0]) * self.sensitivities).clip(-1e50, 1e50)

    def sizes(self, curves: Curves, labels: Labels) -> Floats:
        """For each curve, the root mean square, largest value, largest step and stillness."""
        sizes = np.empty((len(curves), STILLNESS + 1))
        channels = curves.layout.n_channels, curves.layout.channels_first

        def fill(span: slice, block: Curves) -> None:
            rows = block.rows()
            sizes[span] = core.residual_sizes(
                rows, labels[span], self.templates, self.sensitivities, *channels
            )
            if not np.isfinite(sizes[span]).all():
                block.require_finite(rows)
                sizes[span] = np.fmin(sizes[span], _LARGEST_SIZE)

        curves.for_each_block(fill, cached_rows(curves.layout))
        return sizes


def medians(rows: Array) -> Array:
    """Return each column's median.

    Sorting is vectorised, and so beats the selection in `np.median`.
    """
    columns = np.array(rows.T, order="C")
    columns.sort()
    return np.asarray(columns[:, (len(rows) - 1) // 2] / 2 + columns[:, len(rows) // 2] / 2)


def typical_positions(curves: Curves) -> Array:
    """The ascending positions of a few hundred curves, spread evenly but without a period."""
    count = min(max(_TYPICAL_VALUES // curves.layout.size, _FEWEST_TYPICAL), _MOST_TYPICAL)
    return spread_positions(len(curves), count)
