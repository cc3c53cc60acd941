"""The method in plain NumPy: the tests' oracle and the benchmarks' baseline.

It shares no code with the rest of fmk, and checks nothing. Curves have shape (curves, points) or
(curves, points, channels).
"""

from ._alignment import best_shift, best_warp
from ._centres import partial_fit, predict_proba
from ._choice import central_answer, crowding, merit, overlap
from ._defaults import channel_weights, is_plain_answer, strays
from ._distance import embed, trapezoid_weights
from ._imputation import fill_gaps
from ._kmeans import Clustering, fit, hartigan, lloyd
from ._shape import shape_features
from ._steps import normalize, observed_distances
from ._trajectories import fit_trajectories, trajectory_posteriors
from ._two_sample import two_sample_test

__all__ = [
    "Clustering",
    "best_shift",
    "best_warp",
    "central_answer",
    "channel_weights",
    "crowding",
    "embed",
    "fill_gaps",
    "fit",
    "fit_trajectories",
    "hartigan",
    "is_plain_answer",
    "lloyd",
    "merit",
    "normalize",
    "observed_distances",
    "overlap",
    "partial_fit",
    "predict_proba",
    "shape_features",
    "strays",
    "trajectory_posteriors",
    "trapezoid_weights",
    "two_sample_test",
]
