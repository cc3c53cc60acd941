"""What gaps cost: the growth curves with a tenth of their interior values removed."""

import numpy as np
from fdars.datasets import load_growth

import fmk

from .report import print_table

N_SEEDS = 20


def main():
    ages, heights, children = load_growth(return_fdata=False)
    results = {"complete": [], "linear": [], "spline": []}
    for seed in range(N_SEEDS):
        gappy = np.array(heights)
        interior = gappy[:, 1:-1]
        removed = np.random.default_rng(seed).choice(
            interior.size, interior.size // 10, replace=False
        )
        interior[np.unravel_index(removed, interior.shape)] = np.nan
        model = fmk.FunctionalKMeans(grid=ages, random_state=seed)
        complete = model.fit_predict(heights)
        for method, rows in results.items():
            X = heights if method == "complete" else fmk.resample(gappy, ages, method=method)
            labels = model.fit_predict(X)
            rows.append([fmk.match_labels(y, labels).accuracy for y in (children["sex"], complete)])
    table = []
    for method, rows in results.items():
        correct, agreed = np.transpose(rows)
        table.append(
            [method, *(f"{x:.3f}" for x in (correct.mean(), correct.min(), agreed.mean()))]
        )
    print_table(["curves", "mean share correct", "lowest", "agreement with complete"], table)


if __name__ == "__main__":
    main()
