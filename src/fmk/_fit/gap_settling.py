"""Takes the centres of a fit on filled curves to the least distance on the observed values.

That least is a generalised least-squares mean. Filling each curve from its own centre and averaging
reaches it, but slowly where most of a cluster is missing. Anderson's acceleration (1965) mixes the
last few such updates, and needs about as many passes as conjugate gradients would.
"""

from collections import deque
from functools import partial

import numpy as np

from .._data.curves import Curves, Source, weights_or_ones
from .._model.model import Model
from .._runtime.native import core
from .._runtime.types import Floats, Labels
from .._search.centres import Centres, Clusters
from .choosing import Decision
from .modelling import bare_model
from .preparing import Prepared

# The centres have settled once none moves by more than this share of the curves' deviation.
_TOLERANCE = 1e-5
_REMEMBERED_UPDATES = 12


def settle_on_observed(clusters: Clusters, prepared: Prepared, decision: Decision) -> Clusters:
    """Without gaps, the clusters stay as they are."""
    if not (prepared.has_gaps and clusters.labels.size):
        return clusters
    plan, labels, k = decision.plan, clusters.labels, decision.plan.n_clusters
    curves = prepared.raw.weighted(decision.kept.curves.source.weights)
    model = bare_model(clusters.centres, decision.kept, prepared.allows_gaps)
    space, weights, is_cut_short = model.space, weights_or_ones(curves), clusters.is_cut_short
    embed = partial(space.metric.embed, origin=np.zeros(space.layout.size))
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
        is_cut_short = True

    found = curves.fill(np.empty((len(curves), 2)), partial(_measure, model), model.block_rows)
    labels, squares = found[:, 0].astype(np.int32), found[:, 1].copy()
    counted = np.flatnonzero(weights)
    medoids = counted[core.medoids(labels[counted], squares[counted], k)]
    inertia = float(weights @ squares)
    variance = model.centres.span_variance(decision.kept.compared.curves(prepared.sample_size))
    return Clusters(
        model.centres, labels, inertia, clusters.n_iter, medoids, is_cut_short, variance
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
