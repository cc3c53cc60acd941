"""The stages of a mixture's fit: scale, choose and search on a sample, and finish on all."""

from dataclasses import replace

import numpy as np

from .._model.fit import Diagnosis
from .._read.visits import Trajectories, by_channel, subjects_of_visits
from .._runtime.blas import serial_blas
from .._runtime.progress import progress_bar
from .._runtime.types import Columns, Floats, Labels
from .mixture import Cohort, Effort, Mixture
from .model import Summary, TrajectoryFit, TrajectoryModel
from .selection import Candidate, Finalist, Selector, Wishes
from .uncertainty import mean_errors
from .units import ScaledVisits, Units

# The choices and the starts see so many subjects, which show a cluster of a hundredth of them.
_SAMPLE_SIZE = 5000
# So many quantiles of the times stand for them all.
_TYPICAL_TIMES = 2001
# A cluster has collapsed if its probabilities sum to less than this many subjects.
_FEWEST_SUBJECTS = 2


@serial_blas
def fit_trajectories(
    visits: Trajectories, wishes: Wishes, effort: Effort, seed: int, verbose: bool
) -> TrajectoryFit:
    has_values = ~np.isnan(by_channel(visits)).all(axis=1)
    is_seen = np.bincount(subjects_of_visits(visits)[has_values], minlength=len(visits)) > 0
    seen = visits if is_seen.all() else visits[is_seen]
    if len(seen) < wishes.ks[0]:
        raise ValueError(
            f"n_clusters={wishes.ks[0]}, but there are only n_samples={len(seen)} subjects with a "
            "value; ask for fewer clusters"
        )
    units = Units.of(seen)
    sample = seen
    if len(seen) > _SAMPLE_SIZE:
        sample = seen[np.sort(np.random.default_rng(seed).choice(len(seen), _SAMPLE_SIZE, False))]
    sampled = units.scaled(sample)
    wishes, typical_times = _possible(wishes, sampled)

    selector, finalists = Selector(sampled, typical_times, wishes, effort, seed), []
    with progress_bar("fitting", verbose) as progress:
        for k in wishes.ks:
            finalists.append(selector.finalist(k))
            progress(len(finalists) / len(wishes.ks))
    finalist = min(finalists, key=lambda one: one.candidate.bic)
    chosen = finalist.candidate
    selection = _selection(list(selector.tried.values()), chosen, _log_units(sampled, units))

    cohort, scaled = selector.cohort(chosen.basis.size), sampled
    if sample is not seen:
        scaled = units.scaled(seen)
        cohort = Cohort.of(scaled, chosen.basis, effort.n_threads)
        run = cohort.run([chosen.mixture], chosen.smoothing, effort)[0]
        chosen = Candidate.measured(cohort, run, chosen.smoothing)
    mixture = _largest_first(chosen.mixture)
    errors = mean_errors(*selector.loosened(chosen, mixture), len(seen))
    has_channel_axis = visits.values.ndim == 2
    model = TrajectoryModel(
        units, chosen.basis, mixture, errors, visits.names, has_channel_axis, visits.zone
    )
    labels = np.zeros(len(visits), np.int32)  # without any value, the largest cluster is likeliest
    labels[is_seen] = cohort.posteriors(mixture)[1].argmax(axis=1)
    summary = _summary(Finalist(chosen, *finalist[1:]), _log_units(scaled, units))
    fit = TrajectoryFit(model, labels, summary, selection)
    found = [_unconverged(summary, effort), _collapsed(mixture, labels[is_seen])]
    found.append(_unseen(visits.ids[~is_seen].tolist()))
    return replace(fit, diagnoses=tuple(filter(None, found)))


