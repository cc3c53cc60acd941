"""The inner product, as a map R that turns it into a dot product: <a, b> = (Ra) . (Rb)."""

from dataclasses import dataclass

import numpy as np

from .._data.grid import grid_steps
from .._data.layout import Layout
from .._runtime.types import Array, Floats


@dataclass(frozen=True)
class Quadrature:
    """R has the diagonal `main` and, for H1, the diagonal `upper`, `stride` places above it."""

    main: Floats
    upper: Floats
    stride: int

    @classmethod
    def trapezoid(cls, layout: Layout, derivative_weight: float = 0.0) -> "Quadrature":
        from .quadrature_kernels import factor_quadrature

        main, upper = np.empty((2, layout.grid.size))
        factor_quadrature(grid_steps(layout.grid), derivative_weight, main, upper)
        if not np.isfinite(main).all():
            raise ValueError("the grid's steps or derivative_weight overflow float64; rescale them")
        ones = np.ones(layout.n_channels)
        main, upper = (layout.flatten(np.outer(diagonal, ones)) for diagonal in (main, upper))
        return cls(main, upper if derivative_weight else np.empty(0), layout.point_stride)

    @property
    def arrays(self) -> tuple[Floats, Floats, int]:
        """As the kernel takes it."""
        return self.main, self.upper, self.stride

    def with_channel_weights(self, weights: Floats, layout: Layout) -> "Quadrature":
        roots = layout.flatten(np.tile(np.sqrt(weights), (layout.grid.size, 1)))
        upper = self.upper * roots if self.upper.size else self.upper
        return Quadrature(self.main * roots, upper, self.stride)

    def weigh(self, rows: Array, origin: Floats, out: Floats | None = None) -> Floats:
        """R (row - origin) for each row."""
        from .quadrature_kernels import centre_and_weigh

        out = np.empty(rows.shape) if out is None else out
        rows, origin, main, upper = map(_read_only, (rows, origin, self.main, self.upper))
        centre_and_weigh(rows, origin, main, upper, self.stride, out)
        return out

    def weigh_transposed(self, rows: Floats) -> Floats:
        out = rows * self.main
        if self.upper.size:
            out[:, self.stride :] += (rows * self.upper)[:, : -self.stride]
        return out

    def unweigh(self, rows: Floats) -> Floats:
        """The curves that R maps to `rows`; zero on channels of weight 0."""
        main = np.where(self.main > 0, self.main, np.inf)
        out: Floats = rows / main
        for at in reversed(range(self.upper.size - self.stride)):
            out[:, at] -= out[:, at + self.stride] * (self.upper[at] / main[at])
        return out


def _read_only(array: Array) -> Array:
    """Numba would compile anew for each mix of writable and read-only arguments."""
    view = array.view()
    view.flags.writeable = False
    return view
