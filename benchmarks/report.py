"""Timing and printing."""

import statistics
import time

# BLAS and OpenMP threads spin for a while after their work, and would slow the next contender.
SETTLE_SECONDS = 0.25


def in_turn(contenders, rounds, repeats=1):
    """Run each contender(round) once a round. Returns their median seconds, and their results.

    Short jobs take `repeats`: the fastest of that many runs in a row stands for the round.
    """
    seconds = {name: [] for name in contenders}
    results = {name: [] for name in contenders}
    for round_ in range(rounds):
        for name, contender in contenders.items():
            time.sleep(SETTLE_SECONDS)
            runs = [timed(contender, round_) for _ in range(repeats)]
            seconds[name].append(min(run[0] for run in runs))
            results[name].append(runs[-1][1])
    return {name: statistics.median(times) for name, times in seconds.items()}, results


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def print_table(header, rows):
    for cells in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)
