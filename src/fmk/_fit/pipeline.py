"""The sequence of every fit: prepare, sample, choose, take features, then measure and search."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._data.curves import Curves, Source, weights_or_ones
from .._data.layout import Layout
from .._data.ragged import has_unequal_lengths
from .._data.sample import Sample
from .._data.transformed import Step, Transformed, step_rows, stored_if_affordable
from .._model.fit import Fit
from .._runtime.blas import serial_blas
from .._steps.gaps import GapFiller, StraightLines, gappy_positions
from .._steps.normalize import Normalizer
from .._steps.shape_draw import draw_shape
from .choosing import settled_plans, with_choice
from .diagnoses import with_diagnoses
from .footprint import require_room_for_labels
from .plan import Plan
from .training import Training
from .trimming import Trimmer

# A fit on curves with gaps fills them from its clusters, and fits again, so many times.
_REFILLS = 2


@serial_blas  # its steps ask too, and setting the limit once is cheaper
def fit(curves: Source, plan: Plan) -> Fit:
    return next(fit_each(curves, [plan]))


def fit_each(curves: Source, plans: Sequence[Plan]) -> Iterator[Fit]:
    """The plans may differ in k, p and the metric. They share the rest, and whatever is chosen."""
    require_room_for_labels(curves)
    is_ragged = plans[0].features != "values" and has_unequal_lengths(curves)
    features = plans[0].candidate_features(curves.layout, is_ragged)
    allows_gaps = plans[0].allows_gaps and features == ("values",)
    has_gaps = allows_gaps and curves.reduce(_has_gaps, max, step_rows(curves.layout))

    normalizer = _normalizer(plans[0], curves.layout, features[0])
    prepared = _through(curves, normalizer)
    if has_gaps:
        first_sample = Sample(prepared, plans[0].seed).curves(plans[0].search.sample_size)
        prepared = _through(prepared, StraightLines.for_sample(first_sample))
    chooses_p = plans[0].distance.chooses_p
    plans, choice = settled_plans(prepared, plans, features, is_ragged)
    if plans[0].features != features[0]:
        normalizer = _normalizer(plans[0], curves.layout, plans[0].features)
        prepared = _through(curves, normalizer)
    if normalizer and (start := plans[0].search.start):
        plans = [plan.with_search(start=normalizer(start)) for plan in plans]
    if has_gaps:
        prepared = _refilled(_through(curves, normalizer), prepared, plans[0])

    def finished(fit: Fit, plan: Plan) -> Fit:
        fit = replace(fit, model=replace(fit.model, normalizer=normalizer, fills_gaps=allows_gaps))
        fit = with_choice(fit, choice, plan, chooses_p) if choice else fit
        return _as_observed(fit, curves) if has_gaps and fit.labels.size else fit

    fits = map(finished, _fit_prepared(prepared, plans, is_ragged), plans)
    return with_diagnoses(fits, Sample(prepared, plans[0].seed), plans)


def _fit_prepared(curves: Source, plans: Sequence[Plan], is_ragged: bool) -> Iterator[Fit]:
    """Fit complete curves, by plans that leave nothing to choose but p."""
    largest = max(plans, key=lambda plan: plan.n_clusters)
    trimmer = Trimmer(curves, largest) if largest.trim else None
    shape = None
    if largest.features == "shape":
        sample = Sample(trimmer.screened() if trimmer else curves, largest.seed)
        shape = draw_shape(sample, largest.distance.channel_weights, is_ragged)
    training = Training.on(curves, shape)
    return trimmer.fit_each(training, plans) if trimmer else training.fit_each(plans)


def _through(curves: Source, step: Step | None) -> Source:
    return Transformed(curves, step, curves.layout) if step else curves


def _normalizer(plan: Plan, layout: Layout, features: str) -> Normalizer | None:
    if plan.normalize is None:
        return None
    if features == "shape":
        return Normalizer(plan.normalize, np.empty(0))
    return Normalizer.on_grid(plan.normalize, layout)


def _has_gaps(block: Curves) -> bool:
    return bool(gappy_positions(block).size)


def _refilled(gappy: Source, by_lines: Source, plan: Plan) -> Source:
    """The curves with their gaps filled by a model, which a sample has refined in a few rounds."""
    size = 2 * plan.search.sample_size
    sample, filled = (Sample(source, plan.seed).curves(size) for source in (gappy, by_lines))
    quiet = replace(plan, verbose=False)
    for _ in range(_REFILLS):
        filler = GapFiller(next(_fit_prepared(filled, [quiet], is_ragged=False)).model.centres)
        filled = filler(sample)
    return stored_if_affordable(_through(gappy, filler))


def _as_observed(fit: Fit, curves: Source) -> Fit:
    """The fit saw filled curves. Its labels and inertia must be those on what was observed."""
    model, weights = fit.model, weights_or_ones(curves)
    labels = curves.fill(
        np.empty_like(fit.labels), model.predict, step_rows(curves.layout) // 8 + 1
    )
    weights = weights if fit.outliers is None else weights * ~fit.outliers
    model = replace(model, sizes=np.bincount(labels, weights, model.n_clusters).astype(float))
    return replace(fit, model=model, labels=labels, inertia=model.inertia(curves.weighted(weights)))
