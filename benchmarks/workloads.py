"""The synthetic workloads."""

from dataclasses import dataclass

import fmk
from tests.distance.heartbeats import heartbeats

P = 100.0


@dataclass(frozen=True)
class Workload:
    shape: tuple[int, int, int]
    k: int
    n_init: int
    separation: float
    features: str = "values"
    normalize: str | None = None

    def data(self, scale=1):
        n, n_points, n_channels = self.shape
        return fmk.datasets.make_curves(
            scale * n, n_points, n_channels, self.k, separation=self.separation, random_state=0
        )

    def curves(self, scale=1):
        return self.data(scale)[0]

    def model(self, **params):
        n_init = self.n_init if isinstance(params.get("init", ""), str) else 1
        defaults = {"p": P, "algorithm": "lloyd", "n_init": n_init, "random_state": 0}
        return fmk.FunctionalKMeans(self.k, **{**defaults, **params})


class Heartbeats(Workload):
    def data(self, scale=1):
        n, n_points, n_leads = self.shape
        return *heartbeats(scale * n, n_points, n_leads, self.k), None


# It is for default fits alone. At a given p, its exact distance takes half a minute.
HEARTBEATS = Heartbeats((10_000, 1_000, 12), k=4, n_init=10, separation=0)
WORKLOADS = {
    "small": Workload((100, 150, 2), k=2, n_init=10, separation=0.5),
    "wide": Workload((700, 1024, 8), k=3, n_init=10, separation=0.3),
    "tall": Workload((100_000, 150, 2), k=8, n_init=10, separation=1.0),
    "overlap": Workload((20_000, 150, 2), k=8, n_init=10, separation=0.3),
    "many": Workload((100_000, 128, 1), k=256, n_init=1, separation=1.0),
    "square": Workload((3_000, 512, 4), k=5, n_init=10, separation=0.5),
    "long": Workload((10_000, 1_000, 1), k=4, n_init=10, separation=0.5),
    "daily": Workload((300_000, 24, 1), k=10, n_init=10, separation=1.0),
    "medium": Workload((2_250, 131, 1), k=14, n_init=10, separation=0.7),
    "year": Workload((365, 48, 1), k=4, n_init=10, separation=1.0),
    "huge": Workload((1_000_000, 96, 1), k=12, n_init=10, separation=1.0),
    "faint": Workload((120_000, 24, 1), k=8, n_init=10, separation=0.4),
}
