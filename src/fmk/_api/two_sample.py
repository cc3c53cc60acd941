"""The test of two mean curves."""

from typing import Any, NamedTuple

from .._analysis.permutation import compare_means
from .._data.curves import Curves
from .._fit.plan import Plan
from .._read.read import in_memory, pooled, read_like
from .._runtime.checks import is_auto, whole_number
from .._runtime.types import CurvesLike, GridLike, Seed
from .._steps.gaps import gappy_positions
from .embedding import MahalanobisEmbedding
from .estimator import training_curves


class TwoSampleResult(NamedTuple):
    """The result of `two_sample_test`."""

    statistic: float
    """The distance between the means, over sqrt(1/n1 + 1/n2). For "auto", the largest z-score."""
    pvalue: float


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

    The groups must be given beforehand: clusters found in the same curves always differ.

    Parameters
    ----------
    X, Y : curves
        The two groups, on one grid unless ``features="shape"``.
    p : "auto" or float
        "auto" tries a ladder of values, and allows for having tried them.
    n_resamples : int
        The number of random permutations. The p-value is at least 1 / (n_resamples + 1).
    features, metric, grid, random_state, **params
        As in `MahalanobisEmbedding`, except `trim`. The covariance is that of all the curves.

    Examples
    --------
    >>> X, y, grid = fmk.datasets.make_paper_case("iv", random_state=0)
    >>> fmk.two_sample_test(X[y == 0], X[y == 1], grid=grid, random_state=0).pvalue
    0.0001
    """
    if params.get("trim"):
        raise ValueError("two_sample_test has no trim; leave it out, and drop any outliers first")
    if is_auto(features):
        raise ValueError(
            'features="auto" looks for clusters, not for a test; pass "values" or "shape"'
        )
    embedding = MahalanobisEmbedding(
        features=features, metric=metric, p=p, grid=grid, random_state=random_state, **params
    )
    plan, n_resamples = Plan.for_distance(vars(embedding)), whole_number("n_resamples", n_resamples)
    has_gaps = plan.allows_gaps and features != "shape"
    first = _checked(in_memory(training_curves(embedding, X)), "X", has_gaps)
    second = read_like(Y, first.layout, "two_sample_test", any_length=features == "shape")
    both = pooled(first, _checked(in_memory(second), "Y", has_gaps))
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
