"""This module makes Numba's cache on disk survive damage and full disks, and limits its size.

An entry that cannot be used counts as missing, so its function is compiled and saved again.
"""

import hashlib
import os
import pickle
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

from ...core.disk_cache import evict

MAX_BYTES = 2**26  # in each folder. Numba has one for each folder of source files.
_DIGEST_SIZE = hashlib.sha256().digest_size


class _CheckedFiles(IndexDataCacheFile):
    """These files hold one function's entries, each with its key and a checksum.

    Damaged machine code would crash the process. So would the code of another key, which two
    processes that save at once can leave under the same number.
    """

    def save(self, key: Any, data: Any) -> None:
        """Save an entry together with its key."""
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        """Return the entry of a key, or None if there is none."""
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> dict:
        try:
            return dict(super()._load_index())
        except Exception:  # a damaged pickle can raise anything
            return {}

    def _dump(self, value: Any) -> bytes:
        content = super()._dump(value)
        return content + hashlib.sha256(content).digest()  # pickle ignores what follows its end

    def _load_data(self, name: str) -> Any:
        path = Path(self._data_path(name))
        content = path.read_bytes()
        if hashlib.sha256(content[:-_DIGEST_SIZE]).digest() != content[-_DIGEST_SIZE:]:
            return None
        for used in (path, self._index_path):
            with suppress(OSError):  # so that it is evicted last, even without access times
                os.utime(used)
        return pickle.loads(content)


class DiskCache(FunctionCache):
    """A disk cache holds the machine code of one function, and never fails a call of it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function for a signature, or None if it must be compiled."""
        try:
            return super().load_overload(signature, context)
        except MemoryError:
            raise
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save a compiled function if the disk allows, and evict old entries."""
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _warn_once(error.strerror)
        with suppress(OSError):
            evict(Path(self.cache_path).glob("*.nb[ic]*"), MAX_BYTES)


@cache
def _warn_once(cause: str | None) -> None:
    message = f"compiled code cannot be saved ({cause}), so the next run compiles it again"
    warnings.warn(f"{message}; NUMBA_CACHE_DIR names another folder", RuntimeWarning, stacklevel=1)
