"""This module turns a CSV file or a table in Python into rows of text."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import islice
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...limits import MAX_LOCATIONS, too_many
from ..decoding import Text
from ..text import Line
from .cells import Number

# A path; or a data frame, a dict of columns or a list of dicts.
Table = str | PathLike[str] | Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]] | Any

DELIMITERS = ",;\t|"
MAX_TITLES = 30  # rows above the header
_DECLARED = re.compile(r'"?sep=([,;\t|:])"?\n', re.IGNORECASE)
_COMMENT = re.compile(r"#(?!\d)|sep=|```", re.IGNORECASE)  # "#12" is a name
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
    delimiter: str | None  # None for a workbook or a table in Python
    sheet: str = ""  # the name of a workbook's sheet
    widths: Sequence[int] = ()  # of the rows of CSV text, with the empty cells at their ends
    zones: Sequence[str] = ()  # the IANA names that a table in Python has in its timestamps


def is_path(table: Table) -> bool:
    """Return whether a table is given as the path of a file."""
    return isinstance(table, str | PathLike)


def best_delimiter(text: Text, score: Callable[[list[str]], int]) -> tuple[str, int]:
    """Return the delimiter that gives one of the first rows the highest score, and that score."""
    declared = _DECLARED.match(text.content)

    def rate(delimiter: str) -> int:
        return max((score(row.cells) for row in first_rows(text, delimiter)), default=0)

    scores = {mark: rate(mark) for mark in (declared[1] if declared else DELIMITERS)}
    return max(scores.items(), key=lambda pair: pair[1])


def first_rows(text: Text, delimiter: str) -> list[Row]:
    """Return the rows of CSV text among which its header may stand."""
    head = text._replace(content=text.content[:_HEAD])
    return [row for row, _ in islice(_rows(head, delimiter, is_strict=False), MAX_TITLES)]


def parse_grid(text: Text, delimiter: str) -> Grid:
    """Parse CSV text, and raise `InputError` if it is invalid or has too many rows."""
    max_rows = MAX_LOCATIONS + MAX_TITLES
    if text.content.count("\n") > max_rows and next(
        islice(_FILLED.finditer(text.content), max_rows, None), None
    ):
        raise InputError(f"{text.path}: the rows are over the limit of {MAX_LOCATIONS:,}")
    text.warn_of_guess()
    pairs = list(_rows(text, delimiter, is_strict=True))
    return Grid([row for row, _ in pairs], delimiter, widths=[width for _, width in pairs])


def stream_rows(text: Text, delimiter: str) -> Iterator[Row]:
    """Yield the rows of CSV text one at a time, with no limit on their number."""
    text.warn_of_guess()
    for row, _ in _rows(text, delimiter, is_strict=True):
        yield row


def grid_of(table: Any, name: str) -> Grid:
    """Convert a table in Python to a grid, whose header is row 0.

    A data frame's named index becomes a column.
    """
    try:
        if any(getattr(getattr(table, "index", None), "names", ())):
            table = table.reset_index()
        if hasattr(table, "columns") or isinstance(table, Mapping):
            titles = list(getattr(table, "columns", table))
            records = list(zip(*(_values(table[title]) for title in titles), strict=True))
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
        Row(Line(name, number, "", unit="row"), trimmed(map(_as_text, record)))
        for number, record in enumerate([titles, *records])
    )
    return Grid([row for row in rows if row.cells], None, zones=_zone_names(records))


def _zone_names(records: Iterable[Iterable[Any]]) -> list[str]:
    """Return the names of the zones of any timestamps, as zoneinfo and pytz give them."""
    zones = {id(v.tzinfo): v.tzinfo for own in records for v in own if isinstance(v, datetime)}
    names = (getattr(own, "key", None) or getattr(own, "zone", None) for own in zones.values())
    return [*filter(None, dict.fromkeys(names))]


def _rows(text: Text, delimiter: str, is_strict: bool) -> Iterator[tuple[Row, int]]:
    """Yield each row of CSV text with its width. They end quietly at a fault unless `is_strict`."""
    reader = csv.reader(io.StringIO(text.content), delimiter=delimiter, skipinitialspace=True)
    line = Line(text.path, 1, "")
    try:
        for raw in reader:
            # A quotation mark that is never closed takes in all the rows below.
            if reader.line_num > line.number and text.content.endswith(raw[-1] or "\0"):
                raise csv.Error("a quotation mark is not closed")
            cells = trimmed(raw)
            if cells and not is_comment(cells):
                yield Row(line, cells), len(raw)
            line = Line(text.path, reader.line_num + 1, "")
    except csv.Error as error:
        if is_strict:
            raise line.error(f"not valid CSV: {error}") from None


def is_comment(cells: list[str]) -> bool:
    """Return whether a row holds only a comment."""
    return len(cells) == 1 and bool(_COMMENT.match(cells[0]))


def trimmed(cells: Iterable[str]) -> list[str]:
    """Strip a row's cells, and drop the empty ones at its end."""
    words = [cell if isinstance(cell, Number) else cell.strip() for cell in cells]
    while words and not words[-1]:
        words.pop()
    return words


def elapsed(seconds: float) -> str:
    """Format a typed length of time so that it serves as a duration and as a clock time."""
    if not (float(seconds).is_integer() and 0 <= seconds < 1000 * 3600):
        return f"{seconds:.6f} s"
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _values(column: Any) -> Iterable[Any]:
    """Return a column's values, with those in float32 still so, which print as they were typed."""
    return np.asarray(column) if getattr(column, "dtype", None) == np.float32 else column


def _as_text(value: Any) -> str:
    """Convert a value to a cell's text, which is empty if the value is missing.

    A final ".0" is dropped, since a data frame turns whole numbers into floats if one is missing.
    """
    if isinstance(value, str):
        return value
    if hasattr(value, "total_seconds") and str(value) not in _MISSING:
        return elapsed(value.total_seconds())
    if isinstance(value, float) and "e" in str(value):  # as in 1e+16, which may be a barcode
        return Number(value)
    return "" if (text := str(value)) in _MISSING else text.removesuffix(".0")
