"""Chooses p without labels, for one number of clusters or for several."""

import numpy as np

from .._data.sample import Sample
from .._distance.quadrature import Quadrature
from .._runtime.progress import progress_bar
from .._runtime.types import Columns
from .ladder import Ladder
from .survey import EVIDENCE_COLUMNS, Survey

# The cost is cubic in the sample, and a few hundred curves show all but faint clusters.
_SAMPLE_SIZE, _LARGEST_SAMPLE = 512, 2048


def choose_p(
    sample: Sample, quadrature: Quadrature, k: int, seed: int, verbose: bool
) -> tuple[float, Columns]:
    first = max(_SAMPLE_SIZE, 4 * k)
    findings = None
    for size in sorted(
        {min(size, sample.population, _LARGEST_SAMPLE) for size in (first, 2 * first)}
    ):
        ladder = Ladder(sample.curves(size), quadrature)
        if k == 1 or not ladder.candidates.size:
            break
        if ladder.n < 2 * k:
            continue
        with progress_bar("choosing p", verbose) as progress:
            survey = Survey(ladder, seed)
            findings = survey.retested(survey.run([k], progress)[0])
        if findings.shows_clusters:
            break
    if findings:
        return findings.p, findings.evidence
    return ladder.nearly_l2, {name: np.empty(0) for name in EVIDENCE_COLUMNS}
