"""fmk beside fmk.reference, to convergence from one start: `pytest benchmarks`."""

import pytest

import fmk

from .workloads import P

SIZES = {"small": (100, 150, 2, 2), "wide": (200, 512, 4, 3), "tall": (10_000, 50, 2, 8)}


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("algorithm", ["lloyd", "hartigan"])
@pytest.mark.parametrize("who", ["fmk", "reference"])
def test_fit(benchmark, size, algorithm, who):
    X, k = fmk.datasets.make_curves(*SIZES[size], random_state=0).X, SIZES[size][-1]
    params = {"p": P, "algorithm": algorithm, "init": X[:k]}
    fits = {
        "fmk": lambda: fmk.FunctionalKMeans(k, **params).fit(X).inertia_,
        "reference": lambda: fmk.reference.fit(X, k, **params).inertia,
    }
    expected = fits["reference" if who == "fmk" else "fmk"]()
    benchmark.group = f"{size}, {algorithm}"
    benchmark.extra_info["objective"] = benchmark(fits[who])
    assert benchmark.extra_info["objective"] == pytest.approx(expected, rel=1e-9)
