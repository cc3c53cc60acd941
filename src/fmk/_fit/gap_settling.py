"""Takes the centres of a fit on filled curves to the least distance on the observed values.

That least is a generalised least-squares mean. Filling each curve from its own centre and averaging
reaches it, but slowly where most of a cluster is missing. Anderson's acceleration (1965) mixes the
last few such updates, and needs about as many passes as conjugate gradients would.
"""

from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np

from .._data.curves import Curves, Source, weights_or_ones
from .._model.fit import Fit
from .._model.model import Model
from .._runtime.native import core
from .._runtime.types import Floats, Labels
from .._search.centres import Centres
from .diagnoses import cut_short
from .plan import Plan

# The centres have settled once none moves by more than this share of the curves' deviation.
_TOLERANCE = 1e-5
_REMEMBERED_UPDATES = 12


def settled_on_observed(fit: Fit, curves: Source, plan: Plan) -> Fit:
    """`curves` are as they were given. The fit's outliers, if it has any, count for nothing."""
    model, labels, k = fit.model, fit.labels, fit.model.n_clusters
    if fit.outliers is not None:
        curves = curves.weighted(weights_or_ones(curves) * ~fit.outliers)
    space, weights = model.space, weights_or_ones(curves)
    embed = partial(space.metric.get().embed, origin=np.zeros(space.layout.size))
    histories = [deque[tuple[Floats, Floats]](maxlen=_REMEMBERED_UPDATES) for _ in range(k)]
    least_move = max(_TOLERANCE, plan.search.tol**0.5) * space.magnitude

    for _ in range(plan.search.max_iter):
        previous, (labels, steps) = labels, _update(model, curves)
        has_changed = (labels != previous) & (weights > 0)
        for label in np.union1d(labels[has_changed], previous[has_changed]):
            histories[label].clear()  # its updates were those of other members
        updates = zip(histories, model.centres.rows + steps, embed(steps), strict=True)
        rows = np.array([_accelerated(*update) for update in updates])
        moves = np.linalg.norm(embed(rows - model.centres.rows), axis=1)
        model = model.with_centres(Centres.at(rows, space))
        if moves.max() <= least_move:
            break
    else:
        fit = fit.diagnosed(cut_short(plan))

    found = curves.fill(np.empty((len(curves), 2)), partial(_measure, model), model.block_rows)
    labels, squares = found[:, 0].astype(np.int32), found[:, 1].copy()
    model = replace(model, sizes=np.bincount(labels, weights, k).astype(float))
    counted = np.flatnonzero(weights)
    medoids = counted[core.medoids(labels[counted], squares[counted], k)]
    return replace(
        fit, model=model, labels=labels, inertia=float(weights @ squares), medoids=medoids
    )


def _update(model: Model, curves: Source) -> tuple[Labels, Floats]:
    """The labels, and the step from each centre to the mean of its filled curves."""
    labels, offsets, sizes = curves.reduce(partial(_block_sums, model), _joined, model.block_rows)
    return np.concatenate(labels), offsets / np.where(sizes, sizes, np.inf)[:, np.newaxis]


_Sums = tuple[list[Labels], Floats, Floats]


def _block_sums(model: Model, block: Curves) -> _Sums:
    _, filled, labels = model.located(block)
    return [labels], *core.sum_by_label(filled.rows(), block.weights, labels, model.centres.rows, 1)


def _joined(first: _Sums, second: _Sums) -> _Sums:
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


def _measure(model: Model, block: Curves) -> Floats:
    _, filled, labels = model.located(block)
    return np.column_stack([labels, model.centres.squared_distances(filled, labels)])


def _accelerated(history: deque[tuple[Floats, Floats]], mean: Floats, step: Floats) -> Floats:
    """The mix of the remembered means whose mix of steps is shortest. Steps are in scores."""
    history.append((mean, step))
    if len(history) == 1:
        return mean
    means, steps = (np.diff(np.array(part), axis=0) for part in zip(*history, strict=True))
    return np.asarray(mean - np.linalg.lstsq(steps.T, step, rcond=1e-8)[0] @ means)
