"""The parameters that define a distance, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._runtime.checks import is_auto, one_of, real_number, whole_number


@dataclass(frozen=True)
class DistanceSettings:
    metric: str
    p: float | None
    """None stands for "auto"."""
    n_components: int
    convention: str
    derivative_weight: float
    channel_weights: Any

    @classmethod
    def from_params(cls, params: Mapping[str, Any]) -> "DistanceSettings":
        p = params["p"]
        settings = cls(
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
        return settings

    @property
    def chooses_p(self) -> bool:
        return self.metric == "mahalanobis" and self.p is None

    @property
    def chooses_channel_weights(self) -> bool:
        """A given p must give the paper's distance, in which all channels weigh the same."""
        return self.chooses_p and is_auto(self.channel_weights)

    @property
    def follows_gmfd(self) -> bool:
        """L2 needs no covariance, and so is the same under both conventions."""
        return self.convention == "gmfd" and self.metric != "l2"

    @property
    def option_of_values(self) -> str | None:
        """The name of an option in use that is about the curves' values, and not their shape."""
        if self.derivative_weight:
            return "derivative_weight"
        return "convention='gmfd'" if self.convention == "gmfd" else None
