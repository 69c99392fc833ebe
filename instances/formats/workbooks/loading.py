"""This module loads the typed cells of a workbook's sheets, and refuses one that is too large."""

import io
import os
import pickle
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, MAX_WORKBOOK_MEMORY, MAX_WORKBOOK_ROWS
from .error_cells import error_cells
from .padded_cells import add_padding

_ZIP, _COMPOUND_FILE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_MAX_SECONDS = 120
# What the parsers of zip files, XML and compound files raise.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, OSError, EOFError),
    *(ValueError, LookupError, SyntaxError, RuntimeError),
)

Position = tuple[int, int]  # (row, column), from 0


class Worksheet(NamedTuple):
    """A worksheet holds the values of its cells from A1 on, with "" for an empty one."""

    name: str
    is_visible: bool
    rows: list[list[Any]]
    merged: list[tuple[Position, Position]]  # the first and last cell of each merged range


def is_workbook(data: bytes) -> bool:
    """Return whether a file starts as a workbook does."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


def load_worksheets(path: Path, data: bytes) -> list[Worksheet]:
    """Return a workbook's sheets, or raise `InputError` if it is damaged or over a limit.

    A cell that shows an error, such as #DIV/0!, holds that text. In an .xlsx file, a number that
    is shown with leading zeros is `Padded`.
    """
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        _check_package(path, archive, len(data))
        if archive:
            _check_rows(path, archive)
        sheets = [Worksheet(*own) for own in _read_in_child(path, data)]
        errors = error_cells(archive or data)
        if archive and "xl/styles.xml" in archive.namelist():
            add_padding(archive, {sheet.name: sheet.rows for sheet in sheets})
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path}: not a workbook that can be read: {error}") from None
    for sheet in sheets:
        for (row, column), text in errors.get(sheet.name, {}).items():
            if row < len(sheet.rows) and column < MAX_WORKBOOK_CELLS // len(sheet.rows):
                cells = sheet.rows[row]
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
    return sheets


def _check_package(path: Path, archive: zipfile.ZipFile | None, size: int) -> None:
    """Refuse a workbook that unpacks to too much, from the sizes that its archive states."""
    if archive:
        size = sum(part.file_size for part in archive.infolist())
        if "xl/workbook.bin" in archive.namelist():
            raise InputError(f"{path}: an .xlsb workbook is not read; save it as .xlsx")
    if size > MAX_WORKBOOK_BYTES:
        limit = f"the limit of {MAX_WORKBOOK_BYTES >> 20} MiB"
        raise InputError(f"{path}: the workbook unpacks to {size / 2**20:,.0f} MiB, over {limit}")


def _check_rows(path: Path, archive: zipfile.ZipFile) -> None:
    """Refuse an .xlsx sheet with too many filled rows, sooner than parsing it could."""
    row_end = b"</c></row>"
    for part in archive.infolist():
        may_be_over = part.file_size > len(row_end) * MAX_WORKBOOK_ROWS
        if may_be_over and archive.read(part).count(row_end) > MAX_WORKBOOK_ROWS:
            raise InputError(f"{path}: a sheet's rows are over the limit of {MAX_WORKBOOK_ROWS:,}")


def _read_in_child(path: Path, data: bytes) -> list[tuple[Any, ...]]:
    """Run `child.py` on a workbook, and return its sheets."""
    limits = MAX_WORKBOOK_ROWS, MAX_WORKBOOK_CELLS, MAX_WORKBOOK_MEMORY
    # The child finds calamine on our own path, without the time that `site` takes.
    command = [
        sys.executable,
        "-S",
        "-P",
        str(Path(__file__).with_name("child.py")),
        *map(str, limits),
    ]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"}
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, env=environment, timeout=_MAX_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{path}: reading took over the limit of {_MAX_SECONDS} s") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        if "memory" not in said.lower():
            raise InputError(f"{path}: the workbook's reader failed: {said[-200:]}")
        limit = f"the limit of {MAX_WORKBOOK_MEMORY >> 20} MiB"
        raise InputError(f"{path}: the workbook's cells take more memory than {limit}")
    if isinstance(reply := pickle.loads(done.stdout), str):
        raise InputError(f"{path}: {reply}")
    return reply
