"""A space whose eigenpairs wait until something needs them. `fit` and `predict` may not."""

from typing import Any

from .._blas import serial_blas
from .._input.layout import Layout
from .gram import Gram
from .metric import Metric
from .space import Space
from .spectrum import Spectrum


class DeferredSpace(Space):
    _gram: Gram | None
    _whole: Space

    def __init__(self, layout: Layout, gram: Gram, p: float, magnitude: float) -> None:
        origin = gram.deviations.origin
        vars(self).update(layout=layout, origin=origin, p=p, magnitude=magnitude, _gram=gram)

    def __reduce__(self) -> tuple[Any, ...]:
        return Space, (self.layout, self.origin, self.metric, self.spectrum, self.p)

    @property
    def metric(self) -> Metric:
        return self._complete().metric

    @property
    def spectrum(self) -> Spectrum | None:
        return self._complete().spectrum

    def _complete(self) -> Space:
        if (gram := self._gram) is not None:
            assert self.p is not None
            with serial_blas:
                spectrum, _ = gram.spectrum(precise=False)
            metric = Metric.mahalanobis(spectrum, self.p)
            # Threads that share a model may all get here; each must then use the first one's.
            vars(self).setdefault(
                "_whole", Space(self.layout, self.origin, metric, spectrum, self.p)
            )
            self._gram = None
        return self._whole
