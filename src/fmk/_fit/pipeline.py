"""The stages of every fit, in a row. docs/architecture.md describes each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from .._data.curves import Source
from .._model.fit import Fit
from .._model.model import Model
from .._runtime.blas import serial_blas
from .._select.choice import Choice
from .baseline import with_baseline
from .choosing import choose, settled, with_choice
from .diagnoses import with_diagnoses
from .footprint import require_room_for_labels
from .gap_settling import settled_on_observed
from .plan import Plan
from .preparing import Prepared, prepare
from .training import fit_each_plan
from .trimming import Trimmed, trim, with_outliers
from .validity import valid_curves
from .warm_start import resumed, with_old_numbers


@serial_blas  # its stages ask too, and setting the limit once is cheaper
def fit(curves: Source, plan: Plan) -> Fit:
    return next(fit_each(curves, [plan]))


@serial_blas
def refit(curves: Source, plan: Plan, old: Model) -> Fit:
    """Fit from a warm start."""
    plan = resumed(plan, old)
    valid = valid_curves(curves, plan)
    return valid.restored(
        with_old_numbers(next(_fit_valid(valid.curves, [plan])), old, valid.curves)
    )


def fit_each(curves: Source, plans: Sequence[Plan]) -> Iterator[Fit]:
    """The plans may differ in k, p and the metric. They share the rest, and whatever is chosen."""
    require_room_for_labels(curves)
    valid = valid_curves(curves, max(plans, key=lambda plan: plan.n_clusters))
    return map(valid.restored, _fit_valid(valid.curves, plans))


def _fit_valid(curves: Source, plans: Sequence[Plan]) -> Iterator[Fit]:
    prepared = prepare(curves, max(plans, key=lambda plan: plan.most_clusters))
    if plans[0].trim and len(plans) == 1:
        trimmed = trim(prepared, plans[0])
        choice, fits = trimmed.choice, iter([_settle_trimmed(prepared, trimmed)])
        settled_plans = [trimmed.plan]
    else:
        choice = choose(prepared.screened(), plans)
        settled_plans = [settled(plan, choice, prepared) for plan in plans]
        fits = _settle_each(prepared, settled_plans)
    return _reported(fits, prepared, plans, settled_plans, choice)


def _settle_each(prepared: Prepared, plans: Sequence[Plan]) -> Iterator[Fit]:
    if plans[0].trim:
        return (_settle_trimmed(prepared, trim(prepared, plan)) for plan in plans)
    fits = fit_each_plan(prepared.representations[plans[0].features].stored(), plans)
    return (_as_served(fit, prepared, plan) for fit, plan in zip(fits, plans, strict=True))


def _settle_trimmed(prepared: Prepared, trimmed: Trimmed) -> Fit:
    fit = _as_served(trimmed.fit_of_all(prepared), prepared, trimmed.plan)
    return with_outliers(fit, prepared, trimmed)


@serial_blas
def _as_served(fit: Fit, prepared: Prepared, plan: Plan) -> Fit:
    """So far the model has seen prepared curves. Give it the steps that take raw ones."""
    fit = replace(fit, model=prepared.with_steps(fit.model))
    if prepared.has_gaps and fit.labels.size:
        return settled_on_observed(fit, prepared.raw, plan)
    return fit


def _reported(
    fits: Iterator[Fit],
    prepared: Prepared,
    asked: Sequence[Plan],
    plans: Sequence[Plan],
    choice: Choice | None,
) -> Iterator[Fit]:
    if choice:
        fits = (
            with_choice(fit, choice, plan, asked) for fit, plan in zip(fits, asked, strict=True)
        )
    fits = (with_baseline(fit, prepared.sample) for fit in fits)
    return with_diagnoses(fits, prepared, plans)
