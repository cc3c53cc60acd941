"""How often small patterns occur in a curve, wherever they occur. See docs/shape.md."""

from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from .._input.curves import Curves
from .._input.layout import Layout
from .._runtime.memory import require_memory
from .._runtime.native import core
from .._runtime.types import Array, Floats
from .values import AnySource


@dataclass(frozen=True)
class Shape:
    layout: Layout
    """That of the training curves."""
    kernels: Array
    """A row a convolution: its channel, dilation, whether it is padded, and three heavy taps."""
    thresholds: Floats
    """Two for each convolution, which make two features."""
    scales: Floats
    """Give each feature unit variance, times its channel's weight; 0 for a constant one."""
    any_length: ClassVar[bool] = True

    @property
    def feature_layout(self) -> Layout:
        """From here on, a curve's features pass for a curve."""
        return Layout((self.scales.size,), False, np.linspace(0, 1, self.scales.size))

    def of(self, curves: AnySource) -> AnySource:
        """The features, which are computed anew whenever a block of them is read."""
        return cast(AnySource, curves.view(self._describe_lazily, self.feature_layout))

    def kept(self, curves: AnySource) -> AnySource:
        """The same, but computed once and for all if the curves are in memory."""
        if not isinstance(curves, Curves):
            return self.of(curves)
        purpose = f"the shape features of {len(curves):,} curves"
        require_memory(len(curves) * self.scales.size, purpose, "pass a Dask array")
        rows = np.empty((len(curves), self.scales.size))
        curves.for_each_block(lambda span, block: self.compute(block, rows[span]))
        features = Curves(rows, self.feature_layout, curves.n_threads, curves.weights)
        return cast(AnySource, features)

    def compute(self, curves: Curves, out: Floats | None = None) -> Floats:
        out = np.empty((len(curves), self.scales.size)) if out is None else out
        samples, ends = curves.samples()
        arrays = (self.kernels, self.thresholds, self.scales, out)
        if len(curves) and not core.describe(samples, ends.tolist(), *arrays, curves.n_threads):
            raise curves.non_finite_error()
        return out

    def _describe_lazily(self, curves: Curves) -> Curves:
        plain = (curves.values, self.feature_layout, curves.n_threads, curves.weights)
        return _Described(*plain, curves.numbers, shape=self, source=curves)


@dataclass(kw_only=True)
class _Described(Curves):
    """`values` are still the curves', and only `rows` are features."""

    shape: Shape
    source: Curves

    @property
    def is_native(self) -> bool:
        return False

    def rows(self) -> Floats:
        source = replace(self.source, values=self.values, numbers=self.numbers)
        return self.shape.compute(replace(source, n_threads=self.n_threads))
