"""A service that gets a batch of curves every hour: load, predict, flag, update, save."""

import tempfile
from pathlib import Path

import numpy as np

import fmk


def handle(batch, path):
    model = fmk.load(path)
    labels = model.predict(batch)
    is_broken = model.is_outlier(batch)
    is_doubtful = ~is_broken & (model.predict_proba(batch).max(axis=1) < 0.9)
    model.partial_fit(batch)  # broken curves move no centre
    model.save(path)  # whole or not at all, so a reader never meets half a file
    return labels, is_broken, is_doubtful


if __name__ == "__main__":
    X = fmk.datasets.make_curves(2_000, 48, n_clusters=3, separation=2, random_state=0).X
    history, *hours = np.split(X, 4)
    hours[1][7, 20] = -999
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.fmk"
        fmk.FunctionalKMeans(3, trim="auto", decay=0.1, random_state=0).fit(history).save(path)
        for hour, batch in enumerate(hours):
            labels, is_broken, is_doubtful = handle(batch, path)
            print(
                f"hour {hour}: sizes {np.bincount(labels)}, {is_doubtful.sum()} doubtful, "
                f"broken {np.flatnonzero(is_broken)}"
            )
