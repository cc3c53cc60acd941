"""From a long table of meter readings to a saved model, which another process applies.

The readings have gaps and a change of the clocks. The model normalises each day and allows for its
gaps, so the process that applies it needs no preprocessing code.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fmk

# The whole of the other process. It gets one day of raw readings, in which NaN marks a gap.
SERVER = """
import sys, numpy, fmk
print(*fmk.load(sys.argv[1]).predict(numpy.load(sys.argv[2])))
"""
N_METERS, PEAK_HOURS = 60, np.array([7.5, 13.0, 19.0])


def simulated_readings(rng):
    """Two weeks of half-hourly readings. Meters differ in size, and in the hour of their peak."""
    stamps = pd.date_range("2024-10-20", "2024-11-03", freq="30min", tz="Europe/Rome")[:-1]
    hours = np.asarray(stamps.hour + stamps.minute / 60)
    tables = []
    for meter in range(N_METERS):
        profile = 1 + 2 * np.exp(-(((hours - PEAK_HOURS[meter % 3]) / 2) ** 2))
        kilowatts = rng.lognormal(0, 1) * profile * rng.lognormal(0, 0.15, hours.size)
        is_sent = rng.random(hours.size) > 0.05
        for start in rng.integers(hours.size, size=4):  # outages of six hours
            is_sent[start : start + 12] = False
        tables.append(pd.DataFrame({"meter": meter, "time": stamps, "kW": kilowatts})[is_sent])
    return pd.concat(tables)


if __name__ == "__main__":
    table = simulated_readings(np.random.default_rng(0))
    days, grid, ids = fmk.from_long(table, "meter", "time", "kW", period="D", max_gap="1h")
    is_last = np.array([date == ids[-1][1] for _, date in ids])

    model = fmk.FunctionalKMeans(
        3, normalize="zscore", missing="observed", grid=grid, random_state=0
    )
    print(fmk.describe(model.fit(days[~is_last]), days[~is_last]))

    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder) / "meters.fmk", Path(folder) / "last_day.npy"
        model.save(paths[0])
        np.save(paths[1], days[is_last])
        labels = subprocess.check_output([sys.executable, "-c", SERVER, *paths]).split()
    correct = fmk.match_labels(np.arange(N_METERS) % 3, list(map(int, labels))).accuracy
    print(f"\nThe other process labelled {correct:.0%} of the last day's meters correctly.")
