"""The stages of a mixture's fit: scale, choose and search on a sample, and finish on all."""

from dataclasses import replace

import numpy as np

from .._model.fit import Diagnosis
from .._read.visit_rules import doubts_about
from .._read.visits import Trajectories, by_channel, channel_name, has_values, subject_of_visit
from .._runtime.progress import progress_bar
from .._runtime.types import Array, Columns, Floats
from .basis import Basis
from .candidate import Candidate, relative_entropy
from .coefficients import Terms
from .cohort import Effort
from .covariates import Encoding
from .diagnoses import FEWEST_SUBJECTS, collapsed, unconverged, unequal_noise, unseen
from .model import Summary, TrajectoryFit, TrajectoryModel
from .selection import Selector, Wishes
from .uncertainty import Uncertainty, mean_errors
from .units import ScaledVisits, Units

# The choices and the starts see so many subjects, which show a cluster of a hundredth of them.
_SAMPLE_SIZE = 5000
# So many quantiles of the times stand for them all.
_TYPICAL_TIMES = 2001


def fit_trajectories(
    visits: Trajectories, wishes: Wishes, effort: Effort, seed: int, verbose: bool
) -> TrajectoryFit:
    is_seen = has_values(visits)
    seen = sample = _subjects_to_fit(visits, is_seen, wishes.ks[0])
    units = Units.of(seen, Encoding.of(seen, wishes.adjust_for, wishes.membership))
    if len(seen) > _SAMPLE_SIZE:
        sample = seen[np.sort(np.random.default_rng(seed).choice(len(seen), _SAMPLE_SIZE, False))]
    scaled = units.scaled(seen)
    sampled = scaled if sample is seen else units.scaled(sample)
    wishes, typical_times = _possible(wishes, sampled, units.covariates)

    selector = Selector(sampled, typical_times, wishes, effort, seed)
    with progress_bar("fitting", verbose) as progress:
        for number, k in enumerate(wishes.ks, 1):
            selector.explore(k)
            progress(number / len(wishes.ks))
    final = chosen = selector.best()
    basis, smoothing = chosen.cohort.basis, chosen.smoothing
    if sample is not seen:
        cohort = selector.cohort_of(scaled, basis)
        run = cohort.run([chosen.mixture], smoothing, effort)[0]
        final = Candidate.measured(cohort, run, smoothing, chosen.n_starts, chosen.n_best_starts)

    shares = final.mixture.priors(
        scaled.predictors if wishes.membership else scaled.predictors[:1]
    ).mean(axis=0)
    order = np.argsort(-shares, kind="stable")
    mixture, shares = final.mixture.reordered(order), shares[order]
    errors = mean_errors(*selector.loosened(chosen, mixture), len(seen))
    channels = visits.names, visits.values.ndim == 2, visits.zone
    model = TrajectoryModel(units, basis, mixture, shares, errors, *channels)
    # A sample may hold too few subjects of a covariate's rare level.
    informing = final if units.covariates.categories else chosen
    terms = Terms(units, basis, final.cohort.n_random, visits.time_name, visits.names)
    coefficients = terms.table(
        mixture, Uncertainty.of(informing.cohort, mixture, smoothing, len(seen))
    )

    labels = np.empty(len(visits), np.int32)
    labels[is_seen] = final.cohort.posteriors(mixture)[1].argmax(axis=1)
    labels[~is_seen] = mixture.priors(units.covariates.scaled(visits[~is_seen])[1]).argmax(axis=1)
    summary = _summary(final, _log_units(scaled, units))
    found = [
        *(Diagnosis("doubtful visits", message) for message in doubts_about(seen)),
        unconverged(summary, effort),
        collapsed(shares, labels[is_seen]),
        unequal_noise(chosen, effort),
        unseen(visits.ids[~is_seen].tolist()),
    ]
    selection = _selection(list(selector.tried.values()), chosen, _log_units(sampled, units))
    return TrajectoryFit(
        model, labels, summary, selection, coefficients, tuple(filter(None, found))
    )


def _subjects_to_fit(visits: Trajectories, is_seen: Array, k: int) -> Trajectories:
    for channel in np.flatnonzero(np.isnan(by_channel(visits)).all(axis=0))[: len(visits.times)]:
        raise ValueError(
            f"{channel_name(visits.names, channel)} has no values: it is empty in every row, from "
            f"the first of {subject_of_visit(visits, 0)} on; check how it was read, or leave it out"
        )
    if (n_seen := np.count_nonzero(is_seen)) < k:
        raise ValueError(
            f"n_clusters={k}, but there are only n_samples={n_seen} subjects with a value; ask for "
            "fewer clusters"
        )
    return visits if is_seen.all() else visits[is_seen]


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


def _log_units(visits: ScaledVisits, units: Units) -> float:
    """What the log-likelihood loses when the values go back to the data's units."""
    return float(np.count_nonzero(~np.isnan(visits.values), axis=0) @ np.log(units.scales))


def _summary(one: Candidate, log_units: float) -> Summary:
    return Summary(
        one.log_likelihood - log_units,
        one.bic + 2 * log_units,
        one.icl + 2 * log_units,
        one.n_parameters,
        one.smoothing,
        one.run.has_converged,
        one.run.n_iter,
        one.n_starts,
        one.n_best_starts,
    )


def _selection(tried: list[Candidate], chosen: Candidate, log_units: float) -> Columns:
    rows = [
        {
            "n_clusters": one.mixture.k,
            "n_basis": one.cohort.basis.size,
            "rank": one.mixture.rank,
            "smoothing": one.smoothing,
            "log_likelihood": one.log_likelihood - log_units,
            "n_parameters": one.n_parameters,
            "bic": one.bic + 2 * log_units,
            "icl": one.icl + 2 * log_units,
            "converged": one.run.has_converged,
            "chosen": one is chosen,
            "variances": one.mixture.variances,
            "aic": one.aic + 2 * log_units,
            "entropy": relative_entropy(one.entropy, one.cohort.n_subjects, one.mixture.k),
            "smallest_cluster": one.smallest_share,
            "n_starts": one.n_starts,
            "n_best_starts": one.n_best_starts,
        }
        for one in sorted(tried, key=lambda one: (one.mixture.k, one.bic))
    ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
