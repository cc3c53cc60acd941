"""The default: curves are compared point by point."""

from dataclasses import dataclass
from typing import ClassVar, TypeVar

from .._input.curves import Source
from .._input.layout import Layout

AnySource = TypeVar("AnySource", bound=Source)


@dataclass(frozen=True)
class Values:
    layout: Layout
    any_length: ClassVar[bool] = False

    @property
    def feature_layout(self) -> Layout:
        return self.layout

    def of(self, curves: AnySource) -> AnySource:
        return curves

    def kept(self, curves: AnySource) -> AnySource:
        return curves
