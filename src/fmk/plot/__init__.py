"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes.

They need matplotlib, which is imported on first use.
"""

from ._alignment import alignment
from ._choices import p_evidence, p_sweep, replications, selection
from ._clusters import clusters, silhouettes
from ._descriptions import profiles, separation

__all__ = [
    "alignment",
    "clusters",
    "p_evidence",
    "p_sweep",
    "profiles",
    "replications",
    "selection",
    "separation",
    "silhouettes",
]
