"""Signs that a fit ran, but is unlikely to be what the user wanted.

Each is kept with the fit, where `fmk.describe` finds it, and is also given as a warning.
"""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._data.ragged import RaggedCurves
from .._distance.spectrum import effective_dimension
from .._model.fit import Diagnosis
from .._model.model import Model
from .._outliers.groups import small_clusters
from .._runtime.types import Array
from .._runtime.warn import ClusterWarning, InputWarning, warn
from .._search.centres import Clusters
from .choosing import Decision
from .input_diagnoses import input_diagnoses, means_near_zero
from .outlier_diagnoses import listed, numbers_of, outlier_diagnoses
from .plan import Plan
from .preparing import Prepared

# A curve is short if the median one is this many times as long.
_SHORT = 3
# Any other kind is a ClusterWarning. Real curves so often have a close rival that a warning would
# be noise, and only `describe` tells of it.
_CATEGORIES: dict[str, type[Warning] | None] = {
    "close rival": None,
    **dict.fromkeys(["cut short", "empty clusters"], ConvergenceWarning),
    **dict.fromkeys(["unequal channels", "mostly missing", "means near zero"], InputWarning),
    **dict.fromkeys(["uneven grid", "starts without shape", "unlike the fit"], InputWarning),
    **dict.fromkeys(["doubtful visits", "subjects without values"], InputWarning),
    **dict.fromkeys(
        ["gross outliers", "many outliers", "flat curves", "missing code"], InputWarning
    ),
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
        _short_curves(clusters, prepared, plan),
    ]
    # Curves that normalising has spoilt look like outliers, but those are not the cause.
    if spoilt := means_near_zero(prepared, plan):
        found.append(spoilt)
    else:
        found += outlier_diagnoses(model, clusters.labels, outliers, prepared, decision)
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


def _short_curves(clusters: Clusters, prepared: Prepared, plan: Plan) -> Diagnosis | None:
    """A short curve has few positions to count, so its features are noisy and lie far out."""
    if not (plan.features.takes_any_length and plan.finds_clusters):
        return None
    curves = prepared.sample.load(prepared.sample_size)
    labels = clusters.labels[prepared.sample.positions(prepared.sample_size)]
    is_small = small_clusters(labels, plan.n_clusters)
    if not (isinstance(curves, RaggedCurves) and is_small.any()):
        return None
    lengths = np.diff(curves.samples()[1])
    is_short = _SHORT * lengths <= np.median(lengths)
    n_short, n_members = (np.bincount(labels, w, plan.n_clusters) for w in (is_short, None))
    is_theirs = is_small & (2 * n_short > n_members)
    if not (named := is_short & is_theirs[labels]).any():
        return None
    return Diagnosis(
        "short curves",
        f"a few short curves have taken a cluster of their own: the curves at "
        f"{listed(numbers_of(curves)[named].tolist())}, whose length is at most "
        f"{lengths[named].max()} points where the median is {np.median(lengths):.0f}. Their shape "
        "features are mostly noise; leave them out, and predict their clusters afterwards",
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
