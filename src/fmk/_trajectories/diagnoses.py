"""Signs that a mixture's fit ran, but is unlikely to be what the user wanted."""

from typing import NamedTuple

import numpy as np

from .._runtime.types import Floats, Labels
from .candidate import Candidate
from .cohort import Effort, Run
from .mixture import Mixture
from .model import Summary

# A cluster has collapsed if its probabilities sum to less than this many subjects.
FEWEST_SUBJECTS = 2
# Fewer subjects than this can look quiet or noisy by chance.
_FEWEST_FOR_A_NOISE = 10


class Finding(NamedTuple):
    """A diagnosis whose warning names subjects. The model keeps only what names none."""

    kind: str
    message: str
    details: str = ""


def unconverged(summary: Summary, effort: Effort) -> Finding | None:
    if summary.converged:
        return None
    return Finding(
        "cut short",
        f"the fit has not converged within max_iter={effort.max_iter} passes, so its figures are "
        "not final; raise max_iter, or ask for fewer clusters or a lower rank",
    )


def collapsed(shares: Floats, labels: Labels) -> Finding | None:
    is_empty = np.bincount(labels, minlength=len(shares)) == 0
    numbers = np.flatnonzero(is_empty | (shares * len(labels) < FEWEST_SUBJECTS - 0.5))
    if not numbers.size or len(shares) == 1:
        return None
    return Finding(
        "empty clusters",
        f"cluster {', '.join(map(str, numbers))} has collapsed: it is the likeliest for one "
        "subject or none. Ask for fewer clusters, or check whether that subject's values are sound",
    )


def unseen(ids: list[object]) -> Finding | None:
    if not ids:
        return None
    return Finding(
        "subjects without values",
        f"{len(ids):,} subject(s) have no values, take no part in the fit, and have the label -1",
        f": {', '.join(map(repr, ids[:10]))}{', ...' * (len(ids) > 10)}",
    )


def unequal_noise(chosen: Candidate, effort: Effort) -> Finding | None:
    """Whether quiet and noisy subjects about one mean fit better than any clusters do."""
    cohort, mixture = chosen.cohort, chosen.mixture
    if mixture.k == 1 or len(mixture.noise) > 1:
        return None
    mean = mixture.weights.T @ mixture.means
    start = Mixture.even(
        mean.repeat(2, axis=0), mixture.loadings, mixture.noise, cohort.n_predictors, "noise"
    )
    start = start.changed(noise=start.noise * [[0.5], [4.0]])
    two_means = Candidate.measured(
        cohort, cohort.run([start], chosen.smoothing, effort)[0], chosen.smoothing
    )
    found, log_n = two_means.mixture, np.log(cohort.n_subjects)
    if found.weights.min() * cohort.n_subjects < _FEWEST_FOR_A_NOISE:
        return None

    def with_pooled(*names: str) -> Candidate:
        parts = {name: (found.weights.T @ found.parts()[name]).repeat(2, axis=0) for name in names}
        run = Run(found.changed(**parts), *two_means.run[1:])
        return Candidate.measured(cohort, run, chosen.smoothing)

    # These criteria still count what was pooled: a second mean, and a second noise and its share.
    one_mean, unused = with_pooled("means"), cohort.curve_rows.size * log_n
    one_noise = with_pooled("means", "noise").bic - unused - (mixture.n_channels + 1) * log_n
    if not one_mean.bic - unused < min(chosen.bic, two_means.bic, one_noise):
        return None
    deviations = np.sqrt(one_mean.mixture.noise.mean(axis=1))
    return Finding(
        "unequal noise",
        f"some subjects are about {deviations.max() / deviations.min():.2g} times as noisy as the "
        "others, and that alone explains the values better than these clusters do; pass "
        'variances="auto", so that noise cannot pass for a difference in the means',
    )
