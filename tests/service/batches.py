"""Sources of curves whose distribution is known, and the ways in which a batch can change."""

from typing import NamedTuple

import numpy as np

import fmk

from ..support import with_gaps

# The number of training curves, the number of points, and the model's parameters.
KINDS = {
    "tall": (3000, 24, {}),
    "wide": (200, 600, {}),
    "shape": (600, 48, {"features": "shape"}),
    "gaps": (1500, 24, {"missing": "observed"}),
    "skewed": (3000, 24, {}),
}
CHANGES = ("new cluster", "vanished cluster", "gain", "moved centre")


class Source(NamedTuple):
    kind: str
    seed: int

    def draw(self, n, number, change=None):
        """Three bumps of different widths on a common level, with smooth and white noise."""
        rng, times = (
            np.random.default_rng([self.seed, number]),
            np.linspace(0, 1, KINDS[self.kind][1]),
        )
        places, widths = np.array([[0.25, 0.5, 0.75, 0.9], [0.05, 0.1, 0.2, 0.03]])[..., np.newaxis]
        centres = 5 + 3 * np.exp(-(((times - places) / widths) ** 2))
        shares = {"new cluster": [0.36, 0.315, 0.225, 0.1], "vanished cluster": [0.55, 0.45, 0, 0]}
        classes = rng.choice(4, n, p=shares.get(change, [0.4, 0.35, 0.25, 0]))
        waves = np.cos(np.pi * np.arange(6)[:, np.newaxis] * times) / np.arange(2, 8)[:, np.newaxis]
        noise = 0.5 * rng.normal(size=(n, 6)) @ waves + rng.normal(0, 0.1, (n, times.size))
        if self.kind == "skewed":
            noise = np.expm1(1.5 * noise) / 1.5
        X = centres[classes] + noise
        if change == "moved centre":
            X[classes == 0] += noise.std() * 2**0.5 * np.sin(4 * np.pi * times)
        X *= 1.2 if change == "gain" else 1
        return with_gaps(X, seed=number) if self.kind == "gaps" else X

    def model(self):
        n, _, params = KINDS[self.kind]
        return fmk.FunctionalKMeans(3, random_state=self.seed, **params).fit(self.draw(n, 0))
