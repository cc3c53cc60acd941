"""A cohort paper's analysis: the number of clusters, the tables, the picture, and an outcome."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fmk

# These 600 simulated subjects have a row for each visit, and one later outcome each.
table = pd.read_csv(Path(__file__).parents[1] / "tests" / "fixtures" / "cohort.csv")
true_class = table.groupby("id")["true_class"].first()
outcome = true_class + np.random.default_rng(0).normal(size=len(true_class))

visits = fmk.trajectories(table, "id", "time", "y", covariates=["sex", "dose", "score"])
model = fmk.TrajectoryMixture(
    range(1, 5),
    n_basis=2,
    random_effects="slope",
    variances="auto",
    adjust_for=["sex", "dose"],
    membership=["sex", "score"],
    random_state=0,
).fit(visits)

columns = ["n_clusters", "variances", "bic", "entropy", "smallest_cluster", "chosen"]
print(pd.DataFrame(model.selection_)[columns].sort_values("bic").head(), end="\n\n")
print(fmk.describe(model, visits), end="\n\n")
print(fmk.distal_outcome(model, visits, outcome))
fmk.plot.trajectories(model, visits)
plt.savefig(sys.argv[1] if len(sys.argv) > 1 else "cohort.png")
