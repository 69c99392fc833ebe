"""This module sets up JAX's cache of compiled kernels on disk, heals it and limits its size."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ..core.disk_cache import evict, user_folder

MAX_BYTES = 2**29
CACHE_WARNING = r"Error (reading|writing) persistent compilation cache entry for '([\w.<>-]+)'"
_FOLDER = "JAX_COMPILATION_CACHE_DIR"
_unwritable: set[str] = set()  # the folders that the user has been told of


def enable() -> None:
    """Let JAX keep compiled kernels between runs. It reads these settings if it is imported.

    A folder that the user names is kept, unless it cannot be made.
    """
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    if (named := os.environ.get(_FOLDER)) is not None:
        if not named or "://" in named or _make(Path(named)):
            return
        del os.environ[_FOLDER]
    if own := folder("jax"):
        os.environ[_FOLDER] = str(own)


def folder(name: str) -> Path | None:
    """Make a folder for cache files, which `trim` covers. Return None if it cannot be written."""
    root = user_folder()
    return root / name if root and _make(root / name) and os.access(root / name, os.W_OK) else None


def heal(warning: str) -> str:
    """Delete the entries of a kernel that JAX warns of, and return what to tell the user, or "".

    JAX compiles such a kernel again, but never replaces a file. It warns before it saves, so this
    makes room for the new entry. After a failure to write, it removes the part that was written.
    Any other warning is returned as it is.
    """
    if not (match := re.match(CACHE_WARNING, warning)) or not (named := os.environ.get(_FOLDER)):
        return warning
    with suppress(OSError):
        entries = list(Path(named).glob(f"{match[2]}-*-cache"))
        if match[1] == "writing":
            entries = sorted(entries, key=lambda path: path.stat().st_mtime)[-1:]
        for path in entries:
            path.unlink(missing_ok=True)
        if match[1] == "reading":
            return ""
    if named in _unwritable:
        return ""
    _unwritable.add(named)
    return f"compiled kernels cannot be saved in {named}, so the next run compiles them again"


def trim() -> None:
    """Evict the least recently used entries from jaxvrp's own folder, and from no other."""
    if root := user_folder():
        with suppress(OSError):
            evict(root.rglob("*"), MAX_BYTES)


def _make(path: Path) -> bool:
    """Make a folder if it is missing, and return whether it can be read."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(path, os.R_OK | os.X_OK)
