"""Fits the formula for the nulls' crowding to simulated spectra, and checks it on others."""

import argparse

import numpy as np
from fmk._select.ladder import Ladder, ladder_of_p
from fmk._select.null_crowding import RANGE, expected_crowding, polynomial_terms, variables
from fmk._select.trials import run_trial
from joblib import Parallel, delayed

from fmk._runtime.blas import serial_blas
from fmk._select.nulls import gaussian_scores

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


@serial_blas
def simulate(seed):
    """Rows of the formula's variables and the mean crowding, for a few p and k."""
    rng = np.random.default_rng(seed)
    n = round(log_uniform(rng, *RANGE[:, 2]))
    eigenvalues = draw_spectrum(rng, n)
    blank = Ladder(eigenvalues, np.empty((eigenvalues.size, n)), ladder_of_p(eigenvalues, n))
    nulls = [
        Ladder(eigenvalues, gaussian_scores(blank, rng)[: eigenvalues.size], blank.candidates)
        for _ in range(min(-(-CURVES_A_CASE // n), 20))
    ]
    cases = []
    for rung in rng.permutation(len(blank.candidates))[:3]:
        # Few clusters are asked for most often, so they are drawn most often.
        k = round(log_uniform(rng, 2, min(n / 2, rng.choice([12, RANGE[1, 3]]))))
        trials = (run_trial(null, rung, null.gram(rung), k, seed) for null in nulls)
        crowding = np.mean([one.crowding for one in trials])
        cases.append([*variables(blank.shares, n, k)[rung], crowding])
    return cases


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
    terms = polynomial_terms(fitted[:, :-1]) * weights[:, np.newaxis]
    coefficients = np.linalg.lstsq(terms, fitted[:, -1] * weights, rcond=None)[0]
    print("coefficients:", coefficients.round(7).tolist())
    errors = expected_crowding(held_out[:, :-1]) - held_out[:, -1]
    print(f"The formula in the source, on {len(errors)} other cases:")
    print(f"root mean square error {np.sqrt(np.mean(np.square(errors))):.3f}")
    print(f"greatest error {np.abs(errors).max():.3f}")


if __name__ == "__main__":
    main()
