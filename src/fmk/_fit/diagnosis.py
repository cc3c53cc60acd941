"""Warnings about a fit that ran, but is unlikely to be what the user wanted."""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._distance.space import Space
from .._distance.spectrum import effective_dimension
from .._runtime.warn import warn
from .model import Clusters
from .plan import Plan


def warn_if_equidistant(space: Space, n: int, plan: Plan) -> None:
    """n points that spread evenly over n - 1 dimensions are the corners of a simplex."""
    is_given = plan.distance.p is not None and plan.distance.convention == "exact"
    if not (is_given and plan.warns_of_p and space.p and 1 < n - 1 < space.magnitude**2 / 0.9):
        return
    eigenvalues = space.eigenvalues()
    if effective_dimension(eigenvalues / (eigenvalues + 1 / space.p)) > 0.97 * (n - 1):
        warn(
            f"p={space.p:g} leaves the {n} training curves nearly equidistant, so their clusters "
            'are close to arbitrary; lower p, or use p="auto"'
        )


def warn_if_clusters_are_empty(clusters: Clusters, plan: Plan) -> None:
    used = np.zeros(plan.n_clusters, bool)
    used[clusters.labels] = True
    if not used.all():
        cause = (
            "the search was cut short; raise max_iter"
            if clusters.n_iter == plan.max_iter
            else "there are too few distinct curves; ask for fewer clusters"
        )
        warn(
            f"only {used.sum()} of the {used.size} clusters have curves: {cause}",
            ConvergenceWarning,
        )
