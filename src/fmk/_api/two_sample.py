"""The test of two mean curves."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._analysis.permutation import compare_means
from .._data.curves import Curves
from .._data.ragged import RaggedCurves
from .._fit.plan import Plan, skips_invalid
from .._read.read import in_memory, pooled, read_like
from .._runtime.blas import serial_blas
from .._runtime.checks import is_auto, whole_number
from .._runtime.types import CurvesLike, GridLike, Seed
from .._steps.gaps import gappy_positions
from .embedding import MahalanobisEmbedding
from .estimator import training_curves

# The imbalance of the groups' sizes, times that of their curves' lengths, from which the test's
# level is noticeably off.
_MOST_IMBALANCE = 0.02


class TwoSampleResult(NamedTuple):
    """The result of `two_sample_test`.

    Attributes
    ----------
    statistic : float
        An unbiased estimate of the squared distance between the two means, over its standard error.
        With ``p="auto"``, it is the largest over the candidates for p.
    pvalue : float
        The share of permutations whose statistic is at least as large.
    """

    statistic: float
    pvalue: float


@serial_blas()
def two_sample_test(
    X: CurvesLike,
    Y: CurvesLike,
    *,
    p: float | str = "auto",
    n_resamples: int = 9999,
    features: str = "values",
    metric: str = "mahalanobis",
    grid: GridLike = None,
    random_state: Seed = None,
    **params: Any,
) -> TwoSampleResult:
    """Test by permutation whether two groups of curves have the same mean.

    The groups may differ in size and in scatter.
    They must be given beforehand: clusters found in the same curves always differ.

    Parameters
    ----------
    X, Y : curves
        The two groups, on one grid unless ``features="shape"``.
    p : "auto" or float, default="auto"
        "auto" tries a range of values, and allows for having tried them.
    n_resamples : int, default=9999
        The number of random permutations. The p-value is at least 1 / (n_resamples + 1).
    features, metric, grid, random_state
        As in `MahalanobisEmbedding`, with the same defaults. The covariance is that of both groups
        together.
    **params
        Any other parameter of `MahalanobisEmbedding` but `trim`.

    Returns
    -------
    TwoSampleResult
        A named tuple of ``statistic, pvalue``.

    See Also
    --------
    describe : Where clusters differ, and how stable they are.

    Examples
    --------
    >>> X, y, grid = fmk.datasets.make_paper_case("iv", random_state=0)
    >>> fmk.two_sample_test(X[y == 0], X[y == 1], grid=grid, random_state=0).pvalue
    0.0001
    """
    if params.get("trim"):
        raise ValueError("two_sample_test has no trim; leave it out, and drop any outliers first")
    if skips_invalid(params.get("invalid", "raise")):
        raise ValueError('two_sample_test has no invalid="skip"; drop those curves first')
    if is_auto(features):
        raise ValueError(
            'features="auto" looks for clusters, not for a test; pass "values" or "shape"'
        )
    embedding = MahalanobisEmbedding(
        features=features, metric=metric, p=p, grid=grid, random_state=random_state, **params
    ).set_params(trim=0)
    plan, n_resamples = Plan.for_distance(vars(embedding)), whole_number("n_resamples", n_resamples)
    has_gaps = plan.allows_gaps and plan.features.takes_gaps
    first = _checked(in_memory(training_curves(embedding, X)), "X", has_gaps)
    second = read_like(
        Y, first.layout, "two_sample_test", any_length=plan.features.takes_any_length
    )
    both = pooled(first, _checked(in_memory(second), "Y", has_gaps))
    _require_fair_lengths(both, len(first))
    return TwoSampleResult(*compare_means(both, len(first), plan, n_resamples))


def _checked(group: Curves, name: str, has_gaps: bool) -> Curves:
    """Once the groups are pooled, a position would no longer find a bad curve."""
    try:
        if not len(group):
            raise ValueError("it has no curves; at least 1 is needed")
        if has_gaps:
            gappy_positions(group)
        else:
            group.require_finite(group.samples()[0])
    except ValueError as error:
        raise ValueError(
            f"in the group {name}: {str(error).replace('X has', 'there is')}"
        ) from None
    return group


def _require_fair_lengths(pooled: Curves, n_first: int) -> None:
    """A shorter curve has noisier features.

    Permutations allow for that only in groups of one size.
    """
    if not isinstance(pooled, RaggedCurves):
        return
    noise = 1 / np.diff(pooled.samples()[1])
    first, second = noise[:n_first], noise[n_first:]
    difference = abs(first.mean() - second.mean())
    is_systematic = difference > 3 * noise.std() * math.sqrt(1 / first.size + 1 / second.size)
    imbalance = abs(first.size - second.size) / noise.size
    if is_systematic and imbalance * difference / noise.mean() > _MOST_IMBALANCE:
        raise ValueError(
            "the two groups differ both in their number of curves and in those curves' lengths, "
            "which alone would pass for a difference in shape; cut the curves to one length, or "
            "the groups to one size"
        )
