"""This module turns a CSV file or a table in Python into rows of text."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...limits import MAX_LOCATIONS, too_many
from ..decoding import Text, read_text
from ..text import Line

# A path; or a data frame, a dict of columns or a list of dicts.
Table = str | PathLike[str] | Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]] | Any

DELIMITERS = ",;\t|"
MAX_TITLES = 30  # rows above the header
_DECLARED = re.compile(r'"?sep=([,;\t|:])"?\n', re.IGNORECASE)
_COMMENT = re.compile(r"#(?!\d)|sep=", re.IGNORECASE)  # "#12" is a name
_FILLED = re.compile(r"^[^\w\n]*\w", re.MULTILINE)
_HEAD = 2**18  # characters
_MISSING = ("None", "nan", "NaT", "<NA>")


class Row(NamedTuple):
    """A row holds the text of its cells, and the line that it starts on."""

    line: Line
    cells: list[str]


class Grid(NamedTuple):
    """A grid holds a table's rows, without blank rows, comments and empty cells at a row's end."""

    rows: list[Row]
    delimiter: str | None  # None for a table in Python, whose numbers are unambiguous


def is_path(table: Table) -> bool:
    """Return whether a table is given as the path of a file."""
    return isinstance(table, str | PathLike)


def open_table(table: Table, encoding: str | None) -> Text | Table:
    """Read a table's text if it is a path, and otherwise return it as it is."""
    return read_text(Path(table), encoding) if is_path(table) else table  # type: ignore[arg-type]


def best_delimiter(text: Text, score: Callable[[list[str]], int]) -> tuple[str, int]:
    """Return the delimiter that gives one of the first rows the highest score, and that score."""
    declared = _DECLARED.match(text.content)
    head = text._replace(content=text.content[:_HEAD])

    def rate(delimiter: str) -> int:
        rows = islice(_rows(head, delimiter, is_strict=False), MAX_TITLES)
        return max((score(row.cells) for row in rows), default=0)

    scores = {mark: rate(mark) for mark in (declared[1] if declared else DELIMITERS)}
    return max(scores.items(), key=lambda pair: pair[1])


def parse_grid(text: Text, delimiter: str) -> Grid:
    """Parse CSV text, and raise `InputError` if it is invalid or has too many rows."""
    max_rows = MAX_LOCATIONS + MAX_TITLES
    if text.content.count("\n") > max_rows and next(
        islice(_FILLED.finditer(text.content), max_rows, None), None
    ):
        raise InputError(f"{text.path}: the rows are over the limit of {MAX_LOCATIONS:,}")
    text.warn_of_guess()
    return Grid(list(_rows(text, delimiter, is_strict=True)), delimiter)


def grid_of(table: Any, name: str) -> Grid:
    """Convert a table in Python to a grid, whose header is row 0.

    A data frame's named index becomes a column.
    """
    try:
        if any(getattr(getattr(table, "index", None), "names", ())):
            table = table.reset_index()
        if hasattr(table, "columns") or isinstance(table, Mapping):
            titles = list(getattr(table, "columns", table))
            records = list(zip(*(table[title] for title in titles), strict=True))
        else:
            dicts = list(table)
            titles = list(dict.fromkeys(title for record in dicts for title in record.keys()))  # noqa: SIM118
            records = [tuple(map(record.get, titles)) for record in dicts]
    except (TypeError, AttributeError, ValueError):
        wanted = "a path, a data frame, a dict of equally long columns or a list of dicts"
        raise InputError(f"{name} must be {wanted}") from None
    if cause := too_many(len(records), MAX_LOCATIONS, "rows"):
        raise InputError(f"{name}: {cause}")
    rows = (
        Row(Line(name, number, "", unit="row"), _trimmed(map(_as_text, record)))
        for number, record in enumerate([titles, *records])
    )
    return Grid([row for row in rows if row.cells], None)


def _rows(text: Text, delimiter: str, is_strict: bool) -> Iterator[Row]:
    """Yield the rows of CSV text, which end quietly at a fault unless `is_strict`."""
    reader = csv.reader(io.StringIO(text.content), delimiter=delimiter, skipinitialspace=True)
    line = Line(text.path, 1, "")
    try:
        for raw in reader:
            # A quotation mark that is never closed takes in all the rows below.
            if reader.line_num > line.number and text.content.endswith(raw[-1] or "\0"):
                raise csv.Error("a quotation mark is not closed")
            cells = _trimmed(raw)
            if cells and not (len(cells) == 1 and _COMMENT.match(cells[0])):
                yield Row(line, cells)
            line = Line(text.path, reader.line_num + 1, "")
    except csv.Error as error:
        if is_strict:
            raise line.error(f"not valid CSV: {error}") from None


def _trimmed(cells: Iterable[str]) -> list[str]:
    words = [cell.strip() for cell in cells]
    while words and not words[-1]:
        words.pop()
    return words


def _as_text(value: Any) -> str:
    """Convert a value to a cell's text, which is empty if the value is missing.

    A final ".0" is dropped, since a data frame turns whole numbers into floats if one is missing.
    """
    if isinstance(value, str):
        return value
    if hasattr(value, "total_seconds") and str(value) not in _MISSING:
        return f"{value.total_seconds()} s"
    return "" if (text := str(value)) in _MISSING else text.removesuffix(".0")
