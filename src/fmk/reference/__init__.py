"""The method in plain NumPy: the tests' oracle and the benchmarks' baseline.

It shares no code with the rest of fmk, and checks nothing. Curves have shape (curves, points) or
(curves, points, channels).
"""

from ._distance import embed, trapezoid_weights
from ._kmeans import Clustering, fit, hartigan, lloyd
from ._shape import shape_features

__all__ = ["Clustering", "embed", "fit", "hartigan", "lloyd", "shape_features", "trapezoid_weights"]
