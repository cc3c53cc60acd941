"""The host's own rules: Numba's settings, BLAS limits, sandboxes and memory limits."""

import platform
import threading
from concurrent.futures import ThreadPoolExecutor

import dask
import dask.array as da
import pytest
import threadpoolctl

from fmk._runtime.blas import serial_blas

from ..support import curves, linux_only, model, run_python

WORK = """
    import fmk
    X = fmk.resample([[0, 1, 2], [0, None, 3], [9, 9, 8], [9, 8, 8]])
    print(round(fmk.FunctionalKMeans(p=1.0, random_state=0).fit(X).inertia_, 9))
"""


def test_numba_switched_off_or_with_a_broken_cache(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    expected = run_python(WORK, env={"NUMBA_DISABLE_JIT": "1"})
    assert float(expected) > 0
    full_disk = """
    from numba.core.caching import IndexDataCacheFile
    def refuse(*_):
        raise OSError(28, "No space left on device")
    IndexDataCacheFile._open_for_write = refuse
    """
    assert run_python(full_disk + WORK, env=cache) == expected
    assert run_python(WORK, env=cache) == expected
    indexes, data = (sorted(tmp_path.rglob(pattern)) for pattern in ("*.nbi", "*.nbc"))
    for path in (indexes[0], data[-1]):
        path.write_bytes(b"")
    assert run_python(WORK, env=cache) == expected
    assert indexes[0].stat().st_size > 0


def blas_limits():
    pools = threadpoolctl.threadpool_info()
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}


def test_blas_stays_serial_until_the_last_of_two_overlapping_calls_ends():
    has_entered, may_leave = threading.Event(), threading.Event()

    @serial_blas()
    def outlast():
        has_entered.set()
        may_leave.wait()
        return blas_limits()

    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(1) as other:
        before = blas_limits()
        with serial_blas():
            inside = other.submit(outlast)
            has_entered.wait()
        may_leave.set()
        assert inside.result() == {1}
        assert blas_limits() == before


def test_dasks_process_scheduler_gives_the_same_fit():
    lazy = da.from_array(curves(200, 6), (100, -1))
    with dask.config.set(scheduler="processes", num_workers=1):
        inertia = model(p="auto").fit(lazy).inertia_
    assert inertia == model(p="auto").fit(lazy).inertia_


DEFAULT_FIT = """
    import ctypes, struct, threading, fmk
    X = fmk.datasets.make_curves(20_000, 60, separation=3, random_state=0).X
    def fit():
        print(fmk.FunctionalKMeans(n_threads=2, random_state=0).fit(X).labels_.size)
"""


def test_a_worker_thread_fits_after_the_main_thread_has_returned():
    code = """
    threading.Thread(target=lambda: (threading.main_thread().join(), fit())).start()
    """
    assert run_python(DEFAULT_FIT + code).split() == ["20000"]


@linux_only
@pytest.mark.skipif(platform.machine() != "x86_64", reason="knows one number of a system call")
def test_a_fit_in_a_sandbox_that_forbids_sched_setaffinity():
    code = """
    load_number, jump_if_equal, give, sched_setaffinity = 0x20, 0x15, 0x06, 203
    rules = [(load_number, 0, 0, 0), (jump_if_equal, 0, 1, sched_setaffinity)]
    rules += [(give, 0, 0, 0x80000000), (give, 0, 0, 0x7FFF0000)]  # kill, and allow
    program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *rule) for rule in rules))
    prctl, no_new_privileges, set_seccomp = ctypes.CDLL(None).prctl, 38, 22
    assert prctl(no_new_privileges, 1, 0, 0, 0) == 0
    assert prctl(set_seccomp, 2, struct.pack("HP", len(rules), ctypes.addressof(program))) == 0
    fit()
    """
    assert run_python(DEFAULT_FIT + code).split() == ["20000"]


@linux_only
@pytest.mark.parametrize(
    ("shape", "p"),
    [
        ((256, 30_000), "auto"),
        ((2_000, 9_000), "auto"),
        ((1_500, 1_500), 100),
        ((9_000, 1_200), 100),
    ],
)
def test_under_any_memory_limit_a_fit_works_or_is_refused_first(shape, p):
    """So the guard is never too low, and the last line shows that it is not far too high."""
    code = f"""
        import resource, psutil, fmk
        X = fmk.datasets.make_curves(*{shape}, separation=3, random_state=0).X
        model = fmk.FunctionalKMeans(p={p!r}, n_threads=1, random_state=0)
        model.fit(X[:100, :300])  # BLAS maps its buffers once
        for megabytes in range(50, 1_000, 25):
            limit = psutil.Process().memory_info().vms + megabytes * 10**6
            resource.setrlimit(resource.RLIMIT_AS, (limit, resource.RLIM_INFINITY))
            try:
                model.fit(X)
                break
            except MemoryError as error:
                assert "GB of memory is available" in str(error), (megabytes, error)
        print(megabytes)
    """
    assert 50 < int(run_python(code)) < 500
