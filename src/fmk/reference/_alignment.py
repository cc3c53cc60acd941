"""The alignment kernels, by trying every case."""

import numpy as np

from .._runtime.types import Floats


def best_shift(curve: Floats, template: Floats, band: int) -> float:
    """Find the shift, in points, that brings a curve nearest to a template.

    Parameters
    ----------
    curve, template : arrays of shape (n_points,) or (n_points, n_channels)
        Beyond its ends, the curve keeps its end values.
    band : int
        The greatest shift.

    Returns
    -------
    float
        The best whole shift, refined by a parabola through its neighbours' costs.

    See Also
    --------
    fmk.align

    Examples
    --------
    >>> fmk.reference.best_shift(np.array([0, 0, 0, 1, 0, 0]), np.array([0, 0, 1, 0, 0, 0]), 2)
    1.0
    """
    points, shifts = np.arange(len(curve)), range(-band, band + 1)
    costs = [((curve[(points + s).clip(0, len(curve) - 1)] - template) ** 2).sum() for s in shifts]
    best = int(np.argmin(costs))
    if best in (0, 2 * band):
        return float(shifts[best])
    before, least, after = costs[best - 1 : best + 2]
    return float(shifts[best] + 0.5 * (before - after) / (before - 2 * least + after))


def best_warp(
    curve: Floats,
    template: Floats,
    band: int,
    spacing: int,
    rises: range,
    stretching: float = 0.0,
    bending: float = 0.0,
) -> Floats:
    """Find the piecewise straight warp that brings a curve nearest to a template.

    Parameters
    ----------
    curve, template : arrays of shape (n_points,) or (n_points, n_channels)
        `spacing` must divide ``n_points - 1``.
    band : int
        The greatest offset: the warped position less the template's.
    spacing : int
        The number of points from one knot to the next.
    rises : range
        By how much the offset may change from one knot to the next.
    stretching, bending : float, default=0.0
        The costs of a squared rise, and of a squared change in the rise.

    Returns
    -------
    ndarray of shape (n_knots,)
        The offset at each knot. It is 0 at both ends.

    See Also
    --------
    fmk.align

    Examples
    --------
    >>> curve, template = np.array([0, 0, 0, 1, 0]), np.array([0, 0, 1, 0, 0])
    >>> fmk.reference.best_warp(curve, template, 1, 2, range(-1, 2))
    array([0., 1., 0.])
    """
    # For each offset and last rise, the cheapest warp so far and its cost.
    warps: dict[tuple[int, int], tuple[float, list[int]]] = {(0, 0): (0.0, [0])}
    for start in range(0, len(curve) - 1, spacing):
        points, longer = (
            start + np.arange(spacing),
            dict[tuple[int, int], tuple[float, list[int]]](),
        )
        for (offset, last), (cost, offsets) in warps.items():
            for rise in (rise for rise in rises if abs(offset + rise) <= band):
                read = points + offset + np.floor(rise * np.arange(spacing) / spacing + 0.5)
                errors = curve[read.astype(int).clip(0, len(curve) - 1)] - template[points]
                penalty = stretching * rise**2 + bending * (rise - last) ** 2 * (start > 0)
                found = (cost + (errors**2).sum() + penalty, [*offsets, offset + rise])
                longer[offset + rise, rise] = min(found, longer.get((offset + rise, rise), found))
        warps = longer
    return np.array(min(found for (offset, _), found in warps.items() if offset == 0)[1], float)
