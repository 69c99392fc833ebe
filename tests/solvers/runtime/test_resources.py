"""Threads, memory and caches stay within what the machine and its container allow."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

import highspy
import jax
import numpy as np
import pytest

from jaxvrp.solvers.core import cgroups, disk_cache
from jaxvrp.solvers.core.highs import new_programme
from jaxvrp.solvers.runtime import dask_client, kernel_cache, kernel_memory, memory
from jaxvrp.solvers.runtime.cores import count_cores


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Return a function that makes the system files of a machine with 64 cores."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cgroups, "MOUNT", tmp_path)
    monkeypatch.setattr(cgroups, "MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_PROC", tmp_path)

    def make(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return make


VERSION_1 = {"cgroup": "3:cpu,cpuacct:/docker/a\n2:memory:/docker/a", "cpu/cpu.cfs_period_us": 1000}


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        ({"cgroup": "0::/", "cpu.max": "max 100000"}, 64),
        ({"cgroup": "0::/", "cpu.max": "200000 100000"}, 2),
        ({"cgroup": "0::/", "cpu.max": "10000 100000"}, 1),
        ({"cgroup": "0::/", "cpu.max": "9900000 100000"}, 64),
        ({"cgroup": "0::/a/b", "a/b/cpu.max": "800 100", "a/cpu.max": "250 100"}, 3),
        (VERSION_1 | {"cpu/cpu.cfs_quota_us": -1}, 64),
        (VERSION_1 | {"cpu/cpu.cfs_quota_us": 4000}, 4),
    ],
)
def test_threads_follow_the_cpu_quota(system, files, cores):
    system(files)
    assert count_cores() == cores


MACHINE = {"meminfo": "MemTotal: 90 kB\nMemAvailable:  50 kB\nSwapFree: 0 kB", "cgroup": "0::/"}
GROUP = {"memory.current": 700, "memory.stat": "anon 600\nactive_file 30\ninactive_file 70"}


@pytest.mark.parametrize(
    ("files", "available"),
    [
        ({}, math.inf),
        (MACHINE | GROUP | {"memory.max": "max"}, 50 * 1024),
        (MACHINE | GROUP | {"memory.max": 1000}, 400),
        (VERSION_1 | {"memory/memory.limit_in_bytes": 9, "memory/memory.usage_in_bytes": 2}, 7),
    ],
)
def test_memory_follows_the_limit_of_the_container(system, files, available):
    system(files)
    assert memory.available_bytes() == available


def optimum(highs):
    highs.addVariable(lb=2, ub=5, obj=3)
    highs.run()
    return highs.getObjectiveValue()


def test_highs_starts_no_threads_and_runs_where_the_user_has_run_it():
    def after_the_users_model():
        theirs = highspy.Highs()
        theirs.silent()
        theirs.setOptionValue("threads", 3)
        return optimum(theirs), optimum(new_programme())

    assert new_programme().getOptions().threads == 1
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(after_the_users_model).result() == (6, 6)


def test_local_workers_share_a_gpu_unless_the_user_says_otherwise(monkeypatch):
    names = "XLA_PYTHON_CLIENT_PREALLOCATE", "XLA_PYTHON_CLIENT_MEM_FRACTION"
    for name in (*names, "XLA_CLIENT_MEM_FRACTION"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("distributed.LocalCluster", lambda **options: options["env"])
    assert dask_client.local_cluster(3, 1) == dict(zip(names, ("false", "0.2500"), strict=True))
    monkeypatch.setenv(names[1], "0.1")
    assert dask_client.local_cluster(3, 1)[names[1]] == "0.1"


def test_the_kernels_that_were_used_last_stay_on_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "MAX_BYTES", 25)
    (folder := tmp_path / "jaxvrp" / "jax").mkdir(parents=True)
    for path, used in {
        folder / "a": 3,
        folder / "b": 1,
        folder / "c": 2,
        tmp_path / "d": 0,
    }.items():
        path.write_bytes(bytes(10))
        os.utime(path, (used, 0))
    kernel_cache.trim()
    assert {path.name for path in tmp_path.rglob("?")} == {"a", "c", "d"}


@pytest.mark.parametrize("damage", [lambda _: b"", lambda b: b[:-1], lambda b: b"x" + b[1:]])
def test_a_damaged_cache_file_counts_as_missing(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    path = kernel_cache.folder("any") / "entry"
    assert disk_cache.load(path) is None
    assert disk_cache.save(path, b"code")
    assert disk_cache.load(path) == b"code"
    path.write_bytes(damage(path.read_bytes()))
    assert disk_cache.load(path) is None
    assert not disk_cache.save(path / "below a file", b"code")


def test_a_kernel_cache_that_cannot_be_written_gets_one_warning(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    warning = "Error writing persistent compilation cache entry for 'jit_step': OSError: full"
    assert "cannot be saved" in kernel_cache.heal(warning)
    assert [kernel_cache.heal(warning), kernel_cache.heal("other")] == ["", "other"]


def test_a_kernel_s_programs_are_limited_and_the_user_s_are_left_alone(monkeypatch):
    traced = []
    kernel, theirs = (jax.jit(lambda x: traced.append(len(x))) for _ in range(2))
    monkeypatch.setattr(kernel_memory, "_PACKAGE", kernel_cache.__name__)  # and no real kernel
    monkeypatch.setattr(kernel_memory, "MAX_PROGRAMS", 2)
    monkeypatch.setattr(kernel_cache, "kernel", kernel, raising=False)

    def search(*sizes):
        traced.clear()
        with kernel_memory.limiting_programs():
            for size in sizes:
                kernel(np.zeros(size))
                theirs(np.zeros(9))
        return traced.copy()

    assert [search(1, 2, 3), search(1, 2, 3)] == [[1, 9, 2, 3], []]
    assert [search(4), search(1)] == [[4], [1]]
