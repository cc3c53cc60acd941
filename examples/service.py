"""The cycle of a model in service: fit, save, label, watch, refit."""

import tempfile
from pathlib import Path

import numpy as np

import fmk


def fit(history, path):
    model = fmk.FunctionalKMeans(3, trim="auto", invalid="skip", random_state=0)
    model.fit(history).save(path)  # whole or not at all, so a reader never meets half a file


def serve(batch, path):
    """Label a batch, and say whether it still looks like the training curves."""
    model = fmk.load(path)
    labels = model.predict(batch)
    print(f"  sizes {np.bincount(labels[labels >= 0])}, skipped {np.flatnonzero(labels < 0)}")
    print(f"  broken {np.flatnonzero(model.is_outlier(batch))}")
    report = fmk.drift(model, batch)
    for finding in report.findings:
        print(f"  drift: {finding}")
    return report.has_drifted


def refit(recent, path):
    """The clusters follow the recent curves, and keep the numbers that reports depend on."""
    fmk.load(path).set_params(warm_start=True).fit(recent).save(path)


if __name__ == "__main__":
    X = fmk.datasets.make_curves(3_000, 48, n_clusters=3, separation=2, random_state=0).X + 5
    history, *weeks = np.split(X, 5)
    weeks[1][7, 20], weeks[1][9] = -999, np.nan
    weeks[2:] = [1.2 * batch for batch in weeks[2:]]  # new sensors, which read higher
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.fmk"
        fit(history, path)
        for week, batch in enumerate(weeks):
            print(f"week {week}")
            # A real service would first ask a person whether the change is a fault.
            if serve(batch, path):
                refit(batch, path)
                print("  refitted")
