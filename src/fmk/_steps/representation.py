"""The training curves as one kind of features sees them."""

from dataclasses import dataclass, replace

from .._data.sample import Sample
from .._runtime.types import Array
from .completion import Completion
from .features import VALUES, Features


@dataclass(frozen=True)
class Representation:
    curves: Sample
    """Normalised and complete, as the outlier rule sees them."""
    compared: Sample
    """The same draw of what the distance compares."""
    features: Features
    completion: Completion
    """What made `curves` of the raw ones."""

    @classmethod
    def of(
        cls, curves: Sample, features: Features = VALUES, completion: Completion | None = None
    ) -> "Representation":
        compared = curves
        for step in features.steps:
            compared = compared.through(step)
        return cls(curves, compared, features, completion or Completion())

    def without(self, positions: Array) -> "Representation":
        """The same, with a weight of 0 for the curves at these positions."""
        if not positions.size:
            return self
        curves = self.curves.without(positions)
        compared = curves if self.compared is self.curves else self.compared.without(positions)
        return replace(self, curves=curves, compared=compared)

    def sampled(self, size: int) -> "Representation":
        """The first `size` curves drawn, as if they were all."""
        whole, completion = self.curves.as_whole(size), self.completion
        if completion.raw is not None:
            completion = replace(completion, raw=completion.raw.take(self.curves.positions(size)))
        return Representation.of(whole, self.features, completion).stored()

    def stored(self) -> "Representation":
        """The same, for curves that are going to be read several times."""
        source = self.features.stored(self.compared.source)
        is_new = source is not self.compared.source
        return replace(self, compared=self.compared.over(source)) if is_new else self
