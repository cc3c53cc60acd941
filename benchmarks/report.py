"""Measuring and printing."""

import ctypes
import os
import platform
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

import fmk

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


def print_machine():
    fmk.show_config()
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    print(f"processor: {names[0] if names else platform.processor()}\n")


def extra_memory(function):
    """The bytes that `function` adds to this process's peak. Linux only."""

    def size(field):
        return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    # Freed memory that the allocator still holds would hide part of the rise.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = size("VmRSS")
    function()
    return size("VmHWM") - before


def in_fresh_process(code, **environment):
    """The numbers that `code` prints."""
    shown = subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    return [float(word) for word in shown.split()]