def _possible(wishes: Wishes, sample: ScaledVisits) -> tuple[Wishes, Floats]:
    """The candidates that the sample can support, and times that stand for those of its visits."""
    times = np.sort(sample.times[~np.isnan(sample.values).all(axis=1)])
    n_times, n_channels = max(np.unique(times).size, 2), sample.values.shape[1]
    if wishes.basis_sizes[0] > n_times:
        raise ValueError(
            f"n_basis={wishes.basis_sizes[0]}, but the visits have only {n_times} distinct times; "
            "lower n_basis"
        )
    sizes = tuple(size for size in wishes.basis_sizes if size <= n_times)
    if (rank := wishes.rank or 0) > sizes[-1] * n_channels:
        raise ValueError(
            f"rank={rank}, but a curve has only {sizes[-1] * n_channels} coefficients, which is "
            "n_basis for each channel; lower rank"
        )
    sizes = tuple(size for size in sizes if size * n_channels >= rank)
    most_clusters = max((len(sample.ends) - 1) // _FEWEST_SUBJECTS, wishes.ks[0])
    ks = tuple(k for k in wishes.ks if k <= most_clusters)
    typical = times[
        np.linspace(0, times.size - 1, min(times.size, _TYPICAL_TIMES)).round().astype(int)
    ]
    return Wishes(ks, sizes, wishes.rank, wishes.smoothing), typical


def _log_units(visits: ScaledVisits, units: Units) -> float:
    """What the log-likelihood loses when the values go back to the data's units."""
    return float(np.count_nonzero(~np.isnan(visits.values), axis=0) @ np.log(units.scales))


def _largest_first(mixture: Mixture) -> Mixture:
    order = np.argsort(-mixture.weights, kind="stable")
    weights = mixture.weights[order] / mixture.weights.sum()
    return Mixture(weights, mixture.means[order], mixture.loadings, mixture.noise)


def _summary(finalist: Finalist, log_units: float) -> Summary:
    one = finalist.candidate
    return Summary(
        one.log_likelihood - log_units,
        one.bic + 2 * log_units,
        one.icl + 2 * log_units,
        one.n_parameters,
        one.smoothing,
        one.run.has_converged,
        one.run.n_iter,
        finalist.n_starts,
        finalist.n_best_starts,
    )


def _selection(tried: list[Candidate], chosen: Candidate, log_units: float) -> Columns:
    rows = [
        {
            "n_clusters": one.mixture.k,
            "n_basis": one.basis.size,
            "rank": one.mixture.rank,
            "smoothing": one.smoothing,
            "log_likelihood": one.log_likelihood - log_units,
            "n_parameters": one.n_parameters,
            "bic": one.bic + 2 * log_units,
            "icl": one.icl + 2 * log_units,
            "converged": one.run.has_converged,
            "chosen": one is chosen,
        }
        for one in sorted(tried, key=lambda one: (one.mixture.k, one.bic))
    ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _unconverged(summary: Summary, effort: Effort) -> Diagnosis | None:
    if summary.converged:
        return None
    return Diagnosis(
        "cut short",
        f"the fit has not converged within max_iter={effort.max_iter} passes, so its figures are "
        "not final; raise max_iter, or ask for fewer clusters or a lower rank",
    )


def _collapsed(mixture: Mixture, labels: Labels) -> Diagnosis | None:
    is_empty = np.bincount(labels, minlength=mixture.k) == 0
    collapsed = np.flatnonzero(is_empty | (mixture.weights * len(labels) < _FEWEST_SUBJECTS - 0.5))
    if not collapsed.size or mixture.k == 1:
        return None
    return Diagnosis(
        "empty clusters",
        f"cluster {', '.join(map(str, collapsed))} has collapsed: it is the likeliest for one "
        "subject or none. Ask for fewer clusters, or check whether that subject's values are sound",
    )


def _unseen(ids: list[object]) -> Diagnosis | None:
    if not ids:
        return None
    return Diagnosis(
        "subjects without values",
        f"{len(ids):,} subject(s) have no values, and take no part in the fit: "
        f"{', '.join(map(repr, ids[:10]))}{', ...' * (len(ids) > 10)}. Their probabilities are the "
        "clusters' weights",
    )
