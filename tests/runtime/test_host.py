"""The host's own rules: control groups, Numba's settings, BLAS limits and Dask's schedulers."""

import math
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask
import dask.array as da
import pytest
import threadpoolctl

from fmk._runtime import blas, cgroups, memory, threads

from ..support import ROOT, curves, linux_only, model, run_python

GB = 10**9


@pytest.fixture
def groups(tmp_path, monkeypatch):
    def set_up(membership, files):
        for name, text in {"self": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)
    return set_up


def test_version_2_gives_the_tightest_limit_up_the_tree(groups):
    files = {"job/step/memory.max": "max", "job/step/cpu.max": "max 100000"}
    files |= {"job/memory.max": 4 * GB, "job/memory.current": 3 * GB, "job/cpu.max": "50 100"}
    files |= {"job/memory.stat": f"anon 7\nactive_file 1\ninactive_file {GB - 1}"}
    groups("0::/job/step", files | {"memory.max": 3 * GB, "cpu.max": "300 100"})
    assert (cgroups.free_bytes(), cgroups.cpu_quota()) == (2 * GB, 0.5)
    assert threads._usable_cores.__wrapped__(0) == 1
    with pytest.raises(MemoryError, match=r"2\.40 GB"):
        memory.require_memory(0.3 * GB, "this", "do less")


def test_version_1_in_a_container_that_sees_only_its_own_group(groups):
    files = {"memory/memory.limit_in_bytes": 2 * GB, "memory/memory.usage_in_bytes": GB}
    files |= {"memory/memory.stat": "inactive_file 1\ntotal_inactive_file 5"}
    files |= {"cpu/cpu.cfs_quota_us": 300, "cpu/cpu.cfs_period_us": 100}
    files |= {"cpu/docker/cpu.cfs_quota_us": -1, "cpu/docker/cpu.cfs_period_us": 100}
    groups("4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n1:name=systemd:/", files)
    assert (cgroups.free_bytes(), cgroups.cpu_quota()) == (GB + 5, 3)


@pytest.mark.usefixtures("groups")
def test_no_control_group_means_no_limit():
    assert cgroups.free_bytes() == cgroups.cpu_quota() == math.inf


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


class FakeMkl(threadpoolctl.LibController):
    user_api, internal_api, prefix, version, filepath = "blas", "mkl", "mkl", "0", "mkl"

    def __init__(self, per_thread):
        self._per_thread, self._limits = per_thread, {}

    def info(self, *_, **__):
        keys = ("user_api", "internal_api", "prefix", "filepath", "num_threads")
        return {key: getattr(self, key) for key in keys}

    def get_num_threads(self):
        return self._limits.get(self._per_thread and threading.get_ident(), 8)

    def set_num_threads(self, count):
        self._limits[self._per_thread and threading.get_ident()] = count

    get_version = set_additional_attributes = lambda _: None


@pytest.mark.parametrize("per_thread", [False, True])
def test_overlapping_calls_restore_mkls_limit_whatever_its_scope(per_thread, monkeypatch):
    mkl, controller = FakeMkl(per_thread), threadpoolctl.ThreadpoolController()
    controller.lib_controllers = [mkl]
    monkeypatch.setattr(blas, "ThreadpoolController", lambda: controller)
    split = blas._controllers.__wrapped__()
    monkeypatch.setattr(blas, "_controllers", lambda: split)
    has_entered, may_leave = threading.Event(), threading.Event()

    @blas.serial_blas
    def outlast():
        has_entered.set()
        may_leave.wait()
        return mkl.get_num_threads()

    with ThreadPoolExecutor(1) as other:
        inside = blas.serial_blas(lambda: (other.submit(outlast), has_entered.wait())[0])()
        may_leave.set()
        assert inside.result() == 1
        assert other.submit(mkl.get_num_threads).result() == mkl.get_num_threads() == 8


def test_a_limit_held_by_another_thread_gives_way_and_comes_back():
    def limits():
        return {library["num_threads"] for library in blas._controllers()[0].info()}

    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(1) as worker:
        before = limits()
        assert worker.submit(blas.serial_blas(limits)).result() == {1}
        assert limits() == before


def test_dasks_process_scheduler_starts_one_pool_a_fit(monkeypatch):
    pools, start = [], ProcessPoolExecutor.__init__
    monkeypatch.setattr(
        ProcessPoolExecutor, "__init__", lambda *a, **k: pools.append(1) or start(*a, **k)
    )
    lazy = da.from_array(curves(200, 6), (100, -1))
    with dask.config.set(scheduler="processes", num_workers=1):
        inertia = model(p="auto").fit(lazy).inertia_
    assert (pools, inertia) == ([1], model(p="auto").fit(lazy).inertia_)


@linux_only
@pytest.mark.slow
@pytest.mark.parametrize("shape", [(256, 60_000, 1), (256, 10_000, 3), (40_000, 400, 1)])
def test_the_guards_estimate_is_near_the_peak(shape):
    """The clusters are distinct, since a large working set has a guard of its own."""
    code = f"""
        import fmk, warnings
        from benchmarks.report import extra_memory
        from fmk._fit import footprint
        warnings.simplefilter("ignore")
        fmk.FunctionalKMeans().fit(fmk.datasets.make_curves().X)
        X, estimates = fmk.datasets.make_curves(*{shape}, separation=5, random_state=0).X, []
        fmk.FunctionalKMeans(p=1.0, n_init=1, n_threads=2).fit(X)  # BLAS touches its buffers once
        footprint.require_memory = lambda n_values, *_: estimates.append(8 * n_values)
        for params in (dict(p=1.0), dict(), dict(metric="l2"), dict(p=1.0, convention="gmfd")):
            model = fmk.FunctionalKMeans(n_init=2, n_threads=2, random_state=0, **params)
            # The guard allows for both threads holding a block at once, which a fit may escape.
            peak = max(extra_memory(lambda: model.fit(X)) for _ in range(3))
            print(estimates.pop() / peak)
    """
    # Left to move this threshold, glibc keeps freed blocks, and a peak varies by 15 MB.
    allocator = {"MALLOC_MMAP_THRESHOLD_": str(128 * 1024)}
    ratios = list(map(float, run_python(code, cwd=ROOT, env=allocator).split()))
    assert ratios == pytest.approx([1] * 4, abs=0.3)
