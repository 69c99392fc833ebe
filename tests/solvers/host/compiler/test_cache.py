"""The cache heals itself, can be moved, survives a disk that cannot be written, and stays small."""

import errno
import os
import shutil
from pathlib import Path

import numba
import pytest

from jaxvrp.solvers.host.compiler import cache, dispatchers, linker
from jaxvrp.solvers.host.compiler.decorators import entry

pytestmark = pytest.mark.usefixtures("folder")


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


def forbid_writing(monkeypatch, *folders):
    """Make folders read-only, as permissions would not for root."""
    access = os.access
    monkeypatch.setattr(os, "access", lambda path, mode: path not in folders and access(path, mode))


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-40], flipped])
def test_damaged_files_are_compiled_again_and_healed(folder, damage):
    assert not is_loaded()
    for path in folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


def test_any_one_file_may_be_lost(folder):
    assert not is_loaded()
    for path in list(folder.iterdir()):
        path.unlink()
        is_loaded()
        assert is_loaded()


def test_the_code_of_another_key_is_not_run(folder):
    assert not is_loaded(20)
    first = sorted(folder.iterdir())
    assert not is_loaded(0.25)
    for path, other in zip(sorted(set(folder.iterdir()) - set(first)), first, strict=True):
        shutil.copy(other, path)
    assert [is_loaded(0.25), is_loaded(0.25), is_loaded(20)] == [False, True, True]


def test_a_folder_can_be_moved(folder, tmp_path, monkeypatch):
    assert not is_loaded()
    folder.parent.rename(tmp_path / "moved")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "moved"))
    assert is_loaded()


def test_a_read_only_folder_is_read_and_new_code_goes_to_the_users(folder, tmp_path, monkeypatch):
    assert not is_loaded(20)
    before = set(folder.iterdir())
    forbid_writing(monkeypatch, folder, cache.PACKAGE_FOLDER)
    assert [is_loaded(20), is_loaded(0.25), is_loaded(0.25)] == [True, False, True]
    assert set(folder.iterdir()) == before
    assert list(tmp_path.glob("user/jaxvrp/host/*"))


def test_another_cpu_translates_nothing_and_loads_only_portable_code(monkeypatch):
    own, portable = linker.list_targets()
    other = (tuple((dict(own[0]) | {"features": ""}).items()), own[1])

    def is_loaded_on(target, value):
        monkeypatch.setattr(dispatchers, "list_targets", lambda: (target, portable))
        return is_loaded(value)

    assert [is_loaded_on(own, 20), is_loaded_on(portable, 0.25)] == [False, False]
    monkeypatch.delattr(dispatchers, "translate")
    assert [is_loaded_on(other, 20), is_loaded_on(other, 0.25)] == [False, True]


def test_a_full_disk_only_warns(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    with pytest.warns(RuntimeWarning, match="cannot be saved in .*named") as caught:
        assert [is_loaded(), is_loaded()] == [False, False]
    assert len(caught) == 1


def test_the_oldest_entries_are_evicted_and_nothing_else(folder, monkeypatch):
    assert not is_loaded()
    stale, other = folder / f"0123abcd{cache.SUFFIX}", folder / "notes.txt"
    for path in (stale, other):
        path.write_bytes(bytes(10**6))
        os.utime(path, (1, 1))
    monkeypatch.setattr(cache, "MAX_BYTES", 10**6)
    assert not is_loaded(0.25)
    assert (stale.exists(), other.exists(), is_loaded(), is_loaded(0.25)) == (False, *[True] * 3)
