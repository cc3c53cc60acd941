"""Simulated cohorts, whose subjects have a random level and slope about their cluster's curve."""

from typing import NamedTuple

import numpy as np

import fmk

SHAPES = [
    lambda t: 20 + 0 * t,
    lambda t: 17 + 0.9 * t,
    lambda t: 19 + 5 * np.sin(np.pi * t / 10),
    lambda t: 24 - 7 / (1 + np.exp(5 - t)),
]
LEVEL, SLOPE, NOISE = 1.5, 0.15, 1.0


class Cohort(NamedTuple):
    table: dict
    classes: np.ndarray
    k: int

    def visits(self):
        return fmk.trajectories(self.table, "id", "time", "value")

    def true_labels(self):
        """Those of the model that made the subjects."""
        visits = self.visits()
        times, values = (
            np.split(part, visits.ends[1:-1]) for part in (visits.times, visits.values)
        )
        # The first k coefficients pick a cluster's shape, and the last two are the random ones.
        designs = [np.array([*(f(t) for f in SHAPES[: self.k]), t**0, t]).T for t in times]
        loadings = np.vstack([np.zeros((self.k, 2)), np.diag([LEVEL, SLOPE])])
        model = np.full(self.k, 1 / self.k), np.eye(self.k, self.k + 2), loadings
        noises = [NOISE**2] * len(times)
        return fmk.reference.trajectory_posteriors(designs, values, noises, *model)[1].argmax(
            axis=1
        )


def cohort(n=500, k=3, visits=(3, 8), dropout=False, seed=0):
    rng = np.random.default_rng(seed)
    classes, counts = rng.integers(k, size=n), rng.integers(visits[0], visits[1] + 1, n)
    ids = np.arange(n).repeat(counts)
    lasts = rng.uniform(3, 14, n).clip(max=10) if dropout else np.full(n, 10.0)
    times = rng.random(ids.size) * lasts[ids]
    values = np.choose(classes[ids], [shape(times) for shape in SHAPES[:k]])
    values += rng.normal(0, LEVEL, n)[ids] + rng.normal(0, SLOPE, n)[ids] * times
    values += rng.normal(0, NOISE, ids.size)
    return Cohort({"id": ids, "time": times, "value": values}, classes, k)


TRUE_EFFECTS = {"sex": 1.0, "dose": 0.8}
TRUE_LOG_ODDS = {"sex": [-0.8, 0.5, 0.0], "score": [-0.6, 0.4, 0.0]}


def cohort_with_covariates(n=600, seed=0):
    """With the parameters of fixtures/cohort.csv. Returns the visits, and each subject's class."""
    rng = np.random.default_rng(seed)
    sex, score = rng.integers(2, size=n), rng.normal(size=n)
    log_odds = [0.7, 0.1, 0.0] + np.column_stack([sex, score]) @ list(TRUE_LOG_ODDS.values())
    classes = (log_odds + rng.gumbel(size=(n, 3))).argmax(axis=1)
    effects = rng.multivariate_normal([0, 0], [[1.96, 0.056], [0.056, 0.04]], n)
    scales = np.array([[0.6], [1.5], [1.0]])
    lines = np.array([[27, -0.1], [25, -1.3], [21, 0.3]])[classes] + scales[classes] * effects
    ids = np.arange(n).repeat(rng.integers(3, 9, n))
    table = {"id": ids, "time": rng.uniform(0, 8, ids.size), "sex": sex[ids], "score": score[ids]}
    table["dose"] = rng.normal(size=ids.size)
    table["y"] = rng.normal(lines[ids, 0] + lines[ids, 1] * table["time"])
    table["y"] += sum(effect * table[name] for name, effect in TRUE_EFFECTS.items())
    return fmk.trajectories(table, "id", "time", "y", covariates=["sex", "score", "dose"]), classes
