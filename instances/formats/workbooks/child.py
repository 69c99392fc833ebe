"""This script reads a workbook from standard input, and pickles its sheets to standard output.

It runs as a process of its own, with limited memory. Calamine allocates a sheet's whole rectangle
and a copy of each repeated text, so a small file can ask for any amount of memory, and the
process is then aborted. To start quickly, the script imports nothing from jaxvrp.
"""

import contextlib
import io
import pickle
import sys
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum


def read_sheets(data: bytes, max_rows: int, max_cells: int) -> list[tuple[Any, ...]] | str:
    """Return each sheet's name, visibility, rows and merged ranges, or the cause for refusing."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets, cells = [], 0
    for metadata in book.sheets_metadata:
        if metadata.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(metadata.name)
        height, width = (last + 1 for last in sheet.end or (-1, -1))
        if height > max_rows:
            return f"the sheet {sheet.name!r} has {height:,} rows, over the limit of {max_rows:,}"
        if (cells := cells + height * width) > max_cells:
            return f"the sheets span {cells:,} cells, over the limit of {max_cells:,}"
        sheets.append((sheet, metadata.visible == SheetVisibleEnum.Visible))
    return [
        (own.name, is_visible, own.to_python(skip_empty_area=False), own.merged_cell_ranges or [])
        for own, is_visible in sheets
    ]


def _limit_memory(size: int) -> None:
    """Limit the memory of this process where the system allows it, and forbid a core dump."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (size, size))


def main(max_rows: int, max_cells: int, max_memory: int) -> None:
    """Read one workbook within the limits."""
    _limit_memory(max_memory)
    try:
        reply = pickle.dumps(read_sheets(sys.stdin.buffer.read(), max_rows, max_cells))
    except MemoryError:
        sys.exit("out of memory")
    except PasswordError:
        reply = pickle.dumps("the workbook has a password; save it without one")
    except BaseException as error:  # a panic in calamine is no Exception
        if "PyObject pointer is null" in str(error):
            sys.exit("out of memory")
        reply = pickle.dumps(f"not a workbook that can be read: {str(error)[:200]}")
    sys.stdout.buffer.write(reply)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
