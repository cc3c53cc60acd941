"""One estimate of a whole fit's peak memory. Its factors are measured, and a test holds them."""

from .._data.curves import Curves, Source, count_weighted
from .._distance.products import has_long_rows
from .._distance.space import LEAST_PRODUCT_ROWS
from .._runtime.memory import require_memory
from .._runtime.native import core
from .plan import Plan

# Square matrices that a factorisation holds at its peak, and that outlast it.
_SQUARES_AT_PEAK, _SQUARES_KEPT = 5, 3
# Beyond its scores, a curve needs a label and bounds in each of the starts that share a pass.
_BOOKKEEPING = 32
# A curve that is only passed over needs labels and margins, from this pass and from the last.
_PASSED_OVER = 5
# Copies of the Gram matrix in a small search, and of a block while it is projected.
_GRAM_COPIES, _BLOCK_COPIES = 2.5, 2.3
# Copies of a few curves, for the centres and the diagnoses. They matter if curves are very long.
_SPARE_CURVES = 32


def require_room_for_labels(curves: Source) -> None:
    """Refuse at once a number of curves that no step of a fit could keep track of."""
    _require_room(curves, _PASSED_OVER * len(curves))


def require_room_for_fit(curves: Source, plan: Plan, searches_all: bool) -> None:
    _require_room(curves, peak_values(curves, plan, searches_all))


def _require_room(curves: Source, n_values: float) -> None:
    purpose = f"a fit of {len(curves):,} curves of {curves.layout.size:,} values"
    mend = "use a coarser grid (fmk.resample), or fit fewer curves and predict the rest"
    require_memory(n_values, purpose, mend)


def peak_values(curves: Source, plan: Plan, searches_all: bool) -> float:
    """Estimate the peak memory in float64 values, not counting the input itself."""
    size, distance = curves.layout.size, plan.distance
    n = count_weighted(curves) if searches_all else plan.search.sample_size
    is_copied = n < len(curves) or not isinstance(curves, Curves)
    held = (n * is_copied + _SPARE_CURVES) * size
    search = _search_values(n, curves, plan) + _PASSED_OVER * len(curves) * (not searches_all)
    if distance.metric == "l2":
        return held + search

    rank = min(n, size) if searches_all else size
    is_wide = searches_all and n <= size
    if is_wide:
        needs_basis = distance.metric == "truncated" or curves.weights.size or plan.is_embedding
        held += n * size * (2 if needs_basis or _projects_wide_curves(plan) else 1)
    if distance.convention == "gmfd" and (n_channels := curves.layout.n_channels) > 1:
        held += 3 * n_channels * min(rank, curves.layout.grid.size) * size // 2
    centred = n * size * (searches_all and not is_wide and not has_long_rows(size, n))
    return held + max(_SQUARES_AT_PEAK * rank**2 + centred, _SQUARES_KEPT * rank**2 + search)


def _projects_wide_curves(plan: Plan) -> bool:
    """Whether wide curves are projected. Otherwise their scores come from their Gram matrix."""
    return plan.distance.convention == "gmfd" or plan.search.has_start or bool(plan.trim)


def _search_values(n: int, curves: Source, plan: Plan) -> float:
    if not plan.finds_clusters:
        return 0
    size, metric = curves.layout.size, plan.distance.metric
    is_projected = n > size or metric == "l2" or _projects_wide_curves(plan)
    width = plan.distance.n_components if metric == "truncated" else size if is_projected else n
    copies = _BLOCK_COPIES if metric == "mahalanobis" else 1
    in_flight = is_projected * copies * min(n, LEAST_PRODUCT_ROWS * curves.n_threads) * size
    has_gram = n <= core.small_sample and not plan.search.is_plain
    return n * (width + _BOOKKEEPING) + in_flight + has_gram * _GRAM_COPIES * n**2
