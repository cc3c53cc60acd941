"""The kinds of features. Each answers for itself, so that no caller asks which one it has."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._data.curves import Curves, Source
from .._data.layout import Layout
from .._data.sample import Sample
from .._data.transformed import Step, stored_if_affordable
from .._distance.settings import DistanceSettings
from .._runtime.types import Array, Floats
from .normalize import Normalizer
from .shape import Shape
from .shape_draw import draw_shape, kernels_per_channel

# So many values are converted, normalised or filled once, and not in every pass. More are never
# held, so that a mapped file and a Dask array keep their flat memory.
MOST_STORED_VALUES = 2**22


@dataclass(frozen=True)
class Features:
    """The plain kind, which compares the curves' values point by point."""

    name: ClassVar[str] = "values"
    head_start: ClassVar[float] = 0.0
    """What is added to the merit of its candidates, where several kinds compete."""
    relative_p: ClassVar[float | None] = None
    """The p that "auto" stands for, times the first eigenvalue. None if it takes a search."""
    takes_any_length: ClassVar[bool] = False
    takes_gaps: ClassVar[bool] = True
    follows_time: ClassVar[bool] = True
    """Whether it matters when something happens, so that the grid and a pointwise mean do too."""
    balances_channels: ClassVar[bool] = False

    @property
    def steps(self) -> tuple[Step, ...]:
        """From prepared curves to what the distance compares."""
        return ()

    def __call__(self, curves: Curves) -> Curves:
        return curves

    def learnt(self, sample: Sample, channel_weights: Any, is_ragged: bool) -> "Features":
        """The same kind, with whatever it needs to know of the training curves."""
        return self

    def width(self, layout: Layout) -> int:
        """The most values that the distance compares, for curves of this layout."""
        return layout.size

    def require_suited(self, settings: DistanceSettings) -> None:
        """Raise if an option of the distance means nothing for this kind."""

    def normalizer(self, kind: str | None, layout: Layout) -> Normalizer | None:
        return Normalizer.on_grid(kind, layout) if kind else None

    def distance(self, settings: DistanceSettings) -> DistanceSettings:
        """The settings of the distance between what is compared."""
        return settings

    def stored(self, compared: Source) -> Source:
        """The same source, for reading several times."""
        is_small = len(compared) * compared.layout.size <= MOST_STORED_VALUES
        return stored_if_affordable(compared) if is_small else compared

    def as_curves(self, rows: Floats) -> Floats | None:
        """The flattened curves that these compared rows stand for, if they can be turned back."""
        return rows

    def arrays(self, centre_curves: Floats) -> dict[str, Array]:
        """What a model file holds of this kind, apart from its steps."""
        return {}


@dataclass(frozen=True)
class ShapeFeatures(Features):
    """How often small patterns occur in a curve, wherever they occur."""

    step: Shape | None = None
    """None until it has been learnt."""

    name: ClassVar[str] = "shape"
    # Values still win wherever their clusters are clear. Where neither kind's are, shape is more
    # often right.
    head_start: ClassVar[float] = 0.3
    # The features all have one variance, so a fixed p does as well as a search for it, and varies
    # less. A larger one lets rarer patterns count, and more noise.
    relative_p: ClassVar[float | None] = 30.0
    takes_any_length: ClassVar[bool] = True
    takes_gaps: ClassVar[bool] = False
    follows_time: ClassVar[bool] = False
    balances_channels: ClassVar[bool] = True

    @property
    def steps(self) -> tuple[Step, ...]:
        assert self.step is not None
        return (self.step,)

    def __call__(self, curves: Curves) -> Curves:
        return self.steps[0](curves)

    def learnt(self, sample: Sample, channel_weights: Any, is_ragged: bool) -> Features:
        """A warm start keeps the features of the earlier model."""
        return self if self.step else ShapeFeatures(draw_shape(sample, channel_weights, is_ragged))

    def width(self, layout: Layout) -> int:
        return 2 * layout.n_channels * kernels_per_channel(layout.n_channels)

    def require_suited(self, settings: DistanceSettings) -> None:
        if option := settings.option_of_values:
            raise ValueError(
                f"{option} is about the curves' values, which features='shape' does not compare; "
                "leave one of the two out"
            )

    def normalizer(self, kind: str | None, layout: Layout) -> Normalizer | None:
        return Normalizer(kind, np.empty(0)) if kind else None

    def distance(self, settings: DistanceSettings) -> DistanceSettings:
        """The features' scales hold the channel weights already."""
        return replace(settings, channel_weights=None)

    def stored(self, compared: Source) -> Source:
        return stored_if_affordable(compared)

    def as_curves(self, rows: Floats) -> Floats | None:
        return None

    def arrays(self, centre_curves: Floats) -> dict[str, Array]:
        return {"shape.curves": centre_curves}


VALUES = Features()
CANDIDATES = {"values": (VALUES,), "shape": (ShapeFeatures(),), "auto": (VALUES, ShapeFeatures())}
"""The kinds that each value of the parameter `features` allows, with the plainest first."""


def allows_any_length(features: object) -> bool:
    """For the parameter as it was given. The plan is what refuses a wrong one."""
    return any(kind.takes_any_length for kind in CANDIDATES.get(str(features), ()))


def allows_gaps(features: object, missing: object) -> bool:
    kinds = CANDIDATES.get(str(features), (VALUES,))
    return missing == "observed" and any(kind.takes_gaps for kind in kinds)
