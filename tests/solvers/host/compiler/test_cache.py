"""Numba's cache heals itself, survives a disk that cannot be written, and stays small."""

import errno
import os

import numba
import pytest

from jaxvrp.solvers.host.compiler import cache
from jaxvrp.solvers.host.compiler.decorators import entry


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


def is_loaded(value=20):
    """Call a function as a new process would, and return whether it came from the cache."""

    @entry
    def double(number):
        return 2 * number

    assert double(value) == 2 * value
    return bool(double.stats.cache_hits)


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 0xFF]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda _: b""),
        ("nbi", lambda content: content[:40]),
        ("nbi", lambda _: b"not a pickle"),
        ("nbc", lambda _: b""),
        ("nbc", lambda content: content[:-100]),
        ("nbc", flipped),
    ],
)
def test_a_damaged_file_is_compiled_again_and_healed(tmp_path, suffix, damage):
    assert not is_loaded()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


def test_the_code_of_another_signature_is_not_run(tmp_path):
    assert [is_loaded(20), is_loaded(0.25)] == [False, False]
    first, second = sorted(tmp_path.rglob("*.nbc"))
    second.write_bytes(first.read_bytes())
    assert [is_loaded(0.25), is_loaded(0.25), is_loaded(20)] == [False, True, True]


def test_a_full_disk_only_warns(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    cache._warn_once.cache_clear()
    monkeypatch.setattr(os, "replace", fail)
    with pytest.warns(RuntimeWarning, match="cannot be saved .No space left") as caught:
        assert [is_loaded(), is_loaded()] == [False, False]
    assert len(caught) == 1


def test_the_oldest_entries_are_evicted_and_nothing_else(tmp_path, monkeypatch):
    assert not is_loaded()
    (folder,) = tmp_path.iterdir()
    stale, other = folder / "old.f_0123abcd-1.py311.1.nbc", folder / "module.pyc"
    for path in (stale, other):
        path.write_bytes(bytes(10**6))
        os.utime(path, (1, 1))
    monkeypatch.setattr(cache, "MAX_BYTES", 10**6)
    assert not is_loaded(0.25)
    assert (stale.exists(), other.exists(), is_loaded(), is_loaded(0.25)) == (False, *[True] * 3)
