"""What a fit is asked to do: an estimator's parameters, checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from .._data.curves import Curves, Source, count_weighted
from .._data.grid import is_uneven
from .._data.layout import Layout
from .._data.ragged import RaggedCurves
from .._distance.settings import DistanceSettings
from .._outliers.detector import DEFAULT_CUT
from .._read.read import in_memory, read_like
from .._runtime.checks import draw_seed, is_auto, one_of, real_number, whole_number
from .._runtime.native import core
from .._runtime.types import Array
from .._runtime.warn import warn
from .._search.settings import SearchSettings
from .._steps.features import CANDIDATES, VALUES, Features
from .._steps.normalize import NORMALIZATIONS

# The cost of comparing candidates for k grows with the cube of the largest.
MOST_AUTOMATIC_CLUSTERS, _MOST_COMPARED_CLUSTERS = 48, 1024


@dataclass(frozen=True)
class Plan:
    distance: DistanceSettings
    search: SearchSettings
    candidates: tuple[Features, ...] = (VALUES,)
    """The kinds of features that it may take, with the plainest first."""
    normalize: str | None = None
    allows_gaps: bool = False
    trim: float | str = 0.0
    """What the rounds of trimming leave out: a share, or "auto". With 0, there are none."""
    sets_strays_aside: bool = False
    outlier_cut: float = DEFAULT_CUT
    verbose: bool = False
    skips_invalid: bool = False
    finds_clusters: bool = True
    """False if only the distance is wanted."""
    is_embedding: bool = False
    """Whether users will see the coordinates, which then lie along the eigenfunctions."""
    warns_of_p: bool = True
    may_be_low_rank: bool = False
    """Only where p is fmk's own choice. A p that the user gave is computed exactly."""
    k_candidates: tuple[int, ...] | None = None
    """Ascending, if k is still to be chosen. Until then, `search` has the least of them."""
    k_is_automatic: bool = False
    """Whether those candidates are the default ones, and not the user's."""

    @classmethod
    def for_distance(cls, params: Mapping[str, Any]) -> "Plan":
        """Make the plan from the parameters of `MahalanobisEmbedding`."""
        ks = candidates_for_k(params["n_clusters"])
        search = SearchSettings(ks[0], draw_seed(params["random_state"]))
        distance, trim = DistanceSettings.from_params(params), checked_trim(params["trim"])
        # These two exist to match other programs, which keep every curve.
        is_imitation = distance.convention == "gmfd" or params.get("algorithm") == "lloyd"
        sets_strays_aside = trim == "gross" and not is_imitation
        trim = 0.0 if trim == "gross" else trim
        plan = cls(
            distance,
            search,
            CANDIDATES[one_of("features", params["features"], list(CANDIDATES))],
            checked_normalize(params["normalize"]),
            one_of("missing", params["missing"], ("raise", "observed")) == "observed",
            trim,
            sets_strays_aside,
            checked_cut(params["outlier_cut"]),
            bool(params["verbose"]),
            skips_invalid(params["invalid"]),
            # Trimming judges a curve by its cluster, so it takes a search.
            finds_clusters=bool(trim),
            is_embedding=True,
            k_candidates=None if isinstance(params["n_clusters"], Integral) else ks,
            k_is_automatic=is_auto(params["n_clusters"]),
        )
        plan.features.require_suited(plan.distance)
        if plan.allows_gaps and plan.distance.metric == "truncated":
            raise ValueError(
                'missing="observed" does not work with metric="truncated", under which a few '
                "missing values can bring a curve to any centre; use another metric, or "
                "fmk.resample"
            )
        return plan

    @classmethod
    def for_clusters(cls, params: Mapping[str, Any], curves: Source) -> "Plan":
        """Make the plan from the parameters of `FunctionalKMeans`."""
        plan, init, n_init = cls.for_distance(params), params["init"], params["n_init"]
        n_init = None if is_auto(n_init) else whole_number("n_init", n_init, otherwise="'auto'")
        if isinstance(init, str) or init is None or callable(init):
            one_of("init", init, ("k-means++", "random"), otherwise="an array of curves")
            plan = plan.with_search(init=init)
        elif plan.k_candidates:
            raise ValueError(
                "an array as init fixes the number of clusters; give that as n_clusters"
            )
        else:
            plan = plan.with_search(start=_read_start(init, plan, curves))
            if n_init and n_init > 1:
                warn(
                    f"an array as init is the only start, so n_init={n_init} has no effect; leave "
                    "n_init out"
                )
        plan.require_enough(curves)
        checked_decay(params["decay"])
        is_free = plan.distance.chooses_p and not plan.distance.follows_gmfd
        plan = replace(plan, finds_clusters=True, is_embedding=False, may_be_low_rank=is_free)
        return plan.with_search(
            algorithm=one_of("algorithm", params["algorithm"], ("hartigan", "lloyd")),
            n_init=n_init,
            max_iter=whole_number("max_iter", params["max_iter"]),
            tol=real_number("tol", params["tol"]),
        )

    @property
    def features(self) -> Features:
        """The plainest candidate, which is the only one once the features are settled."""
        return self.candidates[0]

    @property
    def chooses_features(self) -> bool:
        return len(self.candidates) > 1

    @property
    def ks(self) -> tuple[int, ...]:
        return self.k_candidates or (self.n_clusters,)

    @property
    def n_clusters(self) -> int:
        return self.search.n_clusters

    @property
    def most_clusters(self) -> int:
        return self.ks[-1]

    @property
    def trim_parameter(self) -> float | str | None:
        """The value of `trim` by which curves are left out, if any are."""
        return "gross" if self.sets_strays_aside else self.trim or None

    @property
    def seed(self) -> int:
        return self.search.seed

    def sample_size(self, curves: Source) -> int:
        """The number of curves in the fit's sample. Few curves are their own sample."""
        return core.sample_size(count_weighted(curves), self.most_clusters)

    def with_distance(self, **changes: Any) -> "Plan":
        return replace(self, distance=replace(self.distance, **changes))

    def with_search(self, **changes: Any) -> "Plan":
        return replace(self, search=replace(self.search, **changes))

    def active_channels(self, layout: Layout) -> Array:
        """A boolean mask of shape (n_channels,), False where a channel's weight is zero."""
        return layout.given_weights(self.distance.channel_weights) > 0

    def suited_features(self, layout: Layout, is_ragged: bool) -> tuple[Features, ...]:
        """Under "auto", the input or the other options may settle the features."""
        if is_ragged:
            suited = tuple(kind for kind in self.candidates if kind.takes_any_length)
            suited[0].require_suited(self.distance)
            return suited
        needs_plainest = (
            self.distance.option_of_values or self.allows_gaps or self.search.start is not None
        )
        # The other kinds count points, so they cannot honour an uneven grid.
        if self.chooses_features and (needs_plainest or is_uneven(layout.grid)):
            return (self.features,)
        return self.candidates

    def require_enough(self, curves: Source) -> None:
        if self.n_clusters > (n := count_weighted(curves)):
            raise ValueError(
                f"n_clusters={self.n_clusters}, but there are only n_samples={n} curves"
                f"{' of positive weight' if n < len(curves) else ''}; ask for fewer clusters"
            )


