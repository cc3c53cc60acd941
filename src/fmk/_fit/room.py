"""Refuses a fit that memory cannot hold, before any work starts."""

from .._data.curves import Source
from .._runtime.memory import available_bytes
from .._runtime.native import core
from .plan import Plan

# In bytes. A smaller need is not worth asking the system about.
_ALWAYS_FITS = 64 * 2**20
# A curve needs labels and margins, from this pass and from the last.
_VALUES_PER_CURVE = 5
# The copies of the sample's curves, and of the square matrix that is factorised.
_SAMPLE_COPIES, _SQUARE_COPIES = 3, 5
# Few curves are searched through their Gram matrix.
_GRAM_COPIES = 3
# The low-rank route holds about so many curves at a time.
_LONG_SAMPLE = 1024


def may_avoid_squares(curves: Source, plan: Plan) -> bool:
    """Whether only the fit itself can tell if it takes the exact route, and its square matrices."""
    size = plan.features.width(curves.layout)
    return plan.may_be_low_rank and core.is_exact_costly(len(curves), size)


def require_room(curves: Source, plan: Plan, is_exact: bool) -> None:
    needed = 8 * peak_values(curves, plan, is_exact)
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise MemoryError(
            f"a fit of {len(curves):,} curves of {curves.layout.size:,} values needs about "
            f"{needed / 1e9:,.2f} GB, and only {available / 1e9:,.2f} GB of memory is available; "
            "use a coarser grid (fmk.resample), or fit fewer curves and predict the rest"
        )


def peak_values(curves: Source, plan: Plan, is_exact: bool) -> int:
    """About the most float64 values that a fit holds at once, apart from its input."""
    n, size = len(curves), plan.features.width(curves.layout)
    if not is_exact:
        return _VALUES_PER_CURVE * n + _SAMPLE_COPIES * min(n, _LONG_SAMPLE) * size
    n_held = n if n <= size else plan.sample_size(curves)
    side = size if size < 2 * n else n
    n_squares = 0 if plan.distance.metric == "l2" else _SQUARE_COPIES * side**2
    if n <= core.small_sample:
        n_squares += _GRAM_COPIES * n**2
    return _VALUES_PER_CURVE * n + _SAMPLE_COPIES * n_held * size + n_squares
