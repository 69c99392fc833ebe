"""This module reads NumPy `.npz` archives of plain arrays. It never unpickles."""

import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError

import numpy as np

from ...errors import InputError

MAX_UNPACKED_BYTES = 2**32
_DAMAGE = OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError, TokenError, SyntaxError


def is_archive(path: Path) -> bool:
    """Return whether a file is a zip archive of NumPy arrays or, if it is damaged, is named so."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except (*_DAMAGE, ValueError):
        return path.suffix.lower() == ".npz"


def read_archive(path: Path) -> dict[str, np.ndarray]:
    """Return the arrays of an archive by name, or raise `InputError`."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES >> 30} GiB"
                raise InputError(f"{path}: the arrays are over the limit of {limit}; split the set")
            names = [own.filename for own in members if own.filename.endswith(".npy")]
            return {name.removesuffix(".npy"): _read_array(path, archive, name) for name in names}
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or f"not an .npz file, or a damaged one ({error})"
        raise InputError(f"{path}: {cause}") from None


def _read_array(path: Path, archive: zipfile.ZipFile, name: str) -> np.ndarray:
    try:
        with archive.open(name) as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    except (ValueError, MemoryError) as error:
        cause = f"is damaged ({error})"
        if "pickle" in str(error):
            cause = "holds Python objects, which are never unpickled; save it as plain numbers"
        raise InputError(f"{path}: array {name.removesuffix('.npy')!r} {cause}") from None
