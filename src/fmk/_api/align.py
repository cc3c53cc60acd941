"""Aligns curves within their clusters."""

from typing import Any

from .._analysis.align_clusters import AlignmentSettings
from .._analysis.aligning import Alignment, alignment_of
from .._fit.plan import checked_normalize
from .._read.read import read_training
from .._runtime.blas import serial_blas
from .._runtime.checks import one_of, real_number, whole_number
from .._runtime.types import CurvesLike, GridLike


@serial_blas()
def align(
    X: CurvesLike,
    labels: Any = None,
    *,
    method: str = "shift",
    max_shift: Any = None,
    max_slope: float = 2.0,
    penalty: float = 1.0,
    n_rounds: int = 5,
    normalize: str | None = None,
    grid: GridLike = None,
    channel_axis: int = -1,
    channel_weights: Any = None,
    n_threads: int | None = None,
    verbose: bool = False,
) -> Alignment:
    """Align the curves of each cluster in time, and average them into a sharp template.

    This describes clusters. To find clusters among unaligned curves, use ``features="shape"``.

    Parameters
    ----------
    X : curves
        Anything that `FunctionalKMeans` takes, or a list of curves of unequal length. NaN marks a
        gap, which is filled by a straight line. Without a grid, NaN at a curve's end is padding.
    labels : array of shape (n_curves,), optional
        Each curve's cluster. By default all the curves are one cluster. To keep outliers from the
        templates, give them a label of their own. A curve that a model skipped, which has the label
        -1 and a value that is not finite, is left out, and its results are NaN.
    method : {"shift", "warp"}, default="shift"
        Move each curve as a whole, or stretch it by a smooth, monotone warp that keeps both ends.
    max_shift : number, timedelta or str such as "2h", optional
        The furthest that any point may move, in the grid's units. By default it is a quarter of the
        grid's span, or all of it for a cluster whose curves match clearly better that way.
    max_slope : float, default=2.0
        The most that a warp may speed up or slow down time.
    penalty : float, default=1.0
        The cost of bending a warp, relative to a default that grows with the curves' noise.
    n_rounds : int, default=5
        How often the curves are aligned to the template, and the template is averaged anew.
    normalize : {None, "center", "zscore", "mean", "max"}, default=None
        Compare the curves after normalising them. The results stay in the input's units.
    grid, channel_axis, channel_weights, n_threads, verbose
        As in `FunctionalKMeans`. All channels of a curve move together.

    Returns
    -------
    Alignment
        The aligned curves, the templates, and each curve's shift and warp. Within a cluster, the
        shifts average to 0 and the warps to the identity, as far as the limits allow. It warns if
        `max_shift` holds curves back, and if a template is no more than aligned noise.

    See Also
    --------
    describe : The clusters' plain means, their stability, and where they differ.
    fmk.plot.alignment : Draws the result.

    Examples
    --------
    >>> t = np.linspace(0, 1, 101)
    >>> X = np.exp(-(((t - np.array([[0.4], [0.5], [0.6]])) / 0.05) ** 2))
    >>> fmk.align(X).shifts.round(2) + 0
    array([-0.1,  0. ,  0.1])
    """
    one_of("method", method, ("shift", "warp"))
    if real_number("max_slope", max_slope) < 1:
        raise ValueError(
            f"max_slope must be at least 1, which allows no warping; got {max_slope!r}"
        )
    given = read_training(X, grid, channel_axis, n_threads, any_length=True, has_gaps=True)
    settings = AlignmentSettings(
        method,
        None,
        float(max_slope),
        real_number("penalty", penalty),
        whole_number("n_rounds", n_rounds),
    )
    return alignment_of(
        given,
        labels,
        settings,
        max_shift=max_shift,
        normalize=checked_normalize(normalize),
        channel_weights=channel_weights,
        has_grid=grid is not None,
        verbose=verbose,
    )
