"""The stages of a mixture's fit: screen, choose and search on a sample, and finish on all."""

from dataclasses import replace

import numpy as np

from .._model.fit import Diagnosis
from .._read.visit_rules import doubts_about, require_sound
from .._read.visits import Trajectories, by_channel, channel_name, has_values, subject_of_visit
from .._runtime.types import Array, Columns, Floats
from .basis import Basis
from .candidate import Candidate
from .choosing import Chosen, best_for_each_k, selection_table
from .coefficients import Terms
from .cohort import Effort
from .covariates import Encoding
from .diagnoses import FEWEST_SUBJECTS, Finding, collapsed, unconverged, unequal_noise, unseen
from .links import Link, links_to_try
from .model import Summary, TrajectoryFit, TrajectoryModel
from .screening import screened
from .selection import Selector, Wishes
from .uncertainty import Uncertainty, mean_errors, unbounded_odds
from .units import ScaledVisits, Units

# The choices and the starts see so many subjects, which show a cluster of a hundredth of them.
_SAMPLE_SIZE = 5000
# So many quantiles of the times stand for them all.
_TYPICAL_TIMES = 2001
# The time of a fit grows with the cube of their number.
_MOST_CHANNELS = 16


def fit_trajectories(
    given: Trajectories, wishes: Wishes, effort: Effort, seed: int, verbose: bool
) -> tuple[TrajectoryFit, list[Finding]]:
    """The fit, and its diagnoses with the details that it does not keep."""
    _require_enough(given, wishes.ks[0])
    require_sound(
        given[has_values(given)], wishes.adjust_for + wishes.membership, len(wishes.ks) > 1
    )
    visits, bounds, strays = screened(given)
    is_seen = has_values(visits)
    seen = sample = visits if is_seen.all() else visits[is_seen]
    if len(seen) > _SAMPLE_SIZE:
        sample = seen[np.sort(np.random.default_rng(seed).choice(len(seen), _SAMPLE_SIZE, False))]
    encoding = Encoding.of(seen, wishes.adjust_for, wishes.membership)
    plain = Units.of(seen, encoding, Link(), bounds)
    wishes, typical_times = _possible(wishes, plain.scaled(sample), encoding)
    selectors = []
    for link in links_to_try(wishes.link, by_channel(seen)):
        units = Units.of(seen, encoding, link, bounds)
        scaled = units.scaled(sample)
        log_slope = float(units.log_slopes(sample, scaled).sum())
        selectors.append(Selector(units, scaled, log_slope, typical_times, wishes, effort, seed))
    bests = best_for_each_k(selectors, verbose)
    winner = min(bests.values(), key=Chosen.ranking)
    selection = selection_table(selectors, bests, winner)

    fits = {k: _finished(own, seen, is_seen, own is winner, selection) for k, own in bests.items()}
    fit = fits.pop(winner.candidate.mixture.k)
    findings = [
        *strays,
        *(Finding("doubtful visits", message) for message in doubts_about(seen)),
        *(Finding(*own) for own in fit.diagnoses),
        *filter(None, [unseen(visits.ids[~is_seen].tolist())]),
    ]
    if wishes.variances == ("shared",) and (noise := unequal_noise(winner.candidate, effort)):
        findings.append(noise)
    diagnoses = tuple(Diagnosis(own.kind, own.message) for own in findings)
    return replace(fit, diagnoses=diagnoses, selection=selection, rivals=fits), findings


def _finished(
    chosen: Chosen, seen: Trajectories, is_seen: Array, is_winner: bool, selection: Columns
) -> TrajectoryFit:
    """One k's best candidate, measured on all the subjects. The winner is refitted to them too."""
    selector, sampled = chosen
    units, basis, smoothing = selector.units, sampled.cohort.basis, sampled.smoothing
    scaled, final = units.scaled(seen), sampled
    if len(seen) > sampled.cohort.n_subjects:
        cohort = selector.cohort_of(scaled, basis)
        run = (
            cohort.run([sampled.mixture], smoothing, selector.effort)[0]
            if is_winner
            else sampled.run
        )
        final = Candidate.measured(cohort, run, smoothing, sampled.n_starts, sampled.n_best_starts)
    predictors = scaled.predictors if units.covariates.membership else scaled.predictors[:1]
    shares = final.mixture.priors(predictors).mean(axis=0)
    order = np.argsort(-shares, kind="stable")
    mixture, shares = final.mixture.reordered(order), shares[order]
    errors = mean_errors(*selector.loosened(sampled, mixture), len(seen))
    channels = seen.names, seen.values.ndim == 2, seen.zone
    model = TrajectoryModel(units, basis, mixture, shares, errors, *channels)
    # A sample may hold too few subjects of a covariate's rare level.
    informing = final if units.covariates.categories else sampled
    terms = Terms(units, basis, final.cohort.n_random, seen.time_name, seen.names)
    uncertainty = Uncertainty.of(informing.cohort, mixture, smoothing, len(seen))
    coefficients = terms.table(mixture, uncertainty, unbounded_odds(mixture, predictors))
    labels = np.full(len(is_seen), -1, np.int32)
    labels[is_seen] = final.cohort.posteriors(mixture)[1].argmax(axis=1)
    criteria = final.criteria(float(units.log_slopes(seen, scaled).sum()), units.link.n_parameters)
    progress = final.run.has_converged, final.run.n_iter, final.n_starts, final.n_best_starts
    summary = Summary(*criteria, smoothing, *progress)
    found = unconverged(summary, selector.effort), collapsed(shares, labels[is_seen])
    diagnoses = tuple(Diagnosis(own.kind, own.message) for own in found if own)
    row = np.searchsorted(selection["n_clusters"], [mixture.k])
    own_row = {name: column[row] for name, column in selection.items()} | {
        "chosen": np.ones(1, bool)
    }
    return TrajectoryFit(model, labels, summary, own_row, coefficients, diagnoses)


