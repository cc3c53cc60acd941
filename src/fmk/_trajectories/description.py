"""What a paper reports of a mixture, and how that reads as text."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import xlogy

from .._analysis.text import summary, table
from .._read.visits import Trajectories, by_channel, subjects_of_visits
from .._runtime.types import Array, Columns, Floats, Labels
from .candidate import relative_entropy
from .coefficients import ODDS, REACH, SHARED
from .model import TrajectoryFit, TrajectoryModel

_N_POINTS = 101
# From this difference in BIC, the evidence is strong (Kass and Raftery, 1995).
_CLEAR_LEAD = 6.0
_SELECTION_COLUMNS = {
    "n_clusters": ("k", "{}"),
    "log_likelihood": ("log-likelihood", "{:.1f}"),
    "n_parameters": ("parameters", "{:.3g}"),
    "bic": ("BIC", "{:.1f}"),
    "icl": ("ICL", "{:.1f}"),
    "entropy": ("entropy", "{:.2f}"),
    "smallest_cluster": ("smallest", "{:.1%}"),
    "link": ("link", "{}"),
    "variances": ("variances", "{}"),
}


@dataclass(frozen=True, repr=False)
class TrajectoryDescription:
    """The result of `describe` for a `TrajectoryMixture`. Printing it gives a paper's tables.

    A subject without any value counts in none of its figures.

    Attributes
    ----------
    sizes : ndarray of shape (n_clusters,)
        The number of subjects for whom each cluster is the likeliest.
    weights : ndarray of shape (n_clusters,)
        Each cluster's share of the population, under the model.
    mean_top_probability : ndarray of shape (n_clusters,)
        The mean probability of each cluster among its own subjects. Above 0.7 is commonly asked.
    relative_entropy : float
        From 0, if the visits say nothing of the clusters, to 1, if every label is certain.
    n_starts, n_best_starts : int
        The number of starts, and how many of them reached the best fit.
    grid : ndarray of shape (n_points,)
        Even times over the fitted range.
    means, lower, upper : ndarray of shape (n_clusters, n_points) or (..., n_channels)
        Each cluster's mean curve, and its pointwise 95% confidence band. They are NaN before the
        first visit of the cluster's own subjects, and after the last.
    n_followed : ndarray of the shape of `means`
        The fewer of the cluster's subjects who were seen by each time, and who were seen from it
        on. Where it is small, the mean rests on few subjects.
    notes : tuple of str
        The fit's diagnoses, and what the criteria say about the number of clusters.
    mean_probabilities : ndarray of shape (n_clusters, n_clusters)
        For the subjects of each label, in its row, their mean probability of each cluster.
    coefficients : dict of arrays
        The model's `coefficients_`.
    selection : dict of arrays
        From the model's `selection_`, the row of each k's best candidate.
    """

    sizes: Array
    weights: Floats
    mean_top_probability: Floats
    relative_entropy: float
    n_starts: int
    n_best_starts: int
    grid: Array
    means: Floats
    lower: Floats
    upper: Floats
    n_followed: Array
    notes: tuple[str, ...]
    mean_probabilities: Floats
    coefficients: Columns
    selection: Columns

    def __repr__(self) -> str:
        k, total = len(self.sizes), int(self.sizes.sum())
        rows = [["cluster", "subjects", "share", "mean top probability"]]
        for label, (size, top) in enumerate(
            zip(self.sizes, self.mean_top_probability, strict=True)
        ):
            rows.append([str(label), f"{size:,}", f"{size / total:.0%}", f"{top:.2f}" * bool(size)])
        notes = list(self.notes)
        if k > 1:
            notes.insert(
                0,
                f"the relative entropy is {self.relative_entropy:.2f}, and {self.n_best_starts} of "
                f"{self.n_starts} starts reached the best fit"
                + "; raise n_init, since there may be a better one"
                * (self.n_best_starts == 1),
            )
        title = f"{k} cluster{'s' * (k != 1)} of {total:,} subjects"
        lines = [*table(rows, n_right=4), *self._selection_lines(), *self._probability_lines()]
        lines += [*self._coefficient_lines(), *self._odds_lines()]
        return summary(title, lines, notes)

    def _probability_lines(self) -> list[str]:
        if (k := len(self.mean_probabilities)) < 2:
            return []
        rows = [["label", *(f"cluster {cluster}" for cluster in range(k))]]
        for label, own in enumerate(self.mean_probabilities):
            rows.append([str(label), *("" if np.isnan(one) else f"{one:.3f}" for one in own)])
        return ["", "Mean probability of each cluster, by label:", *table(rows, n_right=k + 1)]

    def _selection_lines(self) -> list[str]:
        if len(self.selection["n_clusters"]) < 2:
            return []
        shown = {name: own for name, own in _SELECTION_COLUMNS.items() if name in self.selection}
        columns = [
            [title, *map(form.format, self.selection[name])]
            for name, (title, form) in shown.items()
        ]
        rows = [list(row) for row in zip(*columns, strict=True)]
        return ["", "The best model for each number of clusters:", *table(rows, n_right=7)]

    def _coefficient_lines(self) -> list[str]:
        rows = [["cluster", "estimate", "standard error", "95% interval", "p", "term"]]
        for term, cluster, estimate, error, lower, upper, p in self._coefficient_rows():
            figures = f"{error:.2g}", f"{lower:.3g} to {upper:.3g}", _p_in_words(p)
            shown = ["", "", ""] if np.isnan(error) else figures
            rows.append(
                ["all" if cluster == SHARED else str(cluster), f"{estimate:.4g}", *shown, term]
            )
        last = len(self.sizes) - 1
        against = f", with membership and any scales against cluster {last}" * bool(last)
        return ["", f"Coefficients{against}:", *table(rows, n_right=5)]

    def _odds_lines(self) -> list[str]:
        rows = [["cluster", "odds ratio", "95% interval", "p", "covariate"]]
        for term, cluster, estimate, _, lower, upper, p in self._coefficient_rows():
            if term.startswith(ODDS) and term != ODDS + "intercept":
                with np.errstate(over="ignore"):
                    ratio, least, most = np.exp([estimate, lower, upper])
                figures = f"{ratio:.3g}", f"{least:.3g} to {most:.3g}", _p_in_words(p)
                rows.append([str(cluster), *figures, term.removeprefix(ODDS)])
        heading = f"Odds ratios of membership, against cluster {len(self.sizes) - 1}:"
        return ["", heading, *table(rows, n_right=4)] if len(rows) > 1 else []

    def _coefficient_rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(column.tolist() for column in self.coefficients.values()), strict=True)


def _p_in_words(p: float) -> str:
    return "" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def describe_mixture(
    fit: TrajectoryFit, visits: Trajectories, probabilities: Floats
) -> TrajectoryDescription:
    model, k = fit.model, fit.model.mixture.k
    if not (is_seen := model.units.scaled(visits).has_values()).any():
        raise ValueError("X has no subjects with a value to describe; at least 1 is needed")
    visits, probabilities = visits[is_seen], probabilities[is_seen]
    labels = probabilities.argmax(axis=1).astype(np.int32)
    sizes = np.bincount(labels, minlength=k)
    by_label = np.eye(k)[labels].T @ probabilities / np.where(sizes, sizes, np.nan)[:, np.newaxis]
    entropy = -float(xlogy(probabilities, probabilities).sum())
    points = np.linspace(0, 1, _N_POINTS)
    grid = model.units.times_at(points)
    means, errors = model.mean_curves(grid)
    scaled_times = model.units.scaled_times(visits.times, "X")
    n_followed = _n_followed(visits, scaled_times, labels, k, points).reshape(means.shape)
    means = np.where(n_followed > 0, means, np.nan)
    firsts = np.unique(fit.selection["n_clusters"], return_index=True)[1]
    bests = {name: column[firsts] for name, column in fit.selection.items()}
    return TrajectoryDescription(
        sizes,
        model.shares.copy(),
        by_label.diagonal().copy(),
        relative_entropy(entropy, len(labels), k),
        fit.summary.n_starts,
        fit.summary.n_best_starts,
        grid,
        means,
        means - REACH * errors,
        means + REACH * errors,
        n_followed,
        (
            *(diagnosis.message for diagnosis in fit.diagnoses),
            *_about_k(bests, k),
            *_about_the_link(model),
            *_about_covariates(model),
        ),
        by_label,
        deepcopy(fit.coefficients),
        bests,
    )


def _n_followed(
    visits: Trajectories, times: Floats, labels: Labels, k: int, points: Floats
) -> Array:
    subjects, values = subjects_of_visits(visits), by_channel(visits)
    counts = np.zeros((k, points.size, values.shape[1]), np.intp)
    reach = (points[1] - points[0]) / 2  # a visit counts for the nearest point too
    for channel in range(values.shape[1]):
        used = np.flatnonzero(~np.isnan(values[:, channel]) & ~np.isnan(times))
        firsts = used[np.diff(subjects[used], prepend=-1) > 0]
        lasts = used[np.diff(subjects[used], append=len(visits)) > 0]
        for label in range(k):
            is_own = labels[subjects[firsts]] == label
            n_begun = np.searchsorted(np.sort(times[firsts[is_own]]), points + reach, "right")
            n_ended = np.searchsorted(np.sort(times[lasts[is_own]]), points - reach)
            counts[label, :, channel] = np.minimum(n_begun, is_own.sum() - n_ended)
    return counts


def _about_the_link(model: TrajectoryModel) -> list[str]:
    if (link := model.units.link).is_identity:
        return []
    scales = (
        link.formula(*named) for named in enumerate(model.names or ["value"] * model.n_channels)
    )
    return [
        f"the coefficients are on the scale of {', '.join(scales)}. The mean curves and the "
        "criteria are in the data's units"
    ]


def _about_k(bests: Columns, k: int) -> list[str]:
    ks = bests["n_clusters"]
    if ks.min() == ks.max():
        return []
    by_icl = ks[bests["icl"].argmin()]
    note = f"BIC chose {k} among {ks.min()} to {ks.max()} clusters"
    if k == ks.max():
        note += ", so more may fit better still"
    note += f". ICL, which also asks that clusters be distinct, would choose {by_icl}"
    others, bics = ks != k, bests["bic"]
    rival = np.flatnonzero(others)[bics[others].argmin()]
    if (lead := bics[rival] - bics[~others].min()) >= _CLEAR_LEAD:
        return [note]
    if lead < 0:
        return [note, f"k = {ks[rival]} has a lower BIC, but a cluster below min_cluster_size"]
    return [
        note,
        f"k = {ks[rival]} came close, with a BIC that is only {lead:.1f} higher; report both",
    ]


def _about_covariates(model: TrajectoryModel) -> list[str]:
    usual = ", ".join(f"{name} = {mean:.3g}" for name, mean in model.usual_covariates.items())
    return [f"the mean curves stand at the covariates' means: {usual}"] if usual else []
