"""The crowding that k-means leaves in a Gaussian sample without clusters, from a fitted formula.

`python -m benchmarks.null_crowding` fits the coefficients to simulated spectra, and prints them.
"""

from itertools import combinations_with_replacement

import numpy as np

from .._runtime.types import Floats

# The least and the greatest effective dimension, number of curves and number of clusters that were
# simulated. Beyond them the formula is held at its edge.
RANGE = np.array([[1, 8, 2], [700, 2048, 128]])
# The root mean square of the formula's own error, beside that of a sample.
_ERROR = 0.04
# A cubic in three variables: each term is a product of three of 1 and the variables.
_TERMS = np.array(list(combinations_with_replacement(range(4), 3)))
_COEFFICIENTS = np.array(
    [
        *(0.423365, 0.375247, -0.477282, 0.392543, 0.068686),
        *(-0.226850, 0.145312, 0.154047, -0.155544, 0.027298),
        *(0.006284, -0.018196, -0.001626, 0.027072, -0.015721),
        *(-0.000015, -0.013438, 0.017361, -0.009091, 0.003043),
    ]
)


def cubic_terms(dimensions: Floats, n: int, k: int) -> Floats:
    """A row of the formula's terms for each dimension."""
    variables = np.ones((len(dimensions), 3)) * [0, n, k]
    variables[:, 0] = dimensions
    factors = np.column_stack([np.ones(len(dimensions)), np.log(variables.clip(*RANGE))])
    return np.asarray(factors[:, _TERMS].prod(axis=2))


def null_crowding(dimensions: Floats, n: int, k: int) -> tuple[Floats, Floats]:
    """The expected crowding at each effective dimension, and how far a sample strays from it."""
    expected = (cubic_terms(dimensions, n, k) @ _COEFFICIENTS).clip(0, 1)
    return expected, np.sqrt(expected * (1 - expected) / n + _ERROR**2)
