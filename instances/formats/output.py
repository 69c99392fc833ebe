"""Output files: refused early if they cannot be written, and never left half written."""

import os
import shutil
import uuid
from collections.abc import Collection
from pathlib import Path

from ..errors import InputError


def check_writable(path: Path, suffixes: Collection[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    try:
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(f"{path}: cannot be written: it is not a writable file")
        draft = _draft(path)
        draft.touch()
        draft.unlink()
    except OSError as error:
        raise _refusal(path, error) from None


def encoded(text: str) -> bytes:
    """A name may hold half a surrogate pair, which UTF-8 cannot."""
    return text.encode(errors="backslashreplace")


def write_atomically(path: Path, content: bytes) -> None:
    draft = _draft(path)
    try:
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _refusal(path, error) from None


def _draft(path: Path) -> Path:
    """A new name beside the target, since a rename is atomic only within a file system."""
    return path.resolve().with_name(f".jaxvrp-{uuid.uuid4().hex}.tmp")


def _refusal(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror}")
