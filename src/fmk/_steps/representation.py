"""The training curves as one kind of features sees them."""

from dataclasses import dataclass, field, replace

from .._data.curves import Curves
from .._data.sample import Sample
from .._data.transformed import Step, stored_if_affordable
from .._distance.covariance import deviations_of
from .._distance.gram import Gram
from .._distance.settings import DistanceSettings
from .._runtime.types import Array
from .shape import Shape

# p times the first eigenvalue. Shape features all have one variance, so a fixed p does as well as a
# search for it, and varies less. A larger one lets rarer patterns count, and more noise.
_SHAPE_P = 30.0


@dataclass(frozen=True)
class Representation:
    curves: Sample
    """Normalised and complete, as the outlier rule sees them."""
    features: Sample
    """The same draw of what the distance compares: those curves, or their shape features."""
    shape: Shape | None
    grams: list[Gram | None] = field(default_factory=list, init=False)
    """Holds the result of `gram`, once there is one."""

    @classmethod
    def of(cls, curves: Sample, shape: Shape | None = None) -> "Representation":
        return cls(curves, curves.through(shape) if shape else curves, shape)

    @property
    def name(self) -> str:
        return "shape" if self.shape else "values"

    @property
    def steps(self) -> tuple[Step, ...]:
        return (self.shape,) if self.shape else ()

    @property
    def relative_p(self) -> float | None:
        """The p that "auto" stands for, times the first eigenvalue. None if it takes a search."""
        return _SHAPE_P if self.shape else None

    def distance(self, settings: DistanceSettings) -> DistanceSettings:
        """The scales of shape features hold the channel weights already."""
        return replace(settings, channel_weights=None) if self.shape else settings

    def gram(self, settings: DistanceSettings) -> Gram | None:
        """The products of wide curves, which the choice of p and the fit share.

        None for tall curves, and for weighted ones, whose weights the choice ignores.
        """
        if not self.grams:
            source, gram = self.features.source, None
            if self.features.population <= source.layout.size and settings.metric != "l2":
                curves = self.features.curves(len(source))
                if not curves.weights.size:
                    gram = Gram(curves, deviations_of(curves, curves, self.distance(settings))[1])
            self.grams.append(gram)
        return self.grams[0]

    def features_of(self, curves: Curves) -> Curves:
        return self.shape(curves) if self.shape else curves

    def by_values(self) -> "Representation":
        return Representation.of(self.curves)

    def without(self, positions: Array) -> "Representation":
        """The same, with a weight of 0 for the curves at these positions."""
        if not positions.size:
            return self
        curves = self.curves.without(positions)
        features = self.features.without(positions) if self.shape else curves
        return Representation(curves, features, self.shape)

    def sampled(self, size: int) -> "Representation":
        """The first `size` curves drawn, as if they were all."""
        return Representation.of(self.curves.as_whole(size), self.shape).stored()

    def stored(self) -> "Representation":
        """The same, for features that are going to be read several times."""
        if self.shape is None or isinstance(self.features.source, Curves) or any(self.grams):
            return self
        return replace(
            self, features=self.features.over(stored_if_affordable(self.features.source))
        )
