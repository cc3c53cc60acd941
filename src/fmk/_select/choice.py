"""The one chooser: settles the features, k and p on the sample, without labels.

Whatever was given is a list of one candidate. docs/method/choosing.md has the reasons and limits.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter

import numpy as np

from .._data.curves import Curves, spread_positions
from .._data.ragged import RaggedCurves
from .._distance.covariance import quadratures
from .._distance.settings import DistanceSettings
from .._outliers.detector import SMALLEST_GROUP
from .._runtime.blas import serial_blas
from .._runtime.progress import progress_bar
from .._runtime.types import Array, Floats
from .._steps.representation import Representation
from .ladder import Ladder
from .measures import CONTINUOUS, DIFFERENT, DISTINCT, agreement, joined_groups, overlaps
from .nulls import Verdict, against_gaussian_curves, against_gaussian_scores
from .survey import Candidate, central, survey
from .trials import run_trial

# The cost is cubic in the sample, and a few hundred curves show all but faint clusters.
_SAMPLE_SIZE, _LARGEST_SAMPLE = 512, 2048
# How far behind the best a candidate may be, and still have a say: in the score that chooses p, and
# in the merit that chooses k and the features. Higher ones give steadier and blunter answers.
_P_TEMPERATURE, _K_TEMPERATURE = 0.05, 0.15
# Borders that are emptier than chance by this many deviations need no simulated test. If one
# cluster is a candidate, they must also part the clusters, since the formula for chance can be off.
_BEYOND_DOUBT = 4.0
# So many values of k may take that test. Each is one more chance for faint clusters, and for noise.
_N_TESTED = 3
# Two partitions whose adjusted Rand index is below this have nothing to do with each other.
_UNRELATED = 0.1
_COMPARED_VALUES = 8


@dataclass(frozen=True)
class Choice:
    features: str
    n_clusters: int
    p: float
    winner: Candidate | None
    """None if there is one cluster, or too few distinct curves to compare anything."""
    surveyed: list[list[Candidate]]
    """For each kind of features and each k, a candidate at each rung."""
    finalists: list[Candidate]
    """The one of each of those lists that has the chosen p."""
    verdicts: dict[Candidate, Verdict]
    has_clusters: bool
    positions: Array
    """Where the curves that were surveyed lie in the source."""
    is_faint: bool = False
    """Whether only the test for clusters found them, and the scores did not."""

    def by_merit(self) -> Iterator[Candidate]:
        """The finalists, and then all the other candidates."""
        others = [one for rungs in self.surveyed for one in rungs if one not in self.finalists]
        yield from sorted(self.finalists, key=attrgetter("merit"), reverse=True)
        yield from sorted(others, key=attrgetter("score"), reverse=True)

    def close_rival(self) -> Candidate | None:
        """A different answer that is nearly as good as the winner."""
        if not (self.winner and self.has_clusters):
            return None
        pool, worth, margin = self.finalists, attrgetter("merit"), _K_TEMPERATURE / 2
        if len(pool) == 1:
            pool, worth, margin = self.surveyed[0], attrgetter("score"), _P_TEMPERATURE / 2
        close = (one for one in pool if worth(one) > worth(self.winner) - margin)
        rivals = [one for one in close if agreement(one.labels, self.winner.labels) < DIFFERENT]
        return max(rivals, key=worth, default=None)


@dataclass(frozen=True)
class Chooser:
    representations: Mapping[str, Representation]
    """The candidates for the features, with "values" first."""
    ks: tuple[int, ...]
    """The candidates for k, ascending."""
    distance: DistanceSettings
    verbose: bool = False
    varies_every_p: bool = False
    """Whether shape features too get a whole ladder, in place of their fixed p."""

    @property
    def _plainest(self) -> Representation:
        return next(iter(self.representations.values()))

    @serial_blas
    def choose(self) -> Choice:
        """Unless clear clusters show, a sample twice as large gets a second and harder look."""
        population, first = self._plainest.curves.population, max(_SAMPLE_SIZE, 4 * self.ks[-1])
        # Leaving out a third of the curves or less would save little, and let the seed decide more.
        size = population if 2 * population <= 3 * first else first
        choice = self._choose_on(min(size, _LARGEST_SAMPLE), is_thorough=False)
        is_clear = choice.has_clusters and not choice.is_faint
        if is_clear or size == population or self.ks == (1,):
            return choice
        return self._choose_on(min(2 * first, _LARGEST_SAMPLE), is_thorough=True)

    def _choose_on(self, size: int, is_thorough: bool) -> Choice:
        plainest, curves = self._plainest, self._plainest.curves.curves(size)
        kept, n_distinct = _without_copies(curves, self.distance, self.ks[-1])
        ks = [k for k in self.ks if 2 <= k <= min(kept.size // 2, n_distinct)]
        surveyed, least_ps = [], []
        for name, representation in self.representations.items():
            features, gram = representation.features.curves(size), None
            if size >= representation.features.population:
                gram = representation.gram(self.distance)
            products = gram.products[np.ix_(kept, kept)] if gram else None
            ladder = self._ladder(representation, features.take(kept), products, is_thorough)
            least_ps.append(ladder.least_p)
            if ks and ladder.candidates.size:
                title = "choosing p" if self._is_only_p else f"choosing by {name}"
                with progress_bar(title, self.verbose) as progress:
                    surveyed += survey(name, ladder, ks, plainest.curves.seed, progress)
        positions = plainest.curves.positions(size)[kept]
        unclustered = Choice(
            plainest.name, self.ks[0], least_ps[0], None, surveyed, [], {}, False, positions
        )
        if not surveyed:
            return unclustered

        finalists = [central(rungs, attrgetter("score"), _P_TEMPERATURE) for rungs in surveyed]
        winner = _most_central(finalists)
        has_clusters, verdicts = self._test(winner, surveyed, curves.take(kept))
        if not has_clusters and self.ks[0] == 1:
            return replace(unclustered, finalists=finalists, verdicts=verdicts)
        if not has_clusters:
            # Without clusters, the partitions under a large p differ only by luck.
            finalists = [rungs[0] for rungs in surveyed]
            winner = _most_central([one for one in finalists if one.features == plainest.name])
        faint = _faint_clusters(winner, verdicts)
        if faint:
            finalists, winner = [faint if one is winner else one for one in finalists], faint
        found = (winner, surveyed, finalists, verdicts, has_clusters, positions, bool(faint))
        return Choice(winner.features, winner.k, winner.p, *found)

    @property
    def _is_only_p(self) -> bool:
        return len(self.ks) == len(self.representations) == 1

    def _ladder(
        self,
        representation: Representation,
        features: Curves,
        products: Floats | None = None,
        is_thorough: bool = False,
    ) -> Ladder:
        distance = representation.distance(self.distance)
        relative_p = None if self.varies_every_p else representation.relative_p
        return Ladder.of(
            features,
            quadratures(features, distance)[1],
            distance,
            relative_p,
            products,
            is_thorough,
        )

    def _test(
        self, winner: Candidate, surveyed: list[list[Candidate]], curves: Curves
    ) -> tuple[bool, dict[Candidate, Verdict]]:
        """Whether the curves have clusters, and what the nulls said of each candidate tested."""
        seed, may_be_one = self._plainest.curves.seed, self.ks[0] == 1
        if not may_be_one and (len(winner.all_rungs) == 1 or winner.z > _BEYOND_DOUBT):
            return True, {}  # the test could change nothing
        by_values = [rungs for rungs in surveyed if rungs[0].features == "values"]
        if not by_values and not isinstance(curves, RaggedCurves):
            ladder = self._ladder(self._plainest.by_values(), curves)
            by_values = survey("values", ladder, [winner.k], seed, lambda _: None)
        verdicts: dict[Candidate, Verdict] = {}
        for one in _most_telling(by_values, winner):
            if one.z > _BEYOND_DOUBT and (not may_be_one or one.overlap < CONTINUOUS):
                return True, verdicts
            verdicts[one] = against_gaussian_scores(one, seed)
            if verdicts[one].has_clusters:
                return True, verdicts

        by_shape = [rungs[0] for rungs in surveyed if rungs[0].features == "shape"]
        if not by_shape:
            return False, verdicts
        best, representation = max(by_shape, key=attrgetter("merit")), self.representations["shape"]
        assert representation.shape is not None
        ladder_of = partial(self._ladder, representation)
        verdicts[best] = against_gaussian_curves(
            curves, representation.shape, ladder_of, best.k, seed
        )
        return verdicts[best].has_clusters, verdicts


def _most_telling(surveyed: list[list[Candidate]], winner: Candidate) -> list[Candidate]:
    """The candidates that take the test for clusters, in order.

    After the winner come those with the emptiest borders, each for its k. Then come the two highest
    rungs, where the nulls vary least: faint clusters show there before their borders empty.
    """
    by_k = sorted(surveyed, key=lambda rungs: (rungs[0].k != winner.k, -max(r.z for r in rungs)))
    own = [winner] if by_k and winner in by_k[0] else []
    clearest = [max(rungs, key=attrgetter("z")) for rungs in by_k[:_N_TESTED]]
    highest = [one for rungs in by_k[:1] for one in rungs[-2:]]
    return list(dict.fromkeys(own + clearest + highest))


def _faint_clusters(winner: Candidate, verdicts: dict[Candidate, Verdict]) -> Candidate | None:
    """Another p that passed the test, with clusters of which the winner shows no trace."""
    passed = (one for one in winner.all_rungs if one in verdicts and verdicts[one].has_clusters)
    return next((one for one in passed if agreement(one.labels, winner.labels) < _UNRELATED), None)


def _most_central(finalists: list[Candidate]) -> Candidate:
    """The more distinct the best candidate's clusters are, the less say the others have.

    Distinct clusters leave no noise in the merit to average away, and coarser partitions, which
    merely merge some of them, would outvote the true one.
    """
    if len(finalists) == 1:
        return finalists[0]
    doubt = min(max(max(finalists, key=attrgetter("merit")).overlap / DISTINCT, 1e-3), 1)
    return central(finalists, attrgetter("merit"), _K_TEMPERATURE * doubt)


def count_distinct_groups(winner: Candidate, k: int, seed: int) -> int:
    """Cut the sample into k clusters under the winner's p, and count the groups that stay apart."""
    ladder, rung = winner.ladder, winner.rung
    if 4 * k > ladder.n:
        return winner.k
    labels = run_trial(ladder, rung, ladder.gram(rung), k, seed).labels
    groups = joined_groups(overlaps(ladder.points(rung), labels, k), DISTINCT)
    return int(np.count_nonzero(np.bincount(groups[labels]) >= SMALLEST_GROUP))


def _without_copies(
    sample: Curves, distance: DistanceSettings, most_clusters: int
) -> tuple[Array, int]:
    """The positions of the curves to survey, and the number of distinct curves among them.

    A few copies of a curve would pass for a perfect cluster, so they count once. Copies that are
    enough to make a cluster, such as the days of one schedule, all stay.
    """
    layout, rows = sample.layout, sample.rows()
    is_active = layout.given_weights(distance.channel_weights) > 0
    if not is_active.all():
        rows = layout.by_point_and_channel(rows)[:, :, is_active]
    # If a few of their values tell all the curves apart, the rest need not be read.
    few = rows[:, spread_positions(rows.shape[1], _COMPARED_VALUES)]
    if len({row.tobytes() for row in few}) == len(rows):
        return np.arange(len(rows)), len(rows)
    keys = [hash(row.tobytes()) for row in rows]
    counts, last = Counter(keys), {key: at for at, key in enumerate(keys)}
    enough = max(SMALLEST_GROUP, len(keys) / (2 * most_clusters))
    kept = [at for at, key in enumerate(keys) if last[key] == at or counts[key] >= enough]
    return np.array(kept), len(counts)
