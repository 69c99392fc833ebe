"""This module keeps a cache on disk within a limit on its size."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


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
