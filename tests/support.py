import json
import os
import re
import subprocess
import sys
import textwrap
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import fmk

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
HALVES = np.repeat([0, 1], 100)

cut_short = pytest.mark.filterwarnings("ignore:the search was cut short")
groups_named = pytest.mark.filterwarnings("ignore:trim has (kept a small|left out a tight) group")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's process state")


def model(k=2, **params):
    """A quick, seeded model."""
    n_init = 3 if isinstance(params.get("init", ""), str) else 1
    return fmk.FunctionalKMeans(k, **{"p": 10.0, "n_init": n_init, "random_state": 0, **params})


def curves(n, n_points, n_channels=1, k=3, separation=0.4, seed=0):
    data = fmk.datasets.make_curves(
        n, n_points, n_channels, k, separation=separation, random_state=seed
    )
    return data.X


def shifted(n, n_points=96, seed=0):
    """A smooth bump or a short burst, at a random time; and which of the two."""
    rng, classes = np.random.default_rng(seed), np.arange(n) % 2
    lag = np.linspace(0, 1, n_points) - rng.uniform(0.25, 0.75, (n, 1))
    pulses = np.exp(-((lag / 0.04) ** 2)) * np.cos(100 * lag * classes[:, np.newaxis])
    return pulses + rng.normal(0, 0.02, pulses.shape), classes


def uneven_grid(n_points, seed=0):
    return np.cumsum(np.random.default_rng(seed).uniform(0.2, 2.0, n_points)) / n_points


def same_partition(one, other):
    return fmk.match_labels(one, other).accuracy == 1


def run(*command, env=None, cwd=None, stdin=None, timeout=1200):
    done = subprocess.run(
        list(map(str, command)),
        env={**os.environ, **(env or {})},
        cwd=cwd,
        input=stdin,
        timeout=timeout,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_python(code, *arguments, launcher=(), **options):
    """Run code in a fresh interpreter, and return what it printed."""
    return run(*launcher, sys.executable, "-c", textwrap.dedent(code), *arguments, **options)


def rewrite(path, changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (members | changes).items():
            archive.writestr(name, data)


def edit_metadata(path, **changes):
    with zipfile.ZipFile(path) as archive:
        metadata = json.loads(archive.read("metadata.json"))
    rewrite(path, {"metadata.json": json.dumps(metadata | changes)})


def with_gaps(X, share=0.2, in_a_block=False, seed=0):
    """A copy in which this share of each curve's points is NaN."""
    X, rng, n_points = np.array(X), np.random.default_rng(seed), X.shape[1]
    count = round(share * n_points)
    for curve in X:
        start = rng.integers(n_points - count + 1)
        curve[
            np.arange(start, start + count) if in_a_block else rng.permutation(n_points)[:count]
        ] = np.nan
    return X


def index(classes, labels):
    return adjusted_rand_score(classes, labels)


def holds_for_nine_seeds_of_ten(check, warning=None):
    """`check(seed)` says whether the right result came. Any warning but this one is wrong."""

    def holds(seed):
        result, said = warnings_of(check, seed)
        return result and all(warning and re.search(warning, line) for line in said.splitlines())

    failed = [seed for seed in range(10) if not holds(seed)]
    assert len(failed) <= 1, f"wrong for the seeds {failed}: {warnings_of(check, failed[0])}"


def warnings_of(function, *arguments, **keywords):
    """The function's result, and the text of all the warnings that it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **keywords)
    return result, "\n".join(str(one.message) for one in caught)


def sentences(result):
    """A printed summary on one line."""
    return " ".join(str(result).split())
