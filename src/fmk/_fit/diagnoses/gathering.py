"""Signs that a fit ran, but is unlikely to be what the user wanted.

Each is kept with the fit, where `fmk.describe` finds it, and is also given as a warning.
"""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._distance.spectrum import effective_dimension
from ..._model.fit import Diagnosis
from ..._model.model import Model
from ..._runtime.types import Array
from ..._runtime.warn import ClusterWarning, InputWarning, warn
from ..._search.centres import Clusters
from ..choosing import Decision
from ..plan import Plan
from ..preparing import Prepared
from .of_input import input_diagnoses
from .of_outliers import outlier_diagnoses

# Any other kind is a ClusterWarning. Real curves so often have a close rival, or a long tail,
# that a warning would be noise, and only `describe` tells of those.
_CATEGORIES: dict[str, type[Warning] | None] = {
    **dict.fromkeys(["close rival", "a long tail"], None),
    **dict.fromkeys(["cut short", "empty clusters"], ConvergenceWarning),
    **dict.fromkeys(["unequal channels", "mostly missing"], InputWarning),
    **dict.fromkeys(["uneven grid", "starts without shape", "unlike the fit"], InputWarning),
    **dict.fromkeys(["doubtful visits", "subjects without values"], InputWarning),
    **dict.fromkeys(["strays", "many outliers", "flat curves"], InputWarning),
}


def diagnose(
    model: Model, clusters: Clusters, outliers: Array | None, prepared: Prepared, decision: Decision
) -> tuple[Diagnosis, ...]:
    plan = decision.plan
    n_kept = prepared.sample.population if outliers is None else int(np.count_nonzero(~outliers))
    found = [
        _cut_short(clusters, plan),
        *decision.diagnoses(),
        _equidistant_curves(model, n_kept, plan),
        *input_diagnoses(prepared, plan),
        _empty_clusters(clusters, plan),
        *outlier_diagnoses(model, clusters.labels, outliers, prepared, plan),
    ]
    return tuple(filter(None, found))


def warn_of(*diagnoses: Diagnosis) -> None:
    for kind, message in diagnoses:
        if category := _CATEGORIES.get(kind, ClusterWarning):
            warn(message, category)


def _cut_short(clusters: Clusters, plan: Plan) -> Diagnosis | None:
    if not clusters.is_cut_short:
        return None
    return Diagnosis(
        "cut short",
        f"the search was cut short at max_iter={plan.search.max_iter}, while labels were still "
        "changing; raise max_iter",
    )


def _equidistant_curves(model: Model, n: int, plan: Plan) -> Diagnosis | None:
    """n points that spread evenly over n - 1 dimensions are the corners of a simplex."""
    space = model.space
    is_given = plan.distance.p and plan.distance.convention == "exact" and plan.warns_of_p
    if not (is_given and space.p and 1 < n - 1 < space.magnitude**2 / 0.9):
        return None
    eigenvalues = space.eigenvalues()
    if effective_dimension(eigenvalues / (eigenvalues + 1 / space.p)) <= 0.97 * (n - 1):
        return None
    return Diagnosis(
        "equidistant curves",
        f"p={space.p:g} leaves the {n} training curves nearly equidistant, so their clusters are "
        'close to arbitrary; lower p, or use p="auto"',
    )


def _empty_clusters(clusters: Clusters, plan: Plan) -> Diagnosis | None:
    n_used = np.count_nonzero(np.bincount(clusters.labels))
    if not plan.finds_clusters or n_used == plan.n_clusters:
        return None
    cause = "there are too few distinct curves; ask for fewer clusters"
    if clusters.n_iter == plan.search.max_iter:
        cause = "the search was cut short; raise max_iter"
    return Diagnosis(
        "empty clusters", f"only {n_used} of the {plan.n_clusters} clusters have curves: {cause}"
    )


def lacks_covariance(model: Model, plan: Plan) -> str | None:
    """What to say if a distance was learnt from curves that do not vary."""
    if model.scatter or (plan.distance.metric == "l2" and not model.features.steps):
        return None
    return (
        "X has 1 sample, or only copies of one curve, and so no covariance to learn the distance "
        'from; pass more curves as X, or use metric="l2" with features="values"'
    )
