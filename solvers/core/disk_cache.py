"""This module keeps a folder of cache files safe from damage, and within a limit on its size."""

import hashlib
import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_DIGEST_SIZE = hashlib.sha256().digest_size


class UnsavedWarning(RuntimeWarning):
    """Compiled code could not be saved."""


def user_folder() -> Path | None:
    """Return jaxvrp's folder in the user's cache, or None if the user has no home folder."""
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxvrp")
    except RuntimeError:
        return None


def save(path: Path, content: bytes) -> bool:
    """Save an entry atomically with its checksum, and return whether the disk allowed that."""
    part = path.with_name(f"{path.name}.{uuid.uuid4().hex}")
    try:
        part.write_bytes(content + hashlib.sha256(content).digest())
        part.replace(path)
    except OSError:
        with suppress(OSError):
            part.unlink()
        return False
    return True


def load(path: Path) -> bytes | None:
    """Return a saved entry, or None if it is missing or damaged, and so must be saved again."""
    try:
        saved = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(content := saved[:-_DIGEST_SIZE]).digest() != saved[-_DIGEST_SIZE:]:
        return None
    with suppress(OSError):  # so that it is evicted last, even without access times
        os.utime(path)
    return content


def evict(files: Iterable[Path], max_bytes: int) -> None:
    """Delete the least recently used of the files, until the others take `max_bytes` at most.

    Other processes may use the cache meanwhile, so a file that has gone is passed over.
    """
    entries = []
    for path in files:
        with suppress(OSError):
            if path.is_file():
                status = path.stat()
                entries.append((max(status.st_atime, status.st_mtime), status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > max_bytes:
            with suppress(OSError):
                path.unlink()
