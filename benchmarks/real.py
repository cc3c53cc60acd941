"""The real workloads. Their curves are in the folder that FMK_DATA names."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class RealWorkload:
    name: str
    k: int
    features: str = "values"
    normalize: str | None = None
    """With "mean", fmk divides each curve by its mean, and the peers get them divided."""
    stride: int = 1
    """The step between the points that are kept."""

    @property
    def path(self):
        return Path(os.environ.get("FMK_DATA", "no folder")) / "large" / f"{self.name}.npz"

    def data(self):
        """The curves, and their classes if they have any."""
        with np.load(self.path) as data:
            X, classes = data["X"][:, :: self.stride].astype(float), data.get("y")
        return X, classes, None


REAL_WORKLOADS = {
    "crop": RealWorkload("crop", 24),
    "mitbih_beats": RealWorkload("mitbih_beats", 5),
    "meters": RealWorkload("meters", 6, normalize="mean"),
    "crop, short": RealWorkload("crop", 10, stride=3),
    "crop, by shape": RealWorkload("crop", 24, "shape"),
    "mitbih_beats, by shape": RealWorkload("mitbih_beats", 5, "shape"),
}
