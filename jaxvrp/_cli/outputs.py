"""This module refuses bad output paths before a search, so that its result is never lost."""

from collections.abc import Collection
from pathlib import Path

from ..instances.errors import InputError
from ..instances.formats.output import check_writable


def check_output(path: Path | None, suffixes: Collection[str], inputs: Collection[Path]) -> None:
    """Refuse a path that cannot be written, or that is one of the `inputs`, which must exist."""
    if path:
        check_writable(path, suffixes)
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path}: this is an input, and would be overwritten")
