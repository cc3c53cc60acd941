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
# A quartic in four variables: each term is a product of four of 1 and the variables.
_TERMS = np.array(list(combinations_with_replacement(range(5), 4)))
_COEFFICIENTS = np.array(
    [
        *(0.1708410, 0.3328668, 0.0938978, -0.3353050, 0.5283232, 0.0425352, 0.1315479),
        *(-0.2829780, 0.2316806, -0.0528905, -0.1596109, 0.2210993, 0.2199043, -0.4810162),
        *(0.2185399, 0.0013585, 0.0501224, 0.0080972, -0.0458643, -0.0186691, -0.1513792),
        *(0.0837691, 0.0762318, -0.1338068, 0.0956609, -0.0111320, 0.0667531, -0.0006137),
        *(0.0526035, -0.1075739, 0.1079913, -0.0475799, 0.1321638, -0.0964446, 0.0105136),
        *(-0.0005501, -0.0100457, 0.0018726, -0.0018711, 0.0427913, -0.0178536, 0.0557828),
        *(-0.0043621, 0.0105509, -0.0020125, -0.0541538, 0.0201876, -0.1345439, 0.0214879),
        *(0.0068046, -0.0809984, -0.0055551, 0.0146416, -0.0159006, 0.0023737, 0.0233498),
        *(-0.0111236, 0.0967750, -0.0057280, -0.0454689, 0.1278829, -0.0056966, 0.0186759),
        *(-0.0519304, 0.0594464, 0.0032265, -0.0104135, 0.0102883, -0.0039172, 0.0014870),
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


def polynomial_terms(rows: Floats) -> Floats:
    factors = np.column_stack([np.ones(len(rows)), np.log(rows.clip(*RANGE))])
    return np.asarray(factors[:, _TERMS].prod(axis=2))


def expected_crowding(rows: Floats) -> Floats:
    return np.asarray((polynomial_terms(rows) @ _COEFFICIENTS).clip(0, 1))


def null_crowding(shares: Floats, n: int, k: int) -> tuple[Floats, Floats]:
    """The expected crowding for each row of variances, and how far a sample strays from it."""
    expected = expected_crowding(variables(shares, n, k))
    return expected, np.sqrt(expected * (1 - expected) / n + _ERROR**2)
