"""This module keeps the tables of each server on disk, so that only new pairs are asked for."""

import hashlib
import io
import logging
import os
import time
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..output import write_atomically
from .server import Server
from .table import UNKNOWN, Table, shared_places

FORMAT = 1
MAX_AGE = 7 * 86400  # seconds, since maps change
MAX_TABLES = 32  # for each server
MAX_BYTES = 2**28  # for each server
_DAMAGE = (OSError, ValueError, TypeError, KeyError, EOFError, RuntimeError, zlib.error)

_log = logging.getLogger("jaxvrp.osrm")


class Cache:
    """A cache has a file for each set of places that one server was asked about.

    A file that is damaged, old or of another format is passed over, and so is a disk that fails.
    """

    def __init__(self, server: Server) -> None:
        roads = (server.name, server.prefix, server.mode, sorted(server.options))
        self._server = _digest(repr(roads).encode())
        root = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        self._folder = Path(root, "jaxvrp", "osrm")

    def fill(self, table: Table) -> None:
        """Copy into a table whatever is kept of it, from the newest file first."""
        for path in self._files():
            if table.missing.any() and (kept := _load(path, table.places)):
                table.fill_from(kept)

    def save(self, table: Table) -> None:
        """Keep a table, which need not be complete, and delete the oldest files over the limits."""
        if table.cells.nbytes > MAX_BYTES or self._folder.parts[0] == "~":  # with no home folder
            return
        np.savez(content := io.BytesIO(), format=FORMAT, **vars(table))
        name = f"{self._server}-{_digest(table.places.tobytes())}.npz"
        try:
            self._folder.mkdir(0o700, parents=True, exist_ok=True)  # it holds customers' places
            write_atomically(self._folder / name, content.getvalue())
        except (OSError, InputError) as error:
            _log.info("the table is not cached: %s", error)
        self._trim()

    def clear(self) -> None:
        """Delete all that is kept of the server."""
        for path in self._files():
            with suppress(OSError):
                path.unlink()

    def _files(self) -> dict[Path, int]:
        """Return the size of each of the server's files, from the newest to the oldest."""
        found = _statuses(self._folder, f"{self._server}-*.npz")
        return {path: status.st_size for path, status in found}

    def _trim(self) -> None:
        files, oldest = self._files(), time.time() - MAX_AGE
        is_over = np.cumsum([*files.values()]) > MAX_BYTES
        spare = [path for at, path in enumerate(files) if at >= MAX_TABLES or (at and is_over[at])]
        spare += [path for path, own in _statuses(self._folder, "*.npz") if own.st_mtime < oldest]
        for path in spare:
            with suppress(OSError):
                path.unlink()


def _statuses(folder: Path, pattern: str) -> list[tuple[Path, os.stat_result]]:
    """Return the matching files, from the newest. Another process may delete some meanwhile."""
    found = []
    with suppress(OSError):
        for path in folder.glob(pattern):
            with suppress(OSError):
                found.append((path, path.stat()))
    return sorted(found, key=lambda own: -own[1].st_mtime_ns)


def _load(path: Path, places: np.ndarray) -> Table | None:
    """Return a kept table, or None if it is unusable or has none of the pairs of `places`."""
    try:
        with path.open("rb") as file, np.load(file) as kept:
            if kept["format"] != FORMAT or not 0 <= time.time() - kept["fetched"] <= MAX_AGE:
                return None
            if len(shared_places(places, kept["places"])[0]) < 2:
                return None
            table = Table(kept["places"], kept["cells"], kept["snaps"], float(kept["fetched"]))
    except (*_DAMAGE, zipfile.BadZipFile):
        return None
    size = len(table.places)
    is_sound = table.cells.shape == (2, size, size) and table.snaps.shape == (size,)
    return table if is_sound and table.cells.min() >= UNKNOWN else None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
