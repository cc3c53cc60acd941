"""Runs the checks behind `drift`, and gathers what they find."""

import numpy as np

from .._data.curves import Source
from .._model.fit import Fit
from .._runtime.types import Floats
from .drift_batch import read_batch
from .drift_checks import Distances, check_distances, check_means, check_noticed, check_shares
from .drift_report import FEWEST_CURVES, Drift


def drift_of(fit: Fit, curves: Source, skips_invalid: bool) -> Drift:
    model, baseline = fit.model, fit.baseline.measured() if fit.baseline else None
    batch, notes, noticed = read_batch(model, curves, skips_invalid), [], []
    if baseline:
        expected, n_expected = baseline.shares, baseline.n_curves
        distances = check_distances(baseline, batch)
    else:
        expected, n_expected = model.sizes / model.sizes.sum(), len(fit.labels)
        distances = Distances(np.nan, np.nan, np.nan, [])
        notes.append(
            "could not check the distances, or look for curves that fit no cluster: this model's "
            "file has no record of the training curves' distances; fit it again for that"
        )
    if baseline and baseline.noticed:
        noticed = check_noticed(model, baseline, baseline.noticed, batch)
    elif model.flags_outliers or model.filler or skips_invalid:
        notes.append(
            "could not check the shares of outliers, skipped curves and gaps: this model's file "
            "has no record of those in training; fit it again for that"
        )
    shares = check_shares(batch.counts, expected, n_expected)
    means = check_means(model, batch, n_expected)

    if batch.n_curves < FEWEST_CURVES:
        notes.append(
            f"the batch is too small for most changes to show; gather at least {FEWEST_CURVES} "
            "curves, and better a hundred, or judge single curves by score_samples"
        )
    if len(batch.labels) < batch.n_curves:
        notes.append(f"all but the shares come from a sample of {len(batch.labels):,} curves")
    if batch.n_skipped:
        notes.append(
            f"skipped {batch.n_skipped:,} of the {len(curves):,} curves, which cannot be measured"
        )

    def as_curves(rows: Floats) -> Floats | None:
        found = model.features.as_curves(rows)
        return None if found is None else found.reshape(-1, *model.layout.shape).copy()

    findings = (*noticed, *shares.findings, *means.findings, *distances.findings)
    return Drift(
        bool(findings),
        findings,
        batch.n_curves,
        shares.observed,
        expected.copy(),
        shares.change,
        means.moves,
        as_curves(means.rows),
        as_curves(model.centres.rows),
        distances.ratio,
        distances.unfit_share,
        distances.expected_unfit_share,
        model.layout.grid.copy(),
        tuple(notes),
        model.layout,
    )
