import errno
import os
from pathlib import Path

import pytest

from jaxvrp import InputError
from jaxvrp.instances.formats.output import check_writable, write_atomically


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_write_leaves_only_the_old_file(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, failure: BaseException, raised: type[Exception]
) -> None:
    def fail(descriptor: int) -> None:
        raise failure

    path = tmp_path / "plan.sol"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, b"new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_reader_of_the_old_file_never_sees_the_new_one(tmp_path: Path) -> None:
    path = tmp_path / "plan.sol"
    path.write_text("old")
    with path.open() as reader:
        write_atomically(path, b"new")
        assert (reader.read(), path.read_text()) == ("old", "new")


def test_links_and_permissions_are_kept(tmp_path: Path) -> None:
    target, link = tmp_path / "plan.sol", tmp_path / "latest.sol"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_checking_a_path_creates_nothing(tmp_path: Path) -> None:
    check_writable(tmp_path / "plan.sol", [".sol"])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("plan.csv", "the name must end in .json or .sol"),
        ("missing/plan.sol", "cannot be written: No such file"),
        ("folder.sol", "cannot be written: it is not a writable file"),
    ],
)
def test_unwritable_path(tmp_path: Path, name: str, cause: str) -> None:
    (tmp_path / "folder.sol").mkdir()
    with pytest.raises(InputError, match=f"{name}: {cause}"):
        check_writable(tmp_path / name, [".json", ".sol"])
