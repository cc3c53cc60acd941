"""Opens a saved model of either kind."""

from typing import Any

from .._model import archive
from .._model.loading import fit_in, parameters_in
from .._model.members import opened_members
from .._model.migration import upgrade_members
from .._runtime.blas import serial_blas
from .._trajectories.storage import mixture_in
from .kmeans import FunctionalKMeans
from .trajectory_mixture import TrajectoryMixture


@serial_blas()
def load(path: archive.Target) -> Any:
    """Read a saved model. No code from the file is ever run.

    Parameters
    ----------
    path : str, path or binary file object
        A file that this release of fmk, or an earlier one, wrote. A file object is read from its
        position to its end.

    Returns
    -------
    FunctionalKMeans or TrajectoryMixture
        The fitted model, with its parameters and attributes.

    See Also
    --------
    FunctionalKMeans.save, TrajectoryMixture.save : Write the file.

    Examples
    --------
    >>> X = fmk.datasets.make_curves(random_state=0).X
    >>> fmk.FunctionalKMeans(3, p=10.0).fit(X).save("model.fmk")
    >>> fmk.load("model.fmk").cluster_centers_.shape
    (3, 150)
    """
    with opened_members(path) as (metadata, arrays):
        estimator: Any
        if metadata["format"] == archive.TRAJECTORY_FORMAT:
            mixture = mixture_in(metadata, arrays)
            estimator = TrajectoryMixture(**parameters_in(metadata, arrays))
            estimator.__fmk_hold__(mixture)
        else:
            upgrade_members(metadata, arrays)
            estimator = FunctionalKMeans(**parameters_in(metadata, arrays))
            estimator.__fmk_hold__(fit_in(metadata, arrays))
    return estimator
