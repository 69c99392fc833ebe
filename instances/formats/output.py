"""This module checks output files early, and never leaves one half written."""

import os
import shutil
import uuid
from collections.abc import Collection
from pathlib import Path

from ..errors import InputError


def check_writable(path: Path, suffixes: Collection[str]) -> None:
    """Raise `InputError` unless the path has one of the suffixes and can be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    try:
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(f"{path}: cannot be written: it is not a writable file")
        temporary = _temporary_path(path)
        temporary.touch()
        temporary.unlink()
    except OSError as error:
        raise _write_error(path, error) from None


def encoded(text: str) -> bytes:
    """Encode text as UTF-8, and escape any half of a surrogate pair that a name may hold."""
    return text.encode(errors="backslashreplace")


def write_atomically(path: Path, content: bytes) -> None:
    """Write to a temporary file and rename it, so that the target is never half written."""
    temporary = _temporary_path(path)
    try:
        try:
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, temporary)
            temporary.replace(path.resolve())
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise _write_error(path, error) from None


def _temporary_path(path: Path) -> Path:
    """Return a new name beside the target, since a rename is atomic only within a file system."""
    return path.resolve().with_name(f".jaxvrp-{uuid.uuid4().hex}.tmp")


def _write_error(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror}")
