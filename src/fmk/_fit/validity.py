"""The stage behind `invalid="skip"`: sets aside the curves that cannot be measured."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._data.curves import Source, cached_rows, count_weighted
from .._data.subset import subset
from .._data.validity import is_valid
from .._model.fit import Fit
from .._runtime.types import Array
from .plan import Plan
from .room import may_avoid_squares, require_room


class Valid(NamedTuple):
    curves: Source
    positions: Array | None
    """Where they lie among all the curves. None if they are all."""
    n_all: int

    def among_all(self, positions: Array | None) -> Array | None:
        """Turn positions among the valid curves into positions among all."""
        return (
            positions if self.positions is None or positions is None else self.positions[positions]
        )

    def with_all_labels(self, fit: Fit) -> Fit:
        if self.positions is None:
            return fit
        return replace(
            fit,
            labels=self.spread(fit.labels, -1),
            outliers=None if fit.outliers is None else self.spread(fit.outliers, False),
        )

    def spread(self, results: Array, blank: float) -> Array:
        """The results of the valid curves, with `blank` for each of the others."""
        if self.positions is None:
            return results
        spread = np.full(self.n_all, blank, results.dtype)
        spread[self.positions] = results
        return spread


def valid_curves(curves: Source, plan: Plan) -> Valid:
    require_room(curves, plan, is_exact=not may_avoid_squares(curves, plan))
    if not plan.skips_invalid:
        return Valid(curves, None, len(curves))
    valid = without_invalid(curves, plan.allows_gaps and plan.features.takes_gaps)
    if not count_weighted(valid.curves):
        raise ValueError(
            f"none of the {len(curves):,} curves can be measured, so there is nothing to fit: each "
            'is all missing, is infinite, or has gaps; for gaps, pass missing="observed"'
        )
    plan.require_enough(valid.curves)
    return valid


def without_invalid(curves: Source, allows_gaps: bool) -> Valid:
    check = partial(is_valid, allows_gaps=allows_gaps)
    mask = curves.fill(np.empty(len(curves), bool), check, cached_rows(curves.layout))
    if mask.all():
        return Valid(curves, None, len(curves))
    return Valid(subset(curves, np.flatnonzero(mask)), np.flatnonzero(mask), len(curves))