def _require_enough(visits: Trajectories, k: int) -> None:
    if (n_channels := by_channel(visits).shape[1]) > _MOST_CHANNELS:
        raise ValueError(
            f"the subjects have {n_channels} channels, and a mixture takes at most "
            f"{_MOST_CHANNELS}; pick some, or pass their first principal components"
        )
    for channel in np.flatnonzero(np.isnan(by_channel(visits)).all(axis=0))[: len(visits.times)]:
        raise ValueError(
            f"{channel_name(visits.names, channel)} has no values: it is empty in every row, from "
            f"the first of {subject_of_visit(visits, 0)} on; check how it was read, or leave it out"
        )
    if (n_seen := np.count_nonzero(has_values(visits))) < k:
        raise ValueError(
            f"n_clusters={k}, but there are only n_samples={n_seen} subjects with a value; ask for "
            "fewer clusters"
        )


def _possible(wishes: Wishes, sample: ScaledVisits, encoding: Encoding) -> tuple[Wishes, Floats]:
    """The candidates that the sample can support, and times that stand for those of its visits."""
    is_measured = ~np.isnan(sample.values).all(axis=1)
    times = np.sort(sample.times[is_measured])
    typical = times[
        np.linspace(0, times.size - 1, min(times.size, _TYPICAL_TIMES)).round().astype(int)
    ]
    n_times, n_channels = max(np.unique(times).size, 2), sample.values.shape[1]
    if wishes.basis_sizes[0] > n_times:
        raise ValueError(
            f"n_basis={wishes.basis_sizes[0]}, but the visits have only {n_times} distinct times; "
            "lower n_basis"
        )
    sizes = tuple(size for size in wishes.basis_sizes if size <= n_times)
    rank = wishes.rank
    if wishes.n_random:
        if rank not in (None, wishes.n_random * n_channels):
            raise ValueError(
                f"random_effects sets the rank, so rank={rank} conflicts; leave rank out"
            )
        rank = wishes.n_random * n_channels
    if rank and rank > sizes[-1] * n_channels:
        raise ValueError(
            f"rank={rank}, but a curve has only {sizes[-1] * n_channels} coefficients, which is "
            "n_basis for each channel; lower rank"
        )
    sizes = tuple(size for size in sizes if size * n_channels >= (rank or 0))
    if wishes.adjust_for:
        sizes = _apart_from_adjustments(
            sizes, typical, sample.times[is_measured], sample.adjustments[is_measured], encoding
        )
    most_clusters = max((len(sample.ends) - 1) // FEWEST_SUBJECTS, wishes.ks[0])
    ks = tuple(k for k in wishes.ks if k <= most_clusters)
    return replace(wishes, ks=ks, basis_sizes=sizes, rank=rank), typical


def _apart_from_adjustments(
    sizes: tuple[int, ...], typical: Floats, times: Floats, adjustments: Floats, encoding: Encoding
) -> tuple[int, ...]:
    """The bases that cannot mimic an adjustment. One that is constant in the sample passes."""
    is_varied = np.ptp(adjustments, axis=0) > 0
    noise = np.random.default_rng(0).normal(size=adjustments.shape)
    columns = np.where(is_varied, adjustments, noise)
    collinear = [
        encoding.first_collinear(Basis.over(typical, size)(times), columns, encoding.adjust_for)
        for size in sizes
    ]
    if collinear[0]:
        raise ValueError(
            f"the covariate {collinear[0]!r} is collinear with the time or with the others in "
            "adjust_for, so its effect cannot be told from theirs; leave it out"
        )
    return tuple(size for size, name in zip(sizes, collinear, strict=True) if not name)
