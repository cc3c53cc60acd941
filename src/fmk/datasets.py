"""Synthetic curves with known clusters, from the Fourier model of Martino et al."""

from typing import NamedTuple

import numpy as np

from ._runtime.checks import draw_seed, one_of, real_number, whole_number
from ._runtime.threads import spans
from ._runtime.types import Array, Floats, Seed

__all__ = ["Dataset", "make_curves", "make_paper_case"]

_N_TERMS = 100


class Dataset(NamedTuple):
    """Simulated curves, as a named tuple.

    Attributes
    ----------
    X : ndarray of shape (n_curves, n_points) or (n_curves, n_points, n_channels)
        The curves.
    y : ndarray of shape (n_curves,)
        Each curve's true cluster.
    grid : ndarray of shape (n_points,)
        Evenly spaced times on [0, 1].
    """

    X: Floats
    y: Array
    grid: Floats


def make_paper_case(
    case: str, *, n_per_cluster: int = 50, n_points: int = 150, random_state: Seed = None
) -> Dataset:
    """Draw two clusters of curves, as in one of the paper's four simulations.

    Parameters
    ----------
    case : {"i", "ii", "iii", "iv"}
        The clusters' means differ in the first three Fourier terms (i and iii), or in all the
        others (ii and iv). Cases iii and iv have two channels, with a correlation of 0.5.
    n_per_cluster : int, default=50
        The number of curves in each cluster.
    n_points : int, default=150
        The number of points on the grid.
    random_state : int, RandomState or Generator, optional
        Seeds the draw.

    Returns
    -------
    Dataset
        The curves, sorted by cluster, with their clusters and their grid.

    See Also
    --------
    make_curves : Any number of clusters and channels.

    References
    ----------
    Martino, Ghiglietti, Ieva and Paganoni. A k-means procedure based on a Mahalanobis type distance
    for clustering multivariate functional data. arXiv:1708.00386, section 3.

    Examples
    --------
    >>> fmk.datasets.make_paper_case("iii", random_state=0).X.shape
    (100, 150, 2)
    """
    one_of("case", case, ("i", "ii", "iii", "iv"))
    rng = np.random.default_rng(draw_seed(random_state))
    grid = np.linspace(0, 1, whole_number("n_points", n_points, least=2))
    y = np.repeat([0, 1], whole_number("n_per_cluster", n_per_cluster))
    leading = np.arange(_N_TERMS) < 3
    shifts = np.outer(y, leading if case in ("i", "iii") else ~leading)
    terms = _scaled_terms(grid, _N_TERMS)

    noise = rng.standard_normal(shifts.shape)
    first = grid * (1 - grid) + (noise + shifts) @ terms
    if case in ("i", "ii"):
        return Dataset(first, y, grid)
    noise = 0.5 * noise + np.sqrt(0.75) * rng.standard_normal(shifts.shape)
    second = 4 * grid**2 * (1 - grid) + (noise + shifts) @ terms
    return Dataset(np.stack([first, second], axis=-1), y, grid)


def make_curves(
    n_curves: int = 100,
    n_points: int = 150,
    n_channels: int = 1,
    n_clusters: int = 2,
    *,
    separation: float = 1.0,
    noise: float = 0.02,
    random_state: Seed = None,
) -> Dataset:
    """Draw Gaussian clusters of equal size, in random order, with independent channels.

    Parameters
    ----------
    n_curves : int, default=100
        The number of curves.
    n_points : int, default=150
        The number of points on the grid.
    n_channels : int, default=1
        The number of channels. With one, the curves have no axis for it.
    n_clusters : int, default=2
        The number of clusters.
    separation : float, default=1.0
        The spread of the clusters' means, in units of the spread within a cluster.
    noise : float, default=0.02
        The standard deviation of the white noise that is added.
    random_state : int, RandomState or Generator, optional
        Seeds the draw.

    Returns
    -------
    Dataset
        The curves, with their clusters and their grid.

    See Also
    --------
    make_paper_case : The paper's own simulations.

    Examples
    --------
    >>> fmk.datasets.make_curves(30, 20, n_clusters=3, random_state=0).X.shape
    (30, 20)
    """
    rng = np.random.default_rng(draw_seed(random_state))
    grid = np.linspace(0, 1, whole_number("n_points", n_points, least=3))
    terms = _scaled_terms(grid, min(_N_TERMS, n_points - 2))
    shape = (
        whole_number("n_clusters", n_clusters),
        whole_number("n_channels", n_channels),
        len(terms),
    )
    means = real_number("separation", separation) * rng.standard_normal(shape)
    y = rng.permutation(whole_number("n_curves", n_curves)) % n_clusters
    noise = real_number("noise", noise)

    X = np.empty((n_curves, n_points, n_channels))
    for span in spans(n_curves, 4096):
        coefficients = means[y[span]] + rng.standard_normal((len(y[span]), *shape[1:]))
        smooth = (coefficients.reshape(-1, len(terms)) @ terms).reshape(-1, n_channels, n_points)
        X[span] = smooth.swapaxes(1, 2) + noise * rng.standard_normal(X[span].shape)
    return Dataset(X if n_channels > 1 else X[:, :, 0], y, grid)


def _scaled_terms(grid: Floats, count: int) -> Floats:
    """A row for each function of the Fourier basis, times that term's standard deviation."""
    k = np.arange(1, count + 1)[:, np.newaxis]
    waves = np.where(k % 2 == 0, np.sin(k * np.pi * grid), np.cos((k - 1) * np.pi * grid))
    deviations = np.where(k <= 3, (k + 1.0) ** -0.5, 1 / (k + 1.0))
    scaled: Floats = deviations * np.where(k == 1, 1.0, np.sqrt(2) * waves)
    return scaled
