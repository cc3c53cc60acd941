"""The crowding that k-means leaves in a Gaussian sample without clusters, from a fitted formula.

`python -m benchmarks.null_crowding` fits the coefficients to simulated spectra, and prints them.
"""

from itertools import combinations_with_replacement

import numpy as np

from .._distance.spectrum import effective_dimension
from .._runtime.types import Floats

# The least and the greatest value of each of `variables` that was simulated. Beyond them the
# formula is held at its edge.
RANGE = np.array([[1, 1, 8, 2], [700, 500, 2048, 128]])
# The root mean square of the formula's own error, beside that of a sample.
_ERROR = 0.035
# A cubic in four variables: each term is a product of three of 1 and the variables.
_TERMS = np.array(list(combinations_with_replacement(range(5), 3)))
_COEFFICIENTS = np.array(
    [
        *(0.325025, 0.295928, -0.003584, -0.376908, 0.378503, 0.002127, 0.088165),
        *(-0.165933, 0.164821, -0.040282, -0.034039, 0.074254, 0.130299, -0.186872),
        *(0.062955, -0.000284, 0.019076, 0.005205, -0.010967, -0.026825, -0.029139),
        *(-0.018108, 0.018780, -0.030351, 0.014158, 0.013423, 0.008348, 0.043728),
        *(0.007881, -0.029181, 0.053050, -0.012019, 0.025158, -0.018947, 0.004906),
    ]
)


def variables(shares: Floats, n: int, k: int) -> Floats:
    """A row for each row of the components' variances.

    It holds their effective dimension, their sum over the part that k centres can span, n and k.
    """
    unspanned = shares.sum(axis=1) / shares[:, : k - 1].sum(axis=1)
    return np.column_stack(
        [effective_dimension(shares), unspanned, np.full((len(shares), 2), [n, k])]
    )


def cubic_terms(rows: Floats) -> Floats:
    factors = np.column_stack([np.ones(len(rows)), np.log(rows.clip(*RANGE))])
    return np.asarray(factors[:, _TERMS].prod(axis=2))


def expected_crowding(rows: Floats) -> Floats:
    return np.asarray((cubic_terms(rows) @ _COEFFICIENTS).clip(0, 1))


def null_crowding(shares: Floats, n: int, k: int) -> tuple[Floats, Floats]:
    """The expected crowding for each row of variances, and how far a sample strays from it."""
    expected = expected_crowding(variables(shares, n, k))
    return expected, np.sqrt(expected * (1 - expected) / n + _ERROR**2)
