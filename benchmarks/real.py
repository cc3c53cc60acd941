"""The real workloads. Their curves are in the folder that FMK_DATA names, and are never committed."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class RealWorkload:
    name: str
    k: int
    features: str = "values"
    normalizes: bool = False
    """Whether every contender gets z-scored curves."""

    @property
    def path(self):
        return Path(os.environ.get("FMK_DATA", "no folder")) / "large" / f"{self.name}.npz"

    def data(self):
        """The curves, and their classes if they have any."""
        with np.load(self.path) as data:
            X, classes = data["X"].astype(float), data.get("y")
        if self.normalizes:
            X = X - X.mean(axis=1, keepdims=True)
            X /= np.maximum(X.std(axis=1, keepdims=True), 1e-12)
        return X, classes, None


REAL_WORKLOADS = {
    "crop": RealWorkload("crop", 24),
    "mitbih_beats": RealWorkload("mitbih_beats", 5),
    "meters": RealWorkload("meters", 6, normalizes=True),
    "crop, by shape": RealWorkload("crop", 24, "shape"),
    "mitbih_beats, by shape": RealWorkload("mitbih_beats", 5, "shape"),
}
