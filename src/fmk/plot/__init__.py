"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes.

They need matplotlib, which is imported on first use.
"""

from ._alignment import alignment
from ._choices import p_evidence, p_sweep, replications, selection
from ._clusters import clusters, silhouettes
from ._descriptions import profiles, separation
from ._drift import drift
from ._scatter import scatter
from ._trajectories import trajectories
from ._tree import tree

__all__ = [
    "alignment",
    "clusters",
    "drift",
    "p_evidence",
    "p_sweep",
    "profiles",
    "replications",
    "scatter",
    "selection",
    "separation",
    "silhouettes",
    "trajectories",
    "tree",
]
