"""Chooses the link along with k, since either can stand in for the other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._runtime.progress import progress_bar
from .._runtime.types import Columns
from .candidate import Candidate, relative_entropy
from .selection import Selector


class Chosen(NamedTuple):
    selector: Selector
    candidate: Candidate

    def ranking(self) -> tuple[bool, float]:
        return self.selector.ranking(self.candidate)


def best_for_each_k(selectors: Sequence[Selector], verbose: bool) -> dict[int, Chosen]:
    """There is a selector for each link. Only the first, and any that proves better, get starts."""
    current, others, ks = selectors[0], list(selectors[1:]), selectors[0].wishes.ks
    while True:
        with progress_bar(f"fitting, by {current.units.link.name}", verbose) as progress:
            for number, k in enumerate(ks, 1):
                current.explore(k)
                progress(number / len(ks))
        # Skew adds clusters, so another link may need fewer, and seldom needs more.
        best = current.best()
        for other in others:
            for k in ks[: ks.index(best.mixture.k) + 1]:
                other.adopt(current.best(k))
        leader = min([current, *others], key=lambda one: one.ranking(one.best()))
        if leader is current:
            break
        current = others.pop(others.index(leader))
        current.tried.clear()
    searched = [one for one in selectors if one not in others]

    def best_with(k: int) -> Chosen:
        return min((Chosen(one, one.best(k)) for one in searched), key=Chosen.ranking)

    winner = min(map(best_with, ks), key=Chosen.ranking)
    winner.selector.confirm(winner.candidate.mixture.k)
    return {k: best_with(k) for k in ks}


def selection_table(
    selectors: Sequence[Selector], bests: dict[int, Chosen], winner: Chosen
) -> Columns:
    """A row for each candidate that was fitted. Each k's best comes first."""
    tried = [Chosen(selector, one) for selector in selectors for one in selector.tried.values()]

    def place(own: Chosen) -> tuple[int, bool, tuple[bool, float]]:
        k = own.candidate.mixture.k
        return k, own.candidate is not bests[k].candidate, own.ranking()

    rows = [_row(own, own.candidate is winner.candidate) for own in sorted(tried, key=place)]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _row(own: Chosen, is_chosen: bool) -> dict[str, object]:
    one, criteria = own.candidate, own.selector.criteria(own.candidate)
    return {
        "n_clusters": one.mixture.k,
        "n_basis": one.cohort.basis.size,
        "rank": one.mixture.rank,
        "smoothing": one.smoothing,
        "log_likelihood": criteria.log_likelihood,
        "n_parameters": criteria.n_parameters,
        "bic": criteria.bic,
        "icl": criteria.icl,
        "converged": one.run.has_converged,
        "chosen": is_chosen,
        "variances": one.mixture.variances,
        "aic": criteria.aic,
        "entropy": relative_entropy(one.entropy, one.cohort.n_subjects, one.mixture.k),
        "smallest_cluster": one.smallest_share,
        "n_starts": one.n_starts,
        "n_best_starts": one.n_best_starts,
        "link": own.selector.units.link.name,
    }
