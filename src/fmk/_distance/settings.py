"""The parameters that define a distance, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._runtime.checks import is_auto, one_of, real_number, whole_number


@dataclass(frozen=True)
class DistanceSettings:
    features: str
    metric: str
    p: float | None
    """None stands for "auto"."""
    n_components: int
    convention: str
    derivative_weight: float
    channel_weights: Any

    @classmethod
    def of(cls, params: Mapping[str, Any]) -> "DistanceSettings":
        p = params["p"]
        settings = cls(
            one_of("features", params["features"], ("values", "shape")),
            one_of("metric", params["metric"], ("mahalanobis", "truncated", "l2")),
            None if is_auto(p) else real_number("p", p, positive=True, otherwise="'auto'"),
            whole_number("n_components", params["n_components"]),
            one_of("convention", params["convention"], ("exact", "gmfd")),
            real_number("derivative_weight", params["derivative_weight"]),
            params["channel_weights"],
        )
        if settings.convention == "gmfd" and settings.derivative_weight:
            raise ValueError(
                "gmfd has no derivative_weight; leave it at 0, or use convention='exact'"
            )
        if settings.features == "shape" and (
            settings.convention == "gmfd" or settings.derivative_weight
        ):
            clash = "derivative_weight" if settings.derivative_weight else "convention='gmfd'"
            raise ValueError(
                f"{clash} is about the curves' values, which features='shape' does not compare; "
                "leave one of the two out"
            )
        return settings

    @property
    def chooses_p(self) -> bool:
        return self.metric == "mahalanobis" and self.p is None
