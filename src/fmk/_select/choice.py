"""The one chooser: settles the features, k and p on the sample, without labels.

Whatever was given is a list of one candidate. docs/method/choosing.md has the reasons and limits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter

import numpy as np

from .._distance.settings import DistanceSettings
from .._outliers.detector import SMALLEST_GROUP
from .._runtime.native import core
from .._runtime.progress import progress_bar
from .._runtime.types import Array
from .._steps.features import Features
from .._steps.representation import Representation
from .copies import distinct_curves
from .gap_patterns import count_apart_from_gaps, follows_gaps
from .independence import is_independent_noise, shuffled
from .measures import DIFFERENT, DISTINCT, agreement, joined_groups
from .nulls import beats_nulls, is_beyond_doubt
from .survey import Candidate, Surveyor, spectrum_of

# How far behind the best merit a candidate may be, and still have a say in the choice of k and of
# the features. A higher one gives steadier and blunter answers.
_TEMPERATURE = 0.15
# An open-ended choice tries so many clusters, and twice as many for as long as more stay apart.
_FIRST_RANGE = 12


@dataclass(frozen=True)
class Choice:
    features: Features
    n_clusters: int
    p: float
    winner: Candidate | None
    """None if there is one cluster, or too few distinct curves to compare anything."""
    finalists: list[Candidate]
    """For each kind of features and each k, the candidate with the chosen p."""
    has_clusters: bool
    positions: Array
    """Where the curves that were surveyed lie in the source."""
    n_groups_beyond: int = 0
    """How many groups stay apart, if those are more than an open-ended choice may take."""

    def by_merit(self) -> Iterator[Candidate]:
        """The finalists, and then all the other candidates."""
        others = [one for own in self.finalists for one in own.ladder if one is not own]
        yield from sorted(self.finalists, key=attrgetter("merit"), reverse=True)
        yield from sorted(others, key=attrgetter("score"), reverse=True)

    def close_rival(self) -> Candidate | None:
        """A different answer that is nearly as good as the winner."""
        if not (self.winner and self.has_clusters):
            return None
        pool, worth, margin = self.finalists, attrgetter("merit"), _TEMPERATURE / 2
        if len(pool) == 1:
            pool, worth, margin = self.winner.ladder, attrgetter("score"), core.temperature_of_p / 2
        close = (one for one in pool if worth(one) > worth(self.winner) - margin)
        rivals = [one for one in close if agreement(one.labels, self.winner.labels) < DIFFERENT]
        return max(rivals, key=worth, default=None)


@dataclass(frozen=True)
class Chooser:
    representations: Sequence[Representation]
    """The candidates for the features, with the plainest first."""
    ks: tuple[int, ...]
    """The candidates for k, ascending."""
    distance: DistanceSettings
    verbose: bool = False
    is_open_ended: bool = False
    """Whether the larger candidates for k are tried only if the smaller ones fall short."""
    varies_every_p: bool = False
    """Whether every kind of features gets a whole ladder, even one that has a fixed p."""

    def choose(self) -> Choice:
        if not self.is_open_ended:
            return self._choose_among_all()
        most = _FIRST_RANGE
        while True:
            choice = replace(self, ks=self.ks[:most], is_open_ended=False).choose()
            if not (choice.winner and 2 * choice.n_clusters > _FIRST_RANGE):
                return choice
            if (n_groups := _count_distinct_groups(choice.winner, 2 * most)) <= most:
                return choice
            if most >= self.ks[-1]:
                return replace(choice, n_groups_beyond=n_groups)
            most *= 2

    def _choose_among_all(self) -> Choice:
        """Unless clusters show, a sample twice as large gets a second and harder look."""
        sizes = core.choice_sample_sizes(self.representations[0].curves.population, self.ks[-1])
        choice = self._choose_on(sizes[0], is_thorough=False)
        if choice.has_clusters or len(sizes) == 1 or self.ks == (1,):
            return choice
        return self._choose_on(sizes[1], is_thorough=True)

    def _choose_on(self, size: int, is_thorough: bool) -> Choice:
        plainest = self.representations[0]
        kept, n_distinct = distinct_curves(plainest.curves.curves(size), self.distance, self.ks)
        positions = plainest.curves.positions(size)[kept]
        ks = [k for k in self.ks if 2 <= k <= min(kept.size // 2, n_distinct)]
        surveyors = [self._surveyor(one, size, kept, is_thorough) for one in self.representations]
        finalists = [answer for one in surveyors for answer in self._survey(one, ks)]

        winner = self._winner(finalists, positions)
        has_clusters = False
        if winner:
            if self.ks[0] == 1:
                has_clusters = self._shows_clusters(finalists, size, kept, positions)
            else:
                # The threshold only decides between values of p.
                has_clusters = len(winner.ladder) == 1 or winner.best_score > core.least_clear_score
        if winner is None or (self.ks[0] == 1 and not has_clusters):
            first = (plainest.features, self.ks[0], surveyors[0].least_p)
            return Choice(*first, None, finalists, False, positions)
        if not has_clusters:
            # Without clusters, the partitions under a large p differ only by luck.
            finalists = [one.ladder[0] for one in finalists]
            winner = _most_central([f for f in finalists if f.surveyor is finalists[0].surveyor])
        found = (winner, finalists, has_clusters, positions)
        return Choice(winner.features, winner.k, winner.p, *found)

    def _surveyor(
        self, representation: Representation, size: int, kept: Array, is_thorough: bool
    ) -> Surveyor:
        features, sample = representation.features, representation.compared
        compared, distance = sample.curves(size).take(kept), features.distance(self.distance)
        return Surveyor(
            features,
            distance,
            *spectrum_of(compared, distance),
            sample.seed,
            compared.n_threads,
            None if self.varies_every_p else features.relative_p,
            is_thorough,
            max(sample.population / size, 1.0),
            features.head_start if len(self.representations) > 1 else 0.0,
        )

    def _survey(self, surveyor: Surveyor, ks: list[int]) -> list[Candidate]:
        is_only_p = len(self.ks) == len(self.representations) == 1
        title = "choosing p" if is_only_p else f"choosing by {surveyor.features.name}"
        with progress_bar(title, self.verbose and bool(ks)) as progress:
            return surveyor.survey(ks, progress)

    def _winner(self, finalists: list[Candidate], positions: Array) -> Candidate | None:
        """The central answer, with only as many clusters as its observed values show."""
        if not finalists:
            return None
        winner, completion = _most_central(finalists), self.representations[0].completion
        if completion.raw is None or len(self.ks) == 1:
            return winner
        k = count_apart_from_gaps(completion.raw.take(positions), winner.labels, completion)
        if k == self.ks[0] == 1:
            return None
        return winner if k == winner.k else min(finalists, key=lambda one: abs(one.k - k))

    def _shows_clusters(
        self, finalists: list[Candidate], size: int, kept: Array, positions: Array
    ) -> bool:
        for representation in self.representations:
            own = [one for one in finalists if one.features is representation.features]
            if not own:
                continue
            bests = [max(one.ladder, key=attrgetter("score")) for one in own]
            sample, completion = (
                representation.curves.curves(size).take(kept),
                representation.completion,
            )
            # The coarsest cut shows faint clusters first, and the best one shows many small ones.
            tested = list(dict.fromkeys([bests[0], max(bests, key=attrgetter("score"))]))
            if is_independent_noise(sample, representation.curves.seed) and not beats_nulls(
                tested, sample, partial(shuffled, completion)
            ):
                continue
            if is_beyond_doubt(bests, completion):
                return True
            if (raw := completion.raw) is not None:
                tested = [one for one in tested if not follows_gaps(one, raw.take(positions))]
            if tested and beats_nulls(tested, sample, completion.null_of):
                return True
        return False


def _most_central(finalists: list[Candidate]) -> Candidate:
    """The more distinct the best candidate's clusters are, the less say the others have.

    Distinct clusters leave no noise in the merit to average away, and coarser partitions, which
    merely merge some of them, would outvote the true one.
    """
    if len(finalists) == 1:
        return finalists[0]
    merits = np.array([one.merit for one in finalists])
    doubt = min(max(finalists[merits.argmax()].overlap / DISTINCT, 1e-3), 1)
    partitions = np.array([one.labels for one in finalists])
    central = finalists[core.central_answer(partitions, merits, _TEMPERATURE * doubt)]
    if central.k <= _FIRST_RANGE:
        return central
    # Among many clusters, one more adds less to the merit than its noise does.
    apart = [
        one
        for one in finalists
        if one.features is central.features
        and one.overlap < DISTINCT
        and one.crowding <= central.crowding
    ]
    return max([central, *apart], key=attrgetter("k"))


def _count_distinct_groups(winner: Candidate, k: int) -> int:
    """Cut the sample into k clusters under the winner's p, and count the groups that stay apart."""
    n = len(winner.labels)
    if (k := min(k, n // 4)) <= winner.k:
        return winner.k
    (finer,) = winner.surveyor.at_p_of(winner).survey([k])
    groups = joined_groups(finer.overlaps, DISTINCT)
    # A group that is smaller than the cut's average cluster may be a few strays.
    return int(np.count_nonzero(np.bincount(groups[finer.labels]) >= min(SMALLEST_GROUP, n / k)))
