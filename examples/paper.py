"""Rerun the experiments of Martino, Ghiglietti, Ieva and Paganoni (arXiv:1708.00386)."""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from fdars.datasets import load_growth

import fmk

# The paper runs Lloyd's algorithm once, from random curves.
PAPER_SEARCH = {"algorithm": "lloyd", "init": "random", "n_init": 1}
CONVENTIONS = ("gmfd", "exact")
# The share correct that the paper reports for L2, truncated, the small p and the large p.
PUBLISHED = {
    "i": (0.763, 0.768, 0.770, 0.741),
    "ii": (0.544, 0.540, 0.539, 0.825),
    "iii": (0.877, 0.875, 0.881, 0.835),
    "iv": (0.550, 0.551, 0.547, 0.921),
    "growth": (0.645, 0.634, 0.645, 0.871),
    "ecg": (0.823, 0.814, 0.883, 0.731),
}


class Study:
    """One data set, or one simulation, and the files written about it."""

    def __init__(self, name, draw, folder, ps=(1e-2, 1e8), silhouette_p=None):
        self.name, self.draw, self.folder, self.silhouette_p = name, draw, folder, silhouette_p
        self.distances = {
            "L2": {"metric": "l2"},
            "truncated": {"metric": "truncated"},
            **{f"p = {p:.0e}": {"p": p} for p in ps},
        }

    def replicate(self, count):
        """Each method's matches, over fresh draws or, for real data, over fresh starts."""
        methods = {
            (convention, name): {"convention": convention, **distance, **PAPER_SEARCH}
            for convention in CONVENTIONS
            for name, distance in self.distances.items()
        }
        methods["fmk", "defaults"] = {}
        matches = {method: [] for method in methods}
        for seed in range(count):
            X, y, grid = self.draw(seed)
            for method, params in methods.items():
                model = fmk.FunctionalKMeans(len(set(y)), grid=grid, random_state=seed, **params)
                matches[method].append(fmk.match_labels(y, model.fit_predict(X)))
        return matches

    def write_confusion(self, matches):
        lines = [f"# {self.name}: confusion tables, as mean (standard deviation)"]
        for method, runs in matches.items():
            tables, correct = np.array([m.confusion for m in runs]), [m.accuracy for m in runs]
            header = ["class", *(f"cluster {i}" for i in range(tables.shape[2]))]
            lines += ["", f"## {', '.join(method)}: {spread(correct, 3)} correct", ""]
            lines += [row(header), row(["---"] * len(header))]
            for name, counts in zip(runs[0].classes, tables.transpose(1, 2, 0), strict=True):
                lines.append(row([name, *(spread(cell, 1) for cell in counts)]))
        (self.folder / f"{self.name}-confusion.md").write_text("\n".join(lines) + "\n")

    def summary(self, matches):
        correct = {method: np.mean([m.accuracy for m in runs]) for method, runs in matches.items()}
        for name, published in zip(self.distances, PUBLISHED[self.name], strict=True):
            ours = (correct[convention, name] for convention in CONVENTIONS)
            default = f"{correct['fmk', 'defaults']:.3f}" if name == "L2" else ""
            yield row([self.name, name, *(f"{x:.3f}" for x in (published, *ours)), default])

    def draw_figures(self, matches):
        boxes = {"\n".join(name): [m.accuracy for m in runs] for name, runs in matches.items()}
        self.save("boxes", fmk.plot.replications(boxes, ax=new_axes(10)))
        X, y, grid = self.draw(0)
        params = {"n_clusters": len(set(y)), "grid": grid, "random_state": 0}
        model = fmk.FunctionalKMeans(**params).fit(X)
        self.save("clusters", fmk.plot.clusters(model, X))
        self.save("evidence", fmk.plot.p_evidence(model))
        for convention in CONVENTIONS:
            sweep = fmk.sweep_p(X, np.logspace(-4, 8, 25), y, convention=convention, **params)
            self.save(f"sweep-{convention}", fmk.plot.p_sweep(sweep))
        if self.silhouette_p:
            params = {"p": self.silhouette_p, "convention": "gmfd", "grid": grid, "random_state": 0}
            chosen = fmk.select_k(X, range(2, 6), **params)
            print(f"{self.name}: silhouettes {chosen.scores.round(3)} pick k = {chosen.best_k}")
            for k, fitted in zip(chosen.k_values, chosen.models, strict=True):
                self.save(f"silhouettes-{k}", fmk.plot.silhouettes(fitted, X))

    def save(self, subject, axes):
        figure = np.ravel(axes)[0].figure
        figure.suptitle(f"{self.name}: {subject}")
        figure.savefig(self.folder / f"{self.name}-{subject}.png", dpi=110)
        plt.close(figure)


def new_axes(width):
    return plt.subplots(figsize=(width, 4), layout="constrained")[1]


def row(cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def spread(values, digits):
    return f"{np.mean(values):.{digits}f} ({np.std(values, ddof=1):.{digits}f})"


def studies(args):
    for case in ("i", "ii", "iii", "iv"):
        yield Study(
            case, lambda s, c=case: fmk.datasets.make_paper_case(c, random_state=s), args.out
        )
    ages, heights, children = load_growth(return_fdata=False)
    yield Study("growth", lambda _: (heights, children["sex"], ages), args.out, silhouette_p=1e8)
    if args.ecg:
        with np.load(args.ecg) as file:
            ecg = file["X"], file["y"], file["grid"]
        yield Study("ecg", lambda _: ecg, args.out, ps=(1e-4, 1e4), silhouette_p=1e-4)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ecg", type=Path, help="an .npz with X (curves, points, leads), y, grid")
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument("--ecg-replications", type=int, default=10)
    parser.add_argument("--out", type=Path, default=Path("results/paper"))
    args = parser.parse_args()
    if min(args.replications, args.ecg_replications) < 2:
        parser.error("a standard deviation needs at least 2 replications")
    args.out.mkdir(parents=True, exist_ok=True)
    # The paper's large p does make the curves equidistant: that is one of the findings.
    warnings.filterwarnings("ignore", ".*nearly equidistant")

    lines = [row(["data", "distance", "published", *CONVENTIONS, "defaults"]), row(["---"] * 6)]
    for study in list(studies(args)):
        matches = study.replicate(
            args.ecg_replications if study.name == "ecg" else args.replications
        )
        study.write_confusion(matches)
        study.draw_figures(matches)
        lines += study.summary(matches)
    (args.out / "summary.md").write_text("\n".join(lines) + "\n")
    print(*lines, f"\nThe confusion tables and the figures are in {args.out}.", sep="\n")


if __name__ == "__main__":
    main()
