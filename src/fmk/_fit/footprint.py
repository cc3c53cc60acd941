"""One estimate of a whole fit's peak memory. Its factors are measured, and a test holds them."""

from .._distance.products import has_long_rows
from .._distance.space import LEAST_PRODUCT_ROWS
from .._input.curves import Curves, Source
from .._input.layout import MOST_CURVES
from .._runtime.memory import require_memory
from .._runtime.native import core
from .plan import Plan

# Square matrices that a factorisation holds at its peak, and that outlast it.
_SQUARES_AT_PEAK, _SQUARES_KEPT = 5, 3
# Beyond its scores, a curve needs a label and bounds in each of the starts that share a pass.
_BOOKKEEPING = 32
# Copies of the Gram matrix in a small search, and of a block while it is projected.
_GRAM_COPIES, _BLOCK_COPIES = 2.5, 2.3
_SAMPLED_FOR_P = 1024


def require_room_for_fit(curves: Source, plan: Plan) -> None:
    n, size = len(curves), curves.layout.size
    is_tall_in_memory = n > size and isinstance(curves, Curves)
    dask = "pass a Dask array, which is clustered a chunk at a time"
    mend = f"{dask}, or " * is_tall_in_memory + "use a coarser grid (fmk.resample) or fewer curves"
    require_memory(peak_values(curves, plan), f"a fit of {n:,} curves of {size:,} values", mend)
    if plan.algorithm and is_tall_in_memory and n > MOST_CURVES:
        raise ValueError(f"X has {n:,} curves, and the limit in memory is {MOST_CURVES:,}; {dask}")


def peak_values(curves: Source, plan: Plan) -> float:
    """In float64 values, beyond the curves themselves."""
    n, size, distance = len(curves), curves.layout.size, plan.distance
    whole, square = n * size, min(n, size) ** 2
    in_memory = isinstance(curves, Curves)
    has_left_out = bool(plan.trim) or not curves.weights.all()
    held = whole * (in_memory and has_left_out) + min(n, _SAMPLED_FOR_P) * size * distance.chooses_p
    search = _search_values(curves, plan) if in_memory else n
    if distance.metric == "l2":
        return held + search
    if n <= size:
        needs_basis = distance.metric == "truncated" or curves.weights.size or plan.is_embedding
        held += whole * (2 if needs_basis or _projects_wide_curves(plan) else 1)
    if distance.convention == "gmfd" and (n_channels := curves.layout.n_channels) > 1:
        held += 3 * n_channels * min(n, curves.layout.grid.size) * size // 2
    centred = whole * (in_memory and n > size and not has_long_rows(size, n))
    return held + max(_SQUARES_AT_PEAK * square + centred, _SQUARES_KEPT * square + search)


def _projects_wide_curves(plan: Plan) -> bool:
    """Otherwise their scores come from their Gram matrix."""
    return plan.distance.convention == "gmfd" or plan.start is not None or bool(plan.trim)


def _search_values(curves: Source, plan: Plan) -> float:
    if plan.algorithm is None:
        return 0
    n, size, metric = len(curves), curves.layout.size, plan.distance.metric
    is_projected = n > size or metric == "l2" or _projects_wide_curves(plan)
    width = plan.distance.n_components if metric == "truncated" else size if is_projected else n
    copies = _BLOCK_COPIES if metric == "mahalanobis" else 1
    in_flight = is_projected * copies * min(n, LEAST_PRODUCT_ROWS * curves.n_threads) * size
    has_gram = n <= core.small_sample and plan.algorithm == "hartigan" and plan.start is None
    return n * (width + _BOOKKEEPING) + in_flight + has_gram * _GRAM_COPIES * n**2
