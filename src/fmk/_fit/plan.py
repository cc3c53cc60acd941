"""What a fit is asked to do: an estimator's parameters, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._data.curves import Curves, Source, count_weighted
from .._data.layout import Layout
from .._distance.settings import DistanceSettings
from .._outliers.detector import DEFAULT_CUT
from .._read.read import in_memory, read_like
from .._runtime.checks import draw_seed, is_auto, one_of, real_number, whole_number
from .._runtime.types import Array
from .._runtime.warn import warn
from .._search.settings import SearchSettings


@dataclass(frozen=True)
class Plan:
    distance: DistanceSettings
    search: SearchSettings
    features: str
    trim: float | str = 0.0
    outlier_cut: float = DEFAULT_CUT
    verbose: bool = False
    finds_clusters: bool = True
    """False if only the distance is wanted."""
    is_embedding: bool = False
    """Whether users will see the coordinates, which then lie along the eigenfunctions."""
    warns_of_p: bool = True

    @classmethod
    def for_distance(cls, params: Mapping[str, Any]) -> "Plan":
        """From the parameters of `MahalanobisEmbedding`."""
        search = SearchSettings(
            whole_number("n_clusters", params["n_clusters"]), draw_seed(params["random_state"])
        )
        trim = checked_trim(params["trim"])
        plan = cls(
            DistanceSettings.from_params(params),
            search,
            one_of("features", params["features"], ("values", "shape")),
            trim,
            checked_cut(params["outlier_cut"]),
            bool(params["verbose"]),
            # Trimming judges a curve by its cluster, so it takes a search.
            finds_clusters=bool(trim),
            is_embedding=True,
        )
        if plan.features == "shape" and (option := plan.distance.option_of_values):
            raise ValueError(
                f"{option} is about the curves' values, which features='shape' does not compare; "
                "leave one of the two out"
            )
        return plan

    @classmethod
    def for_clusters(cls, params: Mapping[str, Any], curves: Source) -> "Plan":
        """From the parameters of `FunctionalKMeans`."""
        plan, init, n_init = cls.for_distance(params), params["init"], params["n_init"]
        n_init = None if is_auto(n_init) else whole_number("n_init", n_init, otherwise="'auto'")
        if isinstance(init, str) or init is None or callable(init):
            one_of("init", init, ("k-means++", "random"), otherwise="an array of curves")
            plan = plan.with_search(init=init)
        else:
            plan = plan.with_search(start=_read_start(init, plan, curves.layout))
            if n_init and n_init > 1:
                message = f"an array as init is the only start, so n_init={n_init} has no effect"
                warn(f"{message}; leave n_init out", RuntimeWarning)
        plan.require_enough(curves)
        checked_decay(params["decay"])
        return replace(plan, finds_clusters=True, is_embedding=False).with_search(
            algorithm=one_of("algorithm", params["algorithm"], ("hartigan", "lloyd")),
            n_init=n_init,
            max_iter=whole_number("max_iter", params["max_iter"]),
            tol=real_number("tol", params["tol"]),
        )

    @property
    def n_clusters(self) -> int:
        return self.search.n_clusters

    @property
    def seed(self) -> int:
        return self.search.seed

    def with_distance(self, **changes: Any) -> "Plan":
        return replace(self, distance=replace(self.distance, **changes))

    def with_search(self, **changes: Any) -> "Plan":
        return replace(self, search=replace(self.search, **changes))

    def active_channels(self, layout: Layout) -> Array:
        """A boolean mask of shape (n_channels,), False where a channel's weight is zero."""
        return layout.given_weights(self.distance.channel_weights) > 0

    def require_enough(self, curves: Source) -> None:
        if self.n_clusters > (n := count_weighted(curves)):
            raise ValueError(
                f"n_clusters={self.n_clusters}, but there are only n_samples={n} curves"
                f"{' of positive weight' if n < len(curves) else ''}; ask for fewer clusters"
            )


def checked_cut(cut: Any) -> float:
    return real_number("outlier_cut", cut, positive=True)


def checked_decay(decay: Any) -> float:
    if (share := real_number("decay", decay)) > 1:
        raise ValueError(f"decay is the share of the past to forget, from 0 to 1; got {decay!r}")
    return share


def checked_trim(trim: Any) -> float | str:
    if is_auto(trim):
        return "auto"
    if (share := real_number("trim", trim, otherwise="'auto'")) >= 0.5:
        raise ValueError(f"trim is the share of curves to leave out, below 0.5; got {trim!r}")
    return share


def _read_start(init: Any, plan: Plan, layout: Layout) -> Curves:
    k, any_length = plan.n_clusters, plan.features == "shape"
    try:
        curves = in_memory(read_like(init, layout, "init", any_length=any_length))
        curves.require_finite(curves.rows())
    except ValueError as error:
        raise ValueError(f"init is not a valid array of curves: {error}") from None
    if len(curves) != k:
        raise ValueError(f"init has {len(curves)} curves, but n_clusters={k}; give one a cluster")
    return curves
