"""This module keeps compiled code on disk, in files that are named by a digest of their key.

No key holds a path or a time, so a folder can be moved, or read by another user. A file that cannot
be used counts as missing, so its code is compiled and saved again.
"""

import hashlib
import os
import pickle
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from ...core import disk_cache

MAX_BYTES = 2**27
SUFFIX = ".nbc"
PACKAGE_FOLDER = Path(__file__).parents[1] / "__pycache__" / "compiled"


def digest(*parts: object) -> str:
    """Return a name for some values, whose `repr` must be the same in every process."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


class DiskCache:
    """A disk cache writes to the first folder that allows it, and also reads those before that."""

    def __init__(self) -> None:
        self.folders: list[Path] = []
        self.writable: Path | None = None
        self.has_failed = False  # to save something
        for folder in _list_folders():
            self.folders.append(folder)
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK | os.X_OK):
                    self.writable = folder
                    break

    def load_all(self, key: str) -> Iterator[Any]:
        """Yield the value that each folder has for a key, the writable folder's first."""
        for folder in reversed(self.folders):
            if content := disk_cache.load(folder / f"{key}{SUFFIX}"):
                saved_key, value = pickle.loads(zlib.decompress(content))
                if saved_key == key:  # the machine code of another key would crash the process
                    yield value

    def load(self, key: str) -> Any:
        """Return the value of a key, or None if there is none."""
        return next(self.load_all(key), None)

    def save(self, key: str, value: object) -> None:
        """Save a value of built-in types, if the disk allows."""
        content = zlib.compress(pickle.dumps((key, value)), 1)
        if not (self.writable and disk_cache.save(self.writable / f"{key}{SUFFIX}", content)):
            self.has_failed = True

    def finish_saving(self) -> None:
        """Evict old files, and warn if any new one could not be saved."""
        if self.writable:
            with suppress(OSError):
                disk_cache.evict(self.writable.glob(f"*{SUFFIX}*"), MAX_BYTES)
        if self.has_failed:
            _warn_once(self.writable or self.folders[0])


def _list_folders() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "jaxvrp")
    yield PACKAGE_FOLDER
    if own := disk_cache.user_folder():
        yield own / "host"


@cache
def _warn_once(folder: Path) -> None:
    message = f"compiled code cannot be saved in {folder}, so the next run compiles it again"
    advice = "NUMBA_CACHE_DIR names another folder"
    warnings.warn(f"{message}; {advice}", disk_cache.UnsavedWarning, stacklevel=1)
