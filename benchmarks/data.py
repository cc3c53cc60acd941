"""Labelled curves from a folder of .npz files. Labels only score the fits; no fit sees them."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.metrics import adjusted_rand_score

import fmk


class Labelled(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    grid: np.ndarray | None = None

    def fit(self, seed, **params):
        """With the true k. Shape features take the points as evenly spaced."""
        grid = None if params.get("features") == "shape" else self.grid
        params = {"n_clusters": len(np.unique(self.y)), "grid": grid, **params}
        return fmk.FunctionalKMeans(random_state=seed, **params).fit(self.X)

    def index(self, seed, **params):
        return adjusted_rand_score(self.y, self.fit(seed, **params).labels_)


def folder(text):
    if not any(Path(text).glob("*.npz")):
        raise argparse.ArgumentTypeError(f"{text} has no .npz files")
    return Path(text)


def labelled_files(path):
    """By name. The curves of the UCR archive are z-normalised, as in the published figures."""
    sets = {}
    for file in sorted(path.glob("*.npz")):
        with np.load(file) as data:
            X, y, grid = (
                data["X"].astype(float),
                data.get("y", np.zeros(len(data["X"]))),
                data.get("grid"),
            )
        if path.name == "ucr":
            X = (X - X.mean(axis=1, keepdims=True)) / X.std(axis=1, keepdims=True)
        sets[file.stem] = Labelled(X, y, grid)
    return sets
