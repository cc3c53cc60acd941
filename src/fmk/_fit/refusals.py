"""Input that would give wrong clusters, although each of its curves can be measured."""

import numpy as np

from .._data.curves import Curves, listed_numbers
from .._data.sample import Sample
from .._outliers.detector import SMALLEST_GROUP
from .._outliers.groups import FEW
from .._runtime.native import core
from .._steps.normalize import has_mean_near_zero
from .plan import Plan

# Any that normalising has blown up far are strays already. So few others do no harm.
_HARMLESS_SHARE = 0.02


def require_sound(kept: Sample, plan: Plan) -> None:
    """`kept` are the curves as they were given, without the strays."""
    curves = kept.load(core.examined_size(kept.source.layout.size))
    # The rounds of `trim` find a fault that a few curves share.
    _require_no_code(curves, max(SMALLEST_GROUP, FEW * len(curves) * bool(plan.trim)))
    if plan.normalize == "mean":
        _require_clear_means(curves)


def _require_no_code(curves: Curves, least_count: float) -> None:
    rows = curves.rows()
    if (code := core.missing_code(rows, least_count)) is None:
        return
    raise ValueError(
        f"the value {code:g} recurs far from all others, as in the curves at "
        f"{listed_numbers(curves, (rows == code).any(axis=1))}. If it marks what was not measured, "
        'replace it with NaN, and pass missing="observed". If it is a real value, pass X / 2, '
        "which has the same clusters"
    )


def _require_clear_means(curves: Curves) -> None:
    is_spoilt = has_mean_near_zero(curves)
    if np.count_nonzero(is_spoilt) <= max(_HARMLESS_SHARE * len(curves), 1):
        return
    raise ValueError(
        'normalize="mean" divides each curve by its mean, which is near 0 or has the other sign '
        f"for the curves at {listed_numbers(curves, is_spoilt)}, so they would be blown up or "
        'turned over; use normalize="max" or "zscore" for curves that are not amounts'
    )