def candidates_for_k(n_clusters: Any) -> tuple[int, ...]:
    """The numbers of clusters that this parameter allows, ascending."""
    if is_auto(n_clusters):
        return tuple(range(1, MOST_AUTOMATIC_CLUSTERS + 1))
    is_sequence = isinstance(n_clusters, Sequence) or np.ndim(n_clusters) == 1
    if isinstance(n_clusters, str | bytes) or not is_sequence or not len(n_clusters):
        otherwise = "'auto', or a sequence of such integers"
        return (whole_number("n_clusters", n_clusters, otherwise=otherwise),)
    # Each is checked as it comes, so that a vast range is refused at once.
    ks: set[int] = set()
    for k in n_clusters:
        ks.add(whole_number("each of n_clusters", k))
        if len(n_clusters) > 1 and k > _MOST_COMPARED_CLUSTERS:
            raise ValueError(
                f"fmk compares at most {_MOST_COMPARED_CLUSTERS:,} clusters, but the candidates "
                f"reach {k:,}; lower them, or give n_clusters one number"
            )
    return tuple(sorted(ks))


def checked_normalize(normalize: Any) -> str | None:
    if normalize is None:
        return None
    return one_of("normalize", normalize, NORMALIZATIONS, otherwise="None")


def skips_invalid(invalid: Any) -> bool:
    return one_of("invalid", invalid, ("raise", "skip")) == "skip"


def checked_cut(cut: Any) -> float:
    return real_number("outlier_cut", cut, positive=True)


def checked_decay(decay: Any) -> float:
    if (share := real_number("decay", decay)) > 1:
        raise ValueError(f"decay is the share of the past to forget, from 0 to 1; got {decay!r}")
    return share


def checked_trim(trim: Any) -> float | str:
    if isinstance(trim, str) and trim in ("gross", "auto"):
        return trim
    if (share := real_number("trim", trim, otherwise="'gross' or 'auto'")) >= 0.5:
        raise ValueError(f"trim is the share of curves to leave out, below 0.5; got {trim!r}")
    return share


def _read_start(init: Any, plan: Plan, training: Source) -> Curves:
    k, layout = plan.n_clusters, training.layout
    any_length = plan.features.takes_any_length or isinstance(training, RaggedCurves)
    try:
        curves = in_memory(read_like(init, layout, "init", any_length=any_length))
        curves.require_finite(curves.rows())
    except ValueError as error:
        raise ValueError(f"init is not a valid array of curves: {error}") from None
    if len(curves) != k:
        raise ValueError(
            f"init has {len(curves)} curves, but n_clusters={k}; give one for each cluster"
        )
    return curves
