"""Tells a small cluster from curves that share a fault, and so are each other's neighbours.

A fault strikes curves of every kind. Once a wrong gain or offset is undone and dead stretches are
ignored, such curves are ordinary members of several other clusters. Those of a real cluster are not.
"""

import numpy as np

from .._data.curves import Curves
from .._runtime.types import Floats, Labels
from .detector import DEFAULT_CUT, Detector
from .residuals import STILLNESS, Residuals

# Along the span of the centres, the variance of all the curves must be this many times that within
# clusters. Cutting one normal cluster in two already makes the ratio 2.8.
_DISTINCT = 4.0


def is_shared_fault(group: Curves, others: Curves, labels: Labels, detector: Detector) -> bool:
    """`others` are the sound curves, with their `labels` and the `detector` that they gave."""
    residuals = detector.residuals
    repaired, repaired_labels = _repaired(group, residuals)
    sizes = residuals.sizes(group.with_rows(repaired), repaired_labels)
    scores = detector.z_scores(np.column_stack([sizes, np.zeros(len(sizes))]), repaired_labels)
    is_ordinary = scores[:, :STILLNESS].max(axis=1) <= DEFAULT_CUT
    if 2 * is_ordinary.sum() <= len(group):
        return False

    points = residuals.standardised(others.rows())
    centres = residuals.standardised(residuals.templates)
    axes = (centres - centres.mean(axis=0)).T
    within, total, of_group = (
        (rows @ axes).var(axis=0).sum()
        for rows in (points - centres[labels], points, centres[repaired_labels[is_ordinary]])
    )
    return bool(total > _DISTINCT * within and of_group > (total * within) ** 0.5)


def _repaired(group: Curves, residuals: Residuals) -> tuple[Floats, Labels]:
    """Each curve with the gain and offset that bring it nearest to a template, and which one."""
    rows, layout = group.rows().astype(float), group.layout
    is_moving = np.ones(rows.shape, bool)
    by_point = layout.by_point_and_channel(rows)
    changes = by_point[:, 1:] != by_point[:, :-1]
    layout.by_point_and_channel(is_moving)[:, 1:] &= changes
    layout.by_point_and_channel(is_moving)[:, :-1] &= changes
    weights = is_moving * (residuals.sensitivities / (residuals.sensitivities.max() or 1)) ** 2

    def mean(values: Floats) -> Floats:
        return np.asarray(
            (weights * values).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        )

    best, labels = rows.copy(), np.zeros(len(rows), np.int32)
    least_error = np.full(len(rows), np.inf)
    # A curve that never moves, or that a template does not explain, gets an error of NaN.
    with np.errstate(all="ignore"):
        centred = rows - mean(rows)
        for label, template in enumerate(residuals.templates):
            pattern = template - mean(template)
            gain = mean(centred * pattern) / mean(pattern**2)
            candidate = centred / np.where(gain > 0, gain, np.nan) + mean(template)
            error = mean((candidate - template) ** 2)[:, 0]
            is_better = error < least_error
            best[is_better] = np.where(is_moving, candidate, template)[is_better]
            labels[is_better], least_error[is_better] = label, error[is_better]
    return best, labels
