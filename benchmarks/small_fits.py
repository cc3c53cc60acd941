"""A fit for each of a thousand meters, over all cores, as the guide to production recommends."""

import argparse
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from joblib import Parallel, delayed
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import fmk

from .report import in_turn, print_machine, print_table
from .workloads import WORKLOADS

YEAR = WORKLOADS["year"]


def with_fmk(X):
    return fmk.FunctionalKMeans(YEAR.k, n_threads=1, random_state=0).fit_predict(X)


def with_kmeans(X):
    return KMeans(YEAR.k, random_state=0).fit_predict(X)


def gain_from_a_second_python_thread(years):
    def in_pool(n_workers):
        with ThreadPoolExecutor(n_workers) as pool:
            return list(pool.map(with_fmk, (year.X for year in years)))

    seconds, _ = in_turn({n: lambda _, n=n: in_pool(n) for n in (1, 2)}, 5)
    return seconds[1] / seconds[2]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=1000)
    n_fits = parser.parse_args().fits
    print_machine()
    years = [
        fmk.datasets.make_curves(*YEAR.shape, YEAR.k, separation=YEAR.separation, random_state=seed)
        for seed in range(n_fits)
    ]
    with Parallel(n_jobs=-1) as parallel:

        def job(fit, some=years):
            return lambda _: parallel(delayed(fit)(year.X) for year in some)

        job(with_fmk, years[:20])(0)  # the workers start, and import fmk
        seconds, runs = in_turn({"fmk": job(with_fmk), "KMeans": job(with_kmeans)}, 3)
    rows = []
    for who, taken in seconds.items():
        index = np.mean(list(map(adjusted_rand_score, (year.y for year in years), runs[who][0])))
        rows.append([who, f"{taken:.2f}", f"{n_fits / taken:.0f}", f"{index:.3f}"])
    print_table([f"{n_fits:,} fits of year", "seconds", "fits a second", "index"], rows)
    gain = gain_from_a_second_python_thread(years[:200])
    print(f"A pool of two Python threads is {gain:.2f} times as fast as a pool of one.")


if __name__ == "__main__":
    main()
