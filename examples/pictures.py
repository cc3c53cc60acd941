"""Draws the manual's pictures: python examples/pictures.py docs/pictures"""

import os
import re
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import fmk

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES_WITH_PICTURES = ("tutorial.md", "guide/trajectories.md", "guide/production.md")
GRID, CLASSES = np.linspace(0, 1, 120), np.arange(100) % 2


def bumps(centres, width):
    return np.exp(-(((GRID - np.reshape(centres, (-1, 1))) / width) ** 2))


def notched(rng):
    """Levels and slopes vary widely, and one class has a small notch."""
    trends = np.array([np.ones_like(GRID), GRID - 0.5, np.cos(2 * np.pi * GRID) / 3])
    smooth = np.sin(2 * np.pi * GRID) + rng.normal(0, 0.7, (CLASSES.size, 3)) @ trends
    notches = CLASSES[:, np.newaxis] * bumps(0.6, 0.025)
    return smooth - 0.6 * notches + rng.normal(0, 0.01, smooth.shape)


def shifted(rng):
    """One peak or two, at any time."""
    times, gaps = rng.uniform(0.2, 0.8, CLASSES.size), 0.04 * CLASSES
    peaks = np.maximum(bumps(times - gaps, 0.025), bumps(times + gaps, 0.025))
    return peaks + rng.normal(0, 0.01, peaks.shape)


def aligned():
    """The paper's case ii, whose classes differ in fine detail at fixed times."""
    X, y, _ = fmk.datasets.make_paper_case("ii", random_state=0)
    return np.array([X[y == label][at // 2] for at, label in enumerate(CLASSES)])


def dirty(rng):
    X = notched(rng)
    X[3, 30:33], X[8] = -999, 10 * X[8]
    return X


def draw(ax, X, title, **params):
    model = fmk.FunctionalKMeans(2, random_state=0, **params).fit(X)
    fmk.plot.clusters(model, X, ax=ax)
    ax.set_title(f"{title}: {fmk.match_labels(CLASSES, model.labels_).accuracy:.0%} right")
    ax.set(xticks=[], yticks=[])


def figure(path, *rows):
    """A row is curves, and the settings to compare on them, by title."""
    _, axes = plt.subplots(len(rows), 2, figsize=(9, 2.7 * len(rows)), layout="constrained")
    for (X, settings), panels in zip(rows, axes.reshape(-1, 2), strict=True):
        for ax, (title, params) in zip(panels, settings.items(), strict=True):
            draw(ax, X, title, **params)
    save(path)


def draw_page(page, folder):
    """Run the page's code, and save the latest figure wherever the page shows a picture."""
    code_or_picture = r"```python\n(.*?)```|pictures/(.*?)\)"
    text, names = (DOCS / page).read_text("utf-8"), {}
    text = text[: text.rindex(".png)") + len(".png)")]
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)  # the page saves a model
        for code, picture in re.findall(code_or_picture, text, re.DOTALL):
            if picture:
                save(folder / picture)
            else:
                exec(code, names)
        os.chdir(folder)


def save(path):
    plt.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(128).save(path)  # a third of the size


if __name__ == "__main__":
    folder, rng = Path(sys.argv[1]).resolve(), np.random.default_rng(0)
    figure(folder / "notch.png", (notched(rng), {"plain k-means": {"metric": "l2"}, "fmk": {}}))
    features = {f'features="{kind}"': {"features": kind} for kind in ("values", "shape")}
    figure(folder / "shape.png", (shifted(rng), features), (aligned(), features))
    warnings.filterwarnings("ignore", "set aside")
    figure(folder / "outliers.png", (dirty(rng), {"trim=0": {"trim": 0}, "the default": {}}))
    for page in PAGES_WITH_PICTURES:
        draw_page(page, folder)
