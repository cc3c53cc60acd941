"""Chooses p without labels, for a given number of clusters."""

from typing import NamedTuple

import numpy as np

from .._data.sample import Sample
from .._distance.quadrature import Quadrature
from .._distance.settings import DistanceSettings
from .._runtime.progress import progress_bar
from .._runtime.types import Columns
from .ladder import Ladder
from .survey import EVIDENCE_COLUMNS, Findings, Rival, Survey

# The cost is cubic in the sample, and a few hundred curves show all but faint clusters.
_SAMPLE_SIZE, _LARGEST_SAMPLE = 512, 2048


class ChosenP(NamedTuple):
    p: float
    evidence: Columns
    rival: Rival | None = None

    @classmethod
    def nearly_l2(cls, ladder: Ladder) -> "ChosenP":
        """The choice when there is nothing to compare: one cluster, or too few distinct curves."""
        return cls(ladder.nearly_l2, {name: np.empty(0) for name in EVIDENCE_COLUMNS})

    @classmethod
    def from_findings(cls, findings: Findings, sample: Sample, size: int) -> "ChosenP":
        """`size` is the number of curves that were surveyed."""
        return cls(findings.p, findings.evidence, findings.rival(size / sample.population))


def choose_p(
    sample: Sample, quadrature: Quadrature, distance: DistanceSettings, k: int, verbose: bool
) -> ChosenP:
    chosen = None
    for size in (sizes := sample_sizes(sample, k)):
        ladder = Ladder(sample.curves(size), quadrature, distance)
        if k == 1 or not ladder.candidates.size:
            break
        if ladder.n < 2 * k:
            continue
        with progress_bar("choosing p", verbose) as progress:
            survey = Survey(ladder, sample.seed)
            findings = survey.run([k], progress)[0]
            # A larger sample tells more than a thorough test of this one would.
            findings = survey.retested(findings) if size == sizes[-1] else findings
        chosen = ChosenP.from_findings(findings, sample, size)
        if findings.shows_clusters and not chosen.rival:
            break
    return chosen or ChosenP.nearly_l2(ladder)


def sample_sizes(sample: Sample, k: int) -> list[int]:
    """A sample twice as large may show clusters that are faint, or part two choices that tie."""
    first = max(_SAMPLE_SIZE, 4 * k)
    return sorted({min(size, sample.population, _LARGEST_SAMPLE) for size in (first, 2 * first)})
