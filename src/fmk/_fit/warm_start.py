"""A refit that keeps an earlier model's k, features, p and cluster numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.curves import weights_or_ones
from .._model.fit import Diagnosis, Fit
from .._model.model import Model
from .._runtime.checks import is_auto
from .._runtime.types import Array
from .._runtime.warn import warn
from .._search.centres import Centres
from .._search.passes import pass_rows
from .diagnoses.gathering import warn_of
from .plan import Plan
from .validity import Valid

# A number keeps its meaning while the old model and the new one give it to much the same curves:
# while at least this share of the curves that either gives it get it from both (Jaccard's index).
_SAME_MEANING = 0.5


def check_changes(changed: Sequence[str], params: Mapping[str, Any], old: Model) -> None:
    """Speak of the changed parameters that a warm start cannot use."""
    keeps_weights = old.features.balances_channels or is_auto(params["channel_weights"])
    if "channel_weights" in changed and keeps_weights:
        raise ValueError(
            'channel_weights has changed since the fit, but under "auto" or shape features '
            "warm_start=True keeps the old ones; set it back, or set warm_start=False"
        )
    for name in {"init", "n_init"}.intersection(changed):
        if name == "init" or params[name] not in (1, "auto"):
            warn(
                f"{name} has changed since the fit, but the only start of warm_start=True is the "
                "old centres; set it back, or set warm_start=False"
            )


def resumed(plan: Plan, old: Model) -> Plan:
    """The plan of a warm start. A p that is given now takes the place of the old one."""
    kind = old.normalizer.kind if old.normalizer else None
    has_changed = {
        "n_clusters": old.n_clusters not in plan.ks,
        "features": old.features.name not in [kind.name for kind in plan.candidates],
        "normalize": plan.normalize != kind,
        "metric": plan.distance.chooses_p and old.space.p is None,
    }
    if changed := [name for name in has_changed if has_changed[name]]:
        raise ValueError(
            f"{changed[0]} has changed since the fit, and warm_start=True keeps its clusters; "
            "set it back, or set warm_start=False for new clusters"
        )
    if plan.distance.chooses_p:
        plan = plan.with_distance(p=old.space.p)
        plan = replace(plan, warns_of_p=False, may_be_low_rank=old.space.is_low_rank)
    if is_auto(plan.distance.channel_weights):
        plan = plan.with_distance(channel_weights=old.channel_weights)
    plan = plan.with_search(n_clusters=old.n_clusters, start=None, guess=old.centres.rows)
    return replace(plan, candidates=(old.features,), k_candidates=None)


def with_old_numbers(fit: Fit, old: Model, valid: Valid) -> Fit:
    """Number the clusters so as to agree best with the old model, and warn of any that changed."""
    from scipy.optimize import linear_sum_assignment

    k, curves = old.n_clusters, valid.curves
    if fit.model.filler and not old.filler:
        old = replace(old, filler=fit.model.filler).with_centres(old.centres)
    after = fit.labels[fit.labels >= 0].astype(np.int64)
    before = curves.fill(np.empty_like(after), old.predict, pass_rows(curves.layout, k))
    shared = np.bincount(before * k + after, weights_or_ones(curves), k * k).reshape(k, k)
    order = linear_sum_assignment(shared, maximize=True)[1]
    if shared[np.arange(k), order].sum() > shared.trace():
        fit, shared = _reordered(fit, order), shared[:, order]
    diagnoses = [one for one in (_emptied(shared), _moved(shared)) if one]
    warn_of(*diagnoses)
    return replace(fit, diagnoses=(*fit.diagnoses, *diagnoses))


def _reordered(fit: Fit, order: Array) -> Fit:
    """Cluster order[j] becomes cluster j."""
    model, detector, baseline = fit.model, fit.model.detector, fit.baseline
    if detector:
        residuals = replace(detector.residuals, templates=detector.residuals.templates[order])
        levels, spreads = detector.levels[order], detector.spreads[order]
        detector = replace(detector, residuals=residuals, levels=levels, spreads=spreads)
    centres = Centres(model.space, model.centres.rows[order], model.centres.duals[order])
    model = replace(
        model.with_centres(centres),
        centre_curves=model.centre_curves[order],
        sizes=model.sizes[order],
        detector=detector,
    )
    labels = np.append(np.argsort(order), -1).astype(np.int32)[fit.labels]
    medoids = None if fit.medoids is None else fit.medoids[order]
    renumbered = baseline.measured().reordered(order) if baseline else None
    return replace(fit, model=model, labels=labels, medoids=medoids, baseline=renumbered)


def _emptied(shared: Array) -> Diagnosis | None:
    if not (empty := np.flatnonzero(shared.sum(axis=1) == 0)).size:
        return None
    return Diagnosis(
        "emptied clusters",
        f"{_named(empty)} emptied: the old model gives none of these curves to it, so its number "
        "now stands for other curves; check fmk.describe, or fit afresh with fewer clusters",
    )


def _moved(shared: Array) -> Diagnosis | None:
    before, both = shared.sum(axis=1), shared.diagonal()
    has_moved = (before > 0) & (both < _SAME_MEANING * (before + shared.sum(axis=0) - both))
    if not has_moved.any():
        return None
    return Diagnosis(
        "moved clusters",
        f"{_named(np.flatnonzero(has_moved))} moved so far that its number no longer means the "
        "same: the old model and the new one give it to mostly different curves; check "
        "fmk.describe before you rely on the old numbers",
    )


def _named(labels: Array) -> str:
    listed = ", ".join(map(str, labels))
    return f"cluster {listed} has" if labels.size == 1 else f"each of the clusters {listed} has"
