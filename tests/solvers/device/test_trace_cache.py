"""Traces that are kept on disk give the kernel's own results, and are never stale."""

from typing import NamedTuple

import jax
import numpy as np
import pytest

from jaxvrp.solvers.device import trace_cache
from jaxvrp.solvers.device.trace_cache import CachedKernel

VALUES = np.arange(3, dtype="f4")
traced = []


class Pair(NamedTuple):
    scaled: jax.Array
    extra: jax.Array | None


def scale(pair, *, factor):
    traced.append(factor)
    return Pair((factor() if callable(factor) else factor) * pair.scaled, pair.extra)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(trace_cache, "_folder", lambda: str(tmp_path))
    monkeypatch.setattr(trace_cache, "_PACKAGE", __name__.partition(".")[0])
    return tmp_path / trace_cache.FOLDER


def is_traced_by_a_new_run(values=VALUES, extra=None, factor=2):
    """Call the kernel with nothing in memory, and check its result."""
    kernel = CachedKernel(jax.jit(scale, static_argnames="factor"))
    kernel.clear_cache()
    traced.clear()
    result = kernel(Pair(values, extra), factor=factor)
    assert np.array_equal(result.scaled, (factor() if callable(factor) else factor) * values)
    assert (result.extra is None) == (extra is None)
    return bool(traced)


@pytest.mark.parametrize(
    "change",
    [{"values": VALUES[:2]}, {"values": VALUES.astype("i4")}, {"extra": VALUES}, {"factor": 3}],
)
def test_each_signature_is_traced_once(folder, change):
    calls = {}, {}, change, change, {}
    assert [is_traced_by_a_new_run(**own) for own in calls] == [True, False, True, False, False]


def test_other_source_or_settings_are_traced_again(folder, monkeypatch):
    is_traced_by_a_new_run()
    with jax.default_matmul_precision("float32"):
        assert is_traced_by_a_new_run()
    assert trace_cache._SOURCE_DIGEST
    monkeypatch.setattr(trace_cache, "_SOURCE_DIGEST", "edited")
    assert is_traced_by_a_new_run()


def test_a_function_from_elsewhere_is_never_kept(folder):
    assert is_traced_by_a_new_run(factor=lambda: 2)
    assert is_traced_by_a_new_run(factor=lambda: 3)
    assert not folder.exists()


@pytest.mark.parametrize("has_checksum", [False, True])
def test_a_damaged_entry_is_replaced(folder, has_checksum):
    is_traced_by_a_new_run()
    (path,) = folder.iterdir()
    write = trace_cache.disk_cache.save if has_checksum else type(path).write_bytes
    write(path, path.read_bytes()[:100])
    assert [is_traced_by_a_new_run(), is_traced_by_a_new_run()] == [True, False]


def test_a_folder_that_cannot_be_written_is_bypassed(folder):
    folder.write_text("a file in its way")
    assert [is_traced_by_a_new_run(), is_traced_by_a_new_run()] == [True, True]


def test_the_size_is_limited(folder, monkeypatch):
    is_traced_by_a_new_run()
    monkeypatch.setattr(trace_cache, "MAX_BYTES", 2.5 * next(folder.iterdir()).stat().st_size)
    for factor in (3, 4, 5):
        is_traced_by_a_new_run(factor=factor)
    assert len(list(folder.iterdir())) == 2


def test_it_works_under_a_callers_transformation(folder):
    kernel = CachedKernel(jax.jit(scale, static_argnames="factor"))
    result = jax.vmap(lambda value: kernel(Pair(value, None), factor=2).scaled)(VALUES)
    assert result.tolist() == [0, 2, 4]
