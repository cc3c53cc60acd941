"""What a fit is asked to do: an estimator's parameters, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._distance.settings import DistanceSettings
from .._input.curves import Curves, Source
from .._input.layout import Layout
from .._input.read import in_memory, read_like
from .._runtime.checks import draw_seed, is_auto, one_of, real_number, whole_number
from .._runtime.warn import warn


@dataclass(frozen=True)
class Plan:
    distance: DistanceSettings
    n_clusters: int
    seed: int
    verbose: bool
    algorithm: str | None = None
    """None if only the distance is wanted."""
    init: str = "k-means++"
    start: Curves | None = None
    """The supplied centres."""
    n_init: int | None = None
    """None stands for "auto"."""
    max_iter: int = 300
    tol: float = 0.0
    warns_of_p: bool = True
    trim: float | str = 0.0
    is_embedding: bool = False
    """Whether users will see the coordinates, which then lie along the eigenfunctions."""

    @classmethod
    def of_distance(cls, params: Mapping[str, Any]) -> "Plan":
        k, seed = whole_number("n_clusters", params["n_clusters"]), params["random_state"]
        trim = _checked_trim(params["trim"])
        plan = cls(DistanceSettings.of(params), k, draw_seed(seed), params["verbose"], trim=trim)
        # Trimming judges a curve by its cluster, so it takes a search.
        return replace(plan, algorithm="hartigan" if trim else None, is_embedding=True)

    @classmethod
    def of_clusters(cls, params: Mapping[str, Any], curves: Source) -> "Plan":
        plan, init, n_init = cls.of_distance(params), params["init"], params["n_init"]
        if isinstance(init, str) or init is None or callable(init):
            one_of("init", init, ("k-means++", "random"), otherwise="an array of curves")
            plan = replace(plan, init=init)
        else:
            plan = replace(plan, start=_read_start(init, plan, curves.layout))
            if not is_auto(n_init) and whole_number("n_init", n_init, otherwise="'auto'") > 1:
                message = f"an array as init is the only start, so n_init={n_init} has no effect"
                warn(f"{message}; leave n_init out", RuntimeWarning)
        plan.require_enough(curves)
        checked_decay(params["decay"])
        return replace(
            plan,
            is_embedding=False,
            algorithm=one_of("algorithm", params["algorithm"], ("hartigan", "lloyd")),
            n_init=None if is_auto(n_init) else whole_number("n_init", n_init, otherwise="'auto'"),
            max_iter=whole_number("max_iter", params["max_iter"]),
            tol=real_number("tol", params["tol"]),
        )

    def with_distance(self, **changes: Any) -> "Plan":
        return replace(self, distance=replace(self.distance, **changes))

    def require_enough(self, curves: Source) -> None:
        n = np.count_nonzero(curves.weights) if curves.weights.size else len(curves)
        if self.n_clusters > n:
            raise ValueError(
                f"n_clusters={self.n_clusters}, but there are only n_samples={n} curves"
                f"{' of positive weight' if n < len(curves) else ''}; ask for fewer clusters"
            )


def checked_decay(decay: Any) -> float:
    if (share := real_number("decay", decay)) > 1:
        raise ValueError(f"decay is the share of the past to forget, from 0 to 1; got {decay!r}")
    return share


def _checked_trim(trim: Any) -> float | str:
    if is_auto(trim):
        return "auto"
    if (share := real_number("trim", trim, otherwise="'auto'")) >= 0.5:
        raise ValueError(f"trim is the share of curves to leave out, below 0.5; got {trim!r}")
    return share


def _read_start(init: Any, plan: Plan, layout: Layout) -> Curves:
    k, any_length = plan.n_clusters, plan.distance.features == "shape"
    try:
        curves = in_memory(read_like(init, layout, "init", any_length=any_length))
        curves.require_finite(curves.rows())
    except ValueError as error:
        raise ValueError(f"init is not a valid array of curves: {error}") from None
    if len(curves) != k:
        raise ValueError(f"init has {len(curves)} curves, but n_clusters={k}; give one a cluster")
    return curves
