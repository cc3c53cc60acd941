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


def covered_effects(fitted, clusters):
    truths = dict(TRUE_EFFECTS)
    for name, log_odds in TRUE_LOG_ODDS.items():
        by_cluster = np.take(log_odds, np.argsort(clusters))
        truths[f"membership: {name}"] = by_cluster[:-1] - by_cluster[-1]
    return {
        f"covers {term}": np.mean(
            (column(fitted, term, "lower") < truth) & (truth < column(fitted, term, "upper"))
        )
        for term, truth in truths.items()
    }


def judged_outcomes(fitted, visits, classes, clusters, rng):
    """The outcome's mean is the class's number. Dropouts are commoner in the later classes."""
    found, is_dropout = {}, rng.random(classes.size) < 0.1 + 0.15 * classes
    for title, gaps in (("complete", 0.0), ("with dropouts", np.where(is_dropout, np.nan, 0))):
        own = fmk.distal_outcome(fitted, visits, rng.normal(classes) + gaps)
        found[f"{title}: covers"] = np.mean(
            (own.lower[clusters] < range(3)) & (own.upper[clusters] > range(3))
        )
        found[f"{title}: a difference of 2"] = np.diff(own.means[clusters]).sum()
        for kind, unrelated in (
            ("normal", rng.normal(size=classes.size)),
            ("5% event", rng.random(classes.size) < 0.05),
        ):
            p_value = fmk.distal_outcome(fitted, visits, unrelated + gaps).p_value
            found[f"{title}: unrelated {kind} rejected"] = p_value < 0.05
    return found


def simulated(seed):
    visits, classes = cohort_with_covariates(seed=seed)
    figures, rng = {}, np.random.default_rng([seed, 1])
    for title, membership in (("membership", FULL["membership"]), ("no membership", ())):
        fitted = fitter(visits, FULL | {"membership": membership, "n_init": 9})(seed)
        clusters = np.array(fmk.match_labels(classes, fitted.labels_).clusters)
        if membership:
            figures |= covered_effects(fitted, clusters)
        outcomes = judged_outcomes(fitted, visits, classes, clusters, rng)
        figures |= {f"{title}, {name}": value for name, value in outcomes.items()}
    return figures


def report_simulations(n_cohorts):
    runs = list(map(simulated, range(n_cohorts)))
    print_table(
        ["figure", "mean"],
        [[name, f"{np.mean([run[name] for run in runs]):.3f}"] for name in runs[0]],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=100)
    n_cohorts = parser.parse_args().cohorts
    warnings.simplefilter("ignore", UserWarning)
    print_machine()
    report_speed()
    report_simulations(n_cohorts)
