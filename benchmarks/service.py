"""A model in service: drift's false alarms, its power and its cost, and that of a warm start."""

import argparse
import copy
import warnings
from itertools import compress, product

import numpy as np

import fmk
from tests.service.batches import CHANGES, KINDS, Source
from tests.support import with_gaps

from .real import REAL_WORKLOADS
from .report import print_machine, print_table
from .tasks import compare
from .workloads import WORKLOADS

SIZES = (100, 1_000, 10_000, 100_000)
REAL_SIZES = (100, 100, 100, 300, 300, 1_000, 1_000, 4_000)
OPTIONS = {"trim": "auto", "missing": "observed", "invalid": "skip"}
HEADER = ["task", "seconds", "yardstick", "seconds", "ratio"]


def alarms(kind, seed):
    source = Source(kind, seed)
    model = source.model()
    batches = [*((size, size) for size in SIZES), *((1000, 1, change) for change in CHANGES)]
    return [fmk.drift(model, source.draw(*batch)).has_drifted for batch in batches]


def cost_of_drift(name, model, X):
    return compare(name, lambda: fmk.drift(model, X), "predict", lambda: model.predict(X), 3, 3)


def costs():
    for kind in KINDS:
        source = Source(kind, 0)
        for size in SIZES[1::2]:
            yield cost_of_drift(f"drift, {kind}, {size:,}", source.model(), source.draw(size, 1))
    X = WORKLOADS["tall"].curves()
    plain, skipping = (
        WORKLOADS["tall"].model(invalid=how).fit(X[:5000]) for how in ("raise", "skip")
    )
    yield cost_of_drift("drift, the tall workload", plain, X)
    yield compare("skip", lambda: skipping.predict(X), "predict", lambda: plain.predict(X), 5, 5)


def meters():
    with np.load(REAL_WORKLOADS["meters"].path) as data:
        X, is_early = data["X"], data["day"] < data["day"].min() + 28
    old = fmk.FunctionalKMeans(6, normalize="zscore", random_state=0).fit(X[is_early])
    later = X[~is_early]

    def refit(is_warm):
        return lambda: copy.copy(old).set_params(warm_start=is_warm).fit(later)

    yield cost_of_drift("drift, meters", old, later)
    yield compare("warm start, meters", refit(True), "fresh fit", refit(False), 5, 3)


def real_alarms(name, options, seed):
    """Whether `drift` raises an alarm on random batches of the curves that a fit has not seen."""
    work, rng = REAL_WORKLOADS[name], np.random.default_rng(seed)
    X = rng.permutation(work.data()[0])[:10_000]
    if "missing" in options:
        X[::3] = with_gaps(X[::3], 0.2, True, seed)
    if "invalid" in options:
        X[rng.random(len(X)) < 0.03] = np.nan
    training, *batches = np.split(rng.permutation(X), np.cumsum([3000, *REAL_SIZES]))[:-1]
    model = fmk.FunctionalKMeans(work.k, normalize=work.normalize, random_state=seed, **options)
    model.fit(training)
    return [fmk.drift(model, batch).has_drifted for batch in batches]


def report_real_alarms(seeds):
    rows = []
    for name, *switches in product(("meters", "crop"), *[(False, True)] * len(OPTIONS)):
        options = dict(compress(OPTIONS.items(), switches))
        found = np.array([real_alarms(name, options, seed) for seed in seeds])
        rows.append([name, ", ".join(options), found.sum(), found.size])
    print_table(["curves", "options", "alarms", "batches"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    warnings.simplefilter("ignore", UserWarning)
    print_machine()
    print_table(HEADER, [*costs(), *(meters() if REAL_WORKLOADS["meters"].path.exists() else [])])
    if seeds:
        shares = {kind: np.mean([alarms(kind, seed) for seed in seeds], axis=0) for kind in KINDS}
        rows = [[kind, *(f"{share:.0%}" for share in shares[kind])] for kind in KINDS]
        print_table(["alarms", *(f"no change, {size:,}" for size in SIZES), *CHANGES], rows)
    if seeds and REAL_WORKLOADS["meters"].path.exists():
        report_real_alarms(seeds[:10])
