"""How often small patterns occur in a curve, wherever they occur.

See docs/method/shape-features.md.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._data.curves import Curves
from .._data.layout import Layout
from .._runtime.native import core
from .._runtime.threads import spans
from .._runtime.types import Array, Floats

# Ctrl-C waits for the kernel to return, so a call gets no more than about this many values.
_MOST_VALUES = 2**20


class Kind(IntEnum):
    """How a kernel treats a curve's ends.

    One that stays inside is padded if the curve is too short.
    """

    INSIDE = 0
    PADDED = 1
    """Visits every position, and sees zeros beyond the ends. That lets the curve's level in."""
    HELD = 2
    """For unequal lengths: stays inside, and pads a short curve with its end values."""
    LEVEL = 3
    """As HELD, but with only the heavy taps. It lets the level in, and not the length with it."""


@dataclass(frozen=True)
class Shape:
    """The step from curves of any length to their shape features."""

    kernels: Array
    """A row for each convolution: its channel, dilation, `Kind` and three heavy taps."""
    thresholds: Floats
    """Two for each convolution, which make two features."""
    scales: Floats
    """Give each feature unit variance, times its channel's weight; 0 for a constant one."""
    name: ClassVar[str] = "shape"

    @cached_property
    def layout(self) -> Layout:
        """From this step on, a curve's features pass for a curve."""
        return Layout.for_vectors(self.scales.size)

    def layout_after(self, layout: Layout) -> Layout:
        return self.layout

    def arrays(self) -> dict[str, Array]:
        return {
            f"shape.{name}": getattr(self, name) for name in ("kernels", "thresholds", "scales")
        }

    def __call__(self, curves: Curves) -> Curves:
        features = np.empty((len(curves), self.scales.size))
        samples, ends = curves.samples()
        kernels = (self.kernels, self.thresholds, self.scales)
        for span in spans(len(curves), max(_MOST_VALUES * len(curves) // max(samples.size, 1), 1)):
            own_ends = ends[span.start : span.stop + 1]
            own = samples[own_ends[0] : own_ends[-1]], (own_ends - own_ends[0]).tolist()
            if not core.shape_features(*own, *kernels, features[span], curves.n_threads):
                raise curves.non_finite_error()
        return curves.with_rows(features, self.layout)
