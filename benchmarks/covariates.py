"""The mixture with covariates: its time beside lcmm's, and how far its intervals hold."""

import argparse
import warnings

import numpy as np

import fmk
from tests.trajectories.cohorts import TRUE_EFFECTS, TRUE_LOG_ODDS, cohort_with_covariates
from tests.trajectories.test_covariates import FULL, LCMM, OPTIONS, column, visits_of

from .report import in_turn, print_machine, print_table

LINES = {"n_basis": 2, "random_effects": "slope"}


def fitter(visits, options):
    return lambda seed: fmk.TrajectoryMixture(3, random_state=seed, **LINES, **options).fit(visits)


def report_speed():
    """lcmm's figures are recorded ones, from another machine."""
    fitters = {name: fitter(visits_of(), options) for name, options in OPTIONS.items()}
    seconds, fits = in_turn(fitters, 5)
    rows = []
    for name, options in OPTIONS.items():
        worst = min(fit.log_likelihood_ for fit in fits[name])
        recorded = LCMM[name]["cpu_seconds"], LCMM[name]["log_likelihood"]
        rows.append([", ".join(options), f"{seconds[name]:.2f}", f"{worst:.3f}", *recorded])
    print_table(["options", "seconds", "log-likelihood", "lcmm's seconds", "lcmm's"], rows)
    seconds, _ = in_turn({"full": fitter(cohort_with_covariates(100_000)[0], FULL)}, 3)
    print(f"The fullest model of 100,000 subjects takes {seconds['full']:.1f} s.\n")


def simulated(seed):
    """Whether each interval covers its effect, and two estimates of two differences of 1."""
    visits, classes = cohort_with_covariates(seed=seed)
    fitted = fitter(visits, FULL)(seed)
    clusters = np.array(fmk.match_labels(classes, fitted.labels_).clusters)
    truths = dict(TRUE_EFFECTS)
    for name, log_odds in TRUE_LOG_ODDS.items():
        by_cluster = np.take(log_odds, np.argsort(clusters))
        truths[f"membership: {name}"] = by_cluster[:-1] - by_cluster[-1]
    covers = {
        term: np.mean(
            abs(column(fitted, term) - truth) < 1.96 * column(fitted, term, "standard_error")
        )
        for term, truth in truths.items()
    }
    outcome = np.random.default_rng([seed, 1]).normal(classes)
    by_label = np.bincount(fitted.labels_, outcome) / np.bincount(fitted.labels_)
    corrected = fmk.distal_outcome(fitted, visits, outcome).means
    differences = np.diff([by_label[clusters], corrected[clusters]])
    return covers, differences


def report_simulations(n_cohorts):
    covers, differences = zip(*map(simulated, range(n_cohorts)), strict=True)
    rows = [[term, f"{np.mean([one[term] for one in covers]):.1%}"] for term in covers[0]]
    print_table(["effect", "95% intervals cover"], rows)
    means, errors = np.mean(differences, axis=0), np.std(differences, axis=0) / n_cohorts**0.5
    rows = zip(("by label", "distal_outcome"), means.round(3), errors.round(3), strict=True)
    print_table(["two true differences of 1", "mean estimates", "their errors"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=100)
    n_cohorts = parser.parse_args().cohorts
    warnings.simplefilter("ignore", UserWarning)
    print_machine()
    report_speed()
    report_simulations(n_cohorts)
