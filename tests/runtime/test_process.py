"""Behaviour inside someone else's process."""

import os
import platform
import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_array_equal

import fmk
from fmk._runtime.native import core
from fmk._runtime.threads import thread_count

from ..support import curves, linux_only, model, run_python

PRELUDE = """
        import os, sys, threading, time
        import numpy as np
        import fmk
        X = fmk.datasets.make_curves(6000, 64, random_state=0).X
        def fit(X=X, **params):
            params = {"p": 10.0, "n_init": 2, "n_threads": 2, "random_state": 0, **params}
            return fmk.FunctionalKMeans(4, **params).fit(X)
"""


def run_with_fit(code, *arguments, **options):
    return run_python(PRELUDE + code, *arguments, **options).split()


@linux_only
def test_a_forked_child_can_fit():
    code = """
        expected = fit().inertia_
        if os.fork() == 0:
            os._exit(int(fit().inertia_ != expected))
        print(os.wait()[1])
    """
    assert run_with_fit(code, timeout=120) == ["0"]


def test_four_threads_make_their_first_call_at_once():
    code = """
        from concurrent.futures import ThreadPoolExecutor
        gate = threading.Barrier(4)
        def first_call(_):
            gate.wait()
            return fit().inertia_
        print(set(ThreadPoolExecutor(4).map(first_call, range(4))) == {fit().inertia_})
    """
    assert run_with_fit(code) == ["True"]


def test_many_threads_share_one_model():
    X = curves(60, 500)
    shared, twin = model(3).fit(X), model(3).fit(X)
    pools_before = threadpoolctl.threadpool_info()
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda _: (shared.transform(X), shared.predict(X)), range(32)))
    assert threadpoolctl.threadpool_info() == pools_before
    for distances, labels in results:
        assert_array_equal(distances, twin.transform(X))
        assert_array_equal(labels, twin.labels_)


def lets_other_threads_run(call):
    """Whether a thread that waits for the GIL gets it while `call` runs. Nothing is timed.

    With so long a switch interval, the GIL changes hands only where it is released on purpose.
    """
    may_run, ticks, interval = threading.Event(), [], sys.getswitchinterval()
    waiting = threading.Thread(target=lambda: ticks.append(may_run.wait()))
    sys.setswitchinterval(1000)
    try:
        waiting.start()
        may_run.set()
        for _ in range(200):
            call()
            if ticks:
                return True
        return False
    finally:
        sys.setswitchinterval(interval)
        waiting.join()


def test_the_kernels_release_the_gil():
    rows, none = curves(5_000, 20), np.empty(0)
    few, arguments, fit = rows[:3], [], core.fit
    with mock.patch.object(core, "fit", lambda *given: arguments.extend(given) or fit(*given)):
        model().fit(rows)
    assert lets_other_threads_run(lambda: core.fit(*arguments))
    assert lets_other_threads_run(lambda: core.block_pass(rows, none, rows[0], few, few, few, 1))
    assert lets_other_threads_run(lambda: core.best_shifts(rows, rows[0], 1, 5, 1))
    # This one keeps the GIL, which shows that the check can fail.
    assert not lets_other_threads_run(lambda: core.join_arrays((rows, rows)))


def test_blas_is_serial_during_a_fit_and_restored_after(monkeypatch, blobs):
    def blas_threads():
        pools = threadpoolctl.threadpool_info()
        return [pool["num_threads"] for pool in pools if pool["user_api"] == "blas"]

    seen, fit = [], core.fit
    monkeypatch.setattr(core, "fit", lambda *given: seen.extend(blas_threads()) or fit(*given))
    with threadpoolctl.threadpool_limits(2):
        before = blas_threads()
        model().fit(blobs)
        with pytest.raises(ValueError, match="rank"):
            model(metric="truncated", n_components=99).fit(blobs)
        assert blas_threads() == before
    assert seen == [1, 1] * len(before)


def test_one_thread_means_no_cpu_time_on_any_other():
    code = """
        X = np.random.default_rng(0).normal(size=(6000, 400))
        fit(X[:50])
        time.sleep(1)
        others = time.process_time() - time.thread_time()
        own = time.thread_time()
        fit(X, n_threads=1, max_iter=5).transform(X)
        print((time.process_time() - time.thread_time() - others) / (time.thread_time() - own))
    """
    assert float(*run_with_fit(code)) < 0.05


