"""The Numba loops of the quadrature."""

import math

from .._runtime.jit import jit
from .._runtime.types import Array, Floats


@jit
def factor_quadrature(steps: Floats, derivative_weight: float, main: Floats, upper: Floats) -> None:
    """Write the bidiagonal R for which (Ra) . (Rb) is the inner product of a and b.

    R is the Cholesky factor of the trapezoid weights plus, for H1, a stiffness of
    derivative_weight / step between neighbours. The recurrence is arranged to subtract nothing.
    """
    carried = 0.0
    for point in range(len(steps)):
        half_step = 0.5 * steps[point]
        stiffness = derivative_weight / steps[point]
        mass = carried + half_step
        main[point] = math.sqrt(mass + stiffness)
        upper[point] = -stiffness / main[point]
        carried = half_step + mass * (stiffness / (mass + stiffness))
    main[len(steps)] = math.sqrt(carried)
    upper[len(steps)] = 0.0


@jit
def centre_and_weigh(
    rows: Array, origin: Floats, main: Floats, upper: Floats, stride: int, out: Floats
) -> None:
    """out[i] = R (rows[i] - origin). `upper` is empty if R is diagonal."""
    size = rows.shape[1]
    for i in range(rows.shape[0]):
        for at in range(size):
            out[i, at] = main[at] * (rows[i, at] - origin[at])
        for at in range(len(upper) - stride):
            out[i, at] += upper[at] * (rows[i, at + stride] - origin[at + stride])
