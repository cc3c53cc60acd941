"""The stage of a fit that settles the features, k and p, and what it tells the user."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._distance.channels import automatic_weights
from .._model.fit import Diagnosis
from .._runtime.types import Array, Columns
from .._search.settings import Partition
from .._select.choice import Choice, Chooser
from .._select.measures import agreement
from .._select.tables import evidence_table, selection_table
from .._steps.representation import Representation
from .plan import MOST_AUTOMATIC_CLUSTERS, Plan


class Screening(NamedTuple):
    """What the rounds of `trim` found on the sample."""

    sample: Representation
    is_sound: Array
    """The sampled curves that the first round kept. They always count towards what is usual."""
    left_out: Array
    """A mask of all the curves."""


@dataclass(frozen=True)
class Decision:
    plan: Plan
    """With nothing left to choose, but perhaps p."""
    kept: Representation
    """The curves under the chosen features. Any that `trim` leaves out have a weight of 0."""
    asked: Plan
    choice: Choice | None = None
    """None if nothing was left to choose."""
    screening: Screening | None = None

    def evidence(self) -> Columns | None:
        chose_p = self.choice and self.asked.distance.chooses_p
        return evidence_table(self.choice) if self.choice and chose_p else None

    def selection(self) -> Columns | None:
        if not (self.choice and (self.asked.k_candidates or self.asked.chooses_features)):
            return None
        return selection_table(self.choice, self.asked.ks[0], self._has_p)

    def diagnoses(self) -> list[Diagnosis | None]:
        if not self.choice:
            return []
        return [_close_rival(self.choice, self._has_p), _more_clusters(self.choice)]

    @property
    def _has_p(self) -> bool:
        return self.asked.distance.metric == "mahalanobis"


def decide(representations: Sequence[Representation], asked: Plan) -> Decision:
    """Settle k and the features. Where p alone is open, the kernel's fit is going to choose it."""
    if not (asked.k_candidates or asked.chooses_features):
        return Decision(_for_features(asked, representations[0]), representations[0], asked)
    chooser = chooser_for(representations, asked)
    choice = chooser.choose()
    kept = next(one for one in representations if one.features is choice.features)
    plan = with_choice(_for_features(asked, kept), choice, chooser.distance.channel_weights)
    return Decision(plan, kept, asked, choice)


def with_choice(plan: Plan, choice: Choice, channel_weights: Any) -> Plan:
    known = choice.winner and Partition(choice.positions, choice.winner.labels)
    plan = plan.with_search(n_clusters=choice.n_clusters, known=known)
    if plan.distance.chooses_channel_weights and not plan.features.balances_channels:
        plan = plan.with_distance(channel_weights=channel_weights)
    if plan.distance.chooses_p:
        plan = replace(plan.with_distance(p=choice.p), warns_of_p=False)
    return plan


def chooser_for(representations: Sequence[Representation], asked: Plan) -> Chooser:
    distance, plainest = asked.distance, representations[0]
    if distance.chooses_channel_weights and not plainest.features.balances_channels:
        distance = replace(distance, channel_weights=automatic_weights(plainest.curves))
    return Chooser(representations, asked.ks, distance, asked.verbose, asked.k_is_automatic)


def _for_features(plan: Plan, kept: Representation) -> Plan:
    return replace(plan, candidates=(kept.features,), k_candidates=None)


def _close_rival(choice: Choice, has_p: bool) -> Diagnosis | None:
    if not (choice.winner and (rival := choice.close_rival())):
        return None
    return Diagnosis(
        "close rival",
        f"a different answer came close: {rival.k} clusters by {rival.features.name}"
        + f" with p={rival.p:.3g}" * has_p
        + ", whose adjusted Rand index with these clusters is "
        f"{agreement(rival.labels, choice.winner.labels):.2f}; fmk.alternatives gives such answers",
    )


def _more_clusters(choice: Choice) -> Diagnosis | None:
    if not choice.n_groups_beyond:
        return None
    return Diagnosis(
        "more clusters",
        f'there are more clusters than the {MOST_AUTOMATIC_CLUSTERS} at which n_clusters="auto" '
        f"stops: at least {choice.n_groups_beyond} groups of curves are distinct. Pass more "
        f"candidates, such as n_clusters=range({MOST_AUTOMATIC_CLUSTERS}, "
        f"{3 * choice.n_groups_beyond})",
    )