@linux_only
def test_the_default_thread_count_follows_the_environment(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1,4")
    assert (thread_count(None), thread_count(3)) == (1, 3)
    monkeypatch.delenv("OMP_NUM_THREADS")
    assert thread_count(None) <= len(os.sched_getaffinity(0))
    code = """
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        print(fmk._runtime.threads.thread_count(None))
    """
    assert run_with_fit(code) == ["1"]


@linux_only
def test_the_default_thread_count_follows_a_container_quota():
    code = """
        import builtins, io
        quota, real_open, real_exists = "/sys/fs/cgroup/cpu.max", open, os.path.exists
        os.path.exists = lambda path: path == quota or real_exists(path)
        builtins.open = lambda path, *rest, **more: (
            io.StringIO("100000 100000") if path == quota else real_open(path, *rest, **more)
        )
        print(fmk._runtime.threads.thread_count(None))
    """
    assert run_with_fit(code) == ["1"]


@linux_only
@pytest.mark.parametrize(
    "work",
    [
        "fit(n_init=10**8)",
        "fit(X[:500], n_init=10**7)",
        "fit(np.tile(X, (5, 1)), n_init=10**8, algorithm='lloyd')",
        "fmk.silhouette_score(model, np.tile(X, (200, 1))[:, :8])",
    ],
)
def test_ctrl_c_stops_work_that_would_outlast_the_timeout(work):
    code = f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        model = fit(X[:, :8])
        threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {work}
        except KeyboardInterrupt:
            print("interrupted", fit(X[:, :8]).inertia_ == model.inertia_)
    """
    assert run_with_fit(code, timeout=60) == ["interrupted", "True"]


def test_fit_works_where_no_cache_can_be_written():
    code = """
        import tempfile
        def refuse(*arguments, **options):
            raise PermissionError("read-only file system")
        os.makedirs = tempfile.TemporaryFile = refuse
        labels = fit().labels_
        from fmk._distance.quadrature_kernels import centre_and_weigh
        print(len(set(labels)), centre_and_weigh.stats.cache_path)
    """
    assert run_with_fit(code) == ["4", "None"]


@linux_only
def test_a_thousand_fits_leak_nothing_and_print_nothing():
    code = """
        def state():
            pages = int(open("/proc/self/statm").read().split()[1])
            n_threads = len(os.listdir("/proc/self/task"))
            return np.array([pages * os.sysconf("SC_PAGE_SIZE"), n_threads])
        os.dup2(1, 2)
        for count in range(1100):
            fit(X[:600], algorithm=("lloyd", "hartigan")[count % 2], n_init=8)
            if count == 99:
                time.sleep(0.2)
                before = state()
        time.sleep(0.2)
        print(*state() - before)
    """
    grown_bytes, new_threads = map(int, run_with_fit(code))
    assert grown_bytes < 10**7
    assert new_threads == 0


@linux_only
@pytest.mark.parametrize(
    "work",
    [
        "fit(np.broadcast_to(1.0, (20_000, 20_000)))",
        "fit(np.broadcast_to(1.0, (10**9, 100)))",
    ],
)
def test_what_cannot_fit_under_a_memory_cap_is_refused(work):
    code = f"""
        import resource
        fit()
        used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, used + 2**30))
        try:
            {work}
        except MemoryError as error:
            print(error, "then", len(fit().labels_))
    """
    message = " ".join(run_with_fit(code))
    assert " needs about " in message
    assert "GB of memory is available; " in message
    assert message.endswith("then 6000")


def test_a_job_beyond_any_machine_is_refused():
    with pytest.raises(MemoryError, match=r"needs about [\d,.]+ GB.*fewer curves"):
        model().fit(np.broadcast_to(1.0, (10**12, 100)))


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="emulates an old x86-64 processor")
def test_a_processor_without_avx(tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)  # which would name the real processor
    assert shutil.which("qemu-x86_64"), "install qemu-user"
    shown = run_with_fit(
        "        print(fmk._runtime.native.BUILD, fit(X[:300]).inertia_)",
        launcher=["qemu-x86_64", "-cpu", "Nehalem"],
        env={"NUMBA_CACHE_DIR": str(tmp_path), "FMK_ISA": ""},
    )
    native = model(4, n_init=2).fit(fmk.datasets.make_curves(6000, 64, random_state=0).X[:300])
    assert shown[0] == "baseline"
    assert float(shown[1]) == pytest.approx(native.inertia_)
