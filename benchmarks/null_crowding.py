"""Fits the formula for the nulls' crowding to simulated spectra, and checks it on others."""

import argparse
from itertools import combinations_with_replacement

import numpy as np
from joblib import Parallel, delayed

from fmk._runtime.blas import serial_blas
from fmk._runtime.native import core

# The least and the greatest value of each variable, as in the kernel's null_crowding.hpp.
RANGE = np.array([[1, 1, 8, 2], [700, 500, 2048, 128]])
# A null's crowding is averaged over samples that hold about this many curves together.
CURVES_A_CASE = 2000


def log_uniform(rng, least, most):
    return np.exp(rng.uniform(np.log(least), np.log(most)))


def draw_spectrum(rng, n):
    """A sample's eigenvalues, where the true ones decay as a power or geometrically, over noise."""
    ranks = np.arange(1, round(log_uniform(rng, 2, 1000)) + 1)
    if rng.random() < 0.7:
        variances = ranks ** -rng.uniform(0, 3)
    else:
        variances = np.exp(-ranks / log_uniform(rng, 0.5, 30))
    rows = rng.standard_normal((n, ranks.size)) * np.sqrt(variances + log_uniform(rng, 1e-7, 1e-2))
    rows -= rows.mean(axis=0)
    products = rows @ rows.T if n < ranks.size else rows.T @ rows
    return np.linalg.eigvalsh(products)[::-1][: n - 1]


def gaussian_scores(n_components, n, rng):
    """Centred, orthonormal rows of Gaussian noise."""
    columns = rng.standard_normal((n, n_components))
    return np.linalg.qr(columns - columns.mean(axis=0))[0].T.astype(np.float32, order="C")


@serial_blas()
def simulate(seed):
    """For a few p and k: the formula's variables, the mean crowding, and the kernel's estimate."""
    rng = np.random.default_rng(seed)
    n = round(log_uniform(rng, *RANGE[:, 2]))
    eigenvalues = draw_spectrum(rng, n)
    n_nulls = min(-(-CURVES_A_CASE // n), 20)
    nulls = [gaussian_scores(eigenvalues.size, n, rng) for _ in range(n_nulls)]
    cases = []
    for p in rng.permutation(core.ladder_of_p(eigenvalues, n, False))[:3]:
        # Few clusters are asked for most often, so they are drawn most often.
        k = round(log_uniform(rng, 2, min(n / 2, rng.choice([12, RANGE[1, 3]]))))
        surveys = [
            core.survey(eigenvalues, null, [k], p, 0, False, seed, 1.0, 1, None) for null in nulls
        ]
        shares = surveys[0][1][0]
        crowding, expected = np.mean([measures[0, 1:3] for *_, measures in surveys], axis=0)
        dimension = shares.sum() ** 2 / (shares**2).sum()
        cases.append([dimension, shares.sum() / shares[: k - 1].sum(), n, k, crowding, expected])
    return cases


def polynomial_terms(variables):
    """Each term of the quartic is a product of four of 1 and the variables' logarithms."""
    factors = np.column_stack([np.ones(len(variables)), np.log(variables.clip(*RANGE))])
    return factors[:, list(combinations_with_replacement(range(5), 4))].prod(axis=2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spectra", type=int, default=1600)
    n_spectra = parser.parse_args().spectra
    fitted, held_out = (
        np.concatenate(Parallel(-1)(map(delayed(simulate), seeds)))
        for seeds in (range(n_spectra), range(n_spectra, n_spectra + n_spectra // 4))
    )
    # Clusters of a handful of curves give erratic figures, which must not bend the fit elsewhere.
    weights = np.sqrt(np.minimum(fitted[:, 2] / fitted[:, 3], 25))
    terms = polynomial_terms(fitted[:, :4]) * weights[:, np.newaxis]
    coefficients = np.linalg.lstsq(terms, fitted[:, 4] * weights, rcond=None)[0]
    print("coefficients:", coefficients.round(7).tolist())
    errors = held_out[:, 5] - held_out[:, 4]
    print(f"The formula in the source, on {len(errors)} other cases:")
    print(f"root mean square error {np.sqrt(np.mean(np.square(errors))):.3f}")
    print(f"greatest error {np.abs(errors).max():.3f}")


if __name__ == "__main__":
    main()
