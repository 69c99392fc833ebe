"""This module reads the tables about arcs: square matrices, and lists of forbidden arcs."""

import math
from itertools import dropwhile
from typing import Any

import numpy as np

from ...clock import clock_seconds
from ...errors import InputError
from ...limits import MAX_MATRIX_ROWS, too_many
from ..decoding import Text
from ..text import Line, excerpt
from .grid import Grid, Row, Table, best_delimiter, parse_grid
from .numerals import Numerals, read_number
from .sheet import Sheet, Vocabulary
from .stops import Stops

_FORBIDDEN = ("forbidden", "x", "-", "null", "n/a", "\N{INFINITY}")
_ARCS = Vocabulary({"from": "from,origin", "to": "to,destination"})


def read_forbidden(table: Text | Table, stops: Stops) -> list[tuple[int, int]]:
    """Return the forbidden arcs as pairs of locations (from, to)."""
    sheet = Sheet(table, "forbidden", _ARCS)
    sheet.require("from", "to")
    arcs = list(zip(*(sheet.values(end, stops.find, -1) for end in ("from", "to")), strict=True))
    for line, arc in zip(sheet.lines, arcs, strict=True):
        if min(arc) < 0 or arc[0] == arc[1]:
            raise line.error("an arc needs two different stops")
    return arcs


def read_matrix(table: Text | Table, name: str, stops: Stops) -> Any:
    """Return a square matrix in the order of the stops.

    Rows and columns are matched by their labels or, if they have none, by position. An array is
    returned as it is, for `Problem` to check.
    """
    if cause := too_many(len(stops.lines), MAX_MATRIX_ROWS, "stops with a matrix"):
        raise InputError(f"{getattr(table, 'path', name)}: {cause}")
    if not isinstance(table, Text):
        return _from_frame(table, name, stops) if hasattr(table, "columns") else table
    size = len(stops.lines)
    grid = parse_grid(table, _delimiter(table, size))
    rows = list(dropwhile(lambda row: len(row.cells) < max(size - 1, min(size, 2)), grid.rows))
    if not rows:
        raise InputError(f"{table.path}: no row has a number for each of the {size} stops")
    header = rows.pop(0) if _is_header(rows, size) else None
    if len(rows) < size or (len(rows) > size and not header):
        raise grid.rows[-1].line.error(f"there are {len(rows)} rows for {size} stops")
    has_labels = len(rows[0].cells) > len(rows)
    labels = [row.cells.pop(0) for row in rows] if has_labels else []
    _check_square(rows)
    columns = _order(header.cells[-len(rows) :], stops, header.line) if header else None
    order = _order(labels, stops, rows[0].line) if labels else columns or [*range(size)]
    return _numbers(Grid([rows[index] for index in order], grid.delimiter), columns or order)


def _delimiter(text: Text, size: int) -> str:
    """Choose a matrix's delimiter, though decimal commas give more cells than the true one."""

    def closeness(cells: list[str]) -> int:
        if len(cells) < size:
            return 0
        return 1 if any(mark in cell for mark in ";\t" for cell in cells) else 2

    delimiter, score = best_delimiter(text, closeness)
    return delimiter if score else best_delimiter(text, len)[0]


def _is_header(rows: list[Row], size: int) -> bool:
    """Return whether the first row holds labels rather than numbers."""

    def is_word(cell: str) -> bool:
        try:
            _entry(cell, ".")
        except ValueError:
            return clock_seconds(cell) is None
        return False

    corner, *titles = rows[0].cells
    has_other_places = len(rows) > size and is_word(corner)
    return len(rows) == size + 1 or has_other_places or any(map(is_word, filter(None, titles)))


def _check_square(rows: list[Row]) -> None:
    if len(rows[-1].cells) == len(rows) - 1:  # a blank diagonal
        rows[-1].cells.append("")
    for line, cells in rows:
        if len(cells) != len(rows):
            raise line.error(f"there are {len(cells)} numbers for {len(rows)} stops")


def _numbers(grid: Grid, columns: list[int]) -> np.ndarray:
    """Parse rows that are in the order of the stops, where `columns` gives each stop's column."""
    for row, own in zip(grid.rows, columns, strict=True):
        row.cells[own] = "0"
    distinct = list({cell for row in grid.rows for cell in row.cells})
    mark = Numerals(grid).mark_for(distinct)
    values: dict[str, float] = {}
    for line, cells in grid.rows:
        for cell in {cells[column] for column in columns} - values.keys():
            try:
                values[cell] = _entry(cell, mark)
            except ValueError as cause:
                raise line.error(f"entry {cells.index(cell) + 1}: {cause}") from None
    return np.array([[values[row.cells[column]] for column in columns] for row in grid.rows])


def _entry(cell: str, mark: str | None) -> float:
    """Parse one cell of a matrix, as infinity if it forbids its arc."""
    if not cell:
        raise ValueError("the cell is empty; write inf to forbid an arc")
    if (value := math.inf if cell.lower() in _FORBIDDEN else read_number(cell, mark)) < 0:
        raise ValueError(f"{excerpt(cell)} is negative; write inf to forbid an arc")
    return value


def _order(labels: list[str], stops: Stops, line: Line) -> list[int]:
    """Return the position of each stop's label, ignoring the labels of other places."""
    positions: dict[int, int] = {}
    for position, label in enumerate(labels):
        try:
            location = stops.find(label)
        except ValueError:
            continue
        if positions.setdefault(location, position) != position:
            raise line.error(f"the matrix names {excerpt(label)} twice")
    for location, name in enumerate(stops.names):
        if location not in positions:
            try:
                stops.find(name)
            except ValueError as cause:
                raise line.error(str(cause)) from None
            raise line.error(f"the matrix does not name the stop {excerpt(name)}")
    return [positions[location] for location in range(len(stops.names))]


def _from_frame(frame: Any, name: str, stops: Stops) -> np.ndarray:
    """Return a data frame as a matrix, reordered unless its labels are only its positions."""
    line = Line(name, 0, "", unit="row")
    matrix = np.asarray(frame)
    columns = [str(title) for title in frame.columns]
    for axis, given in enumerate(([*map(str, getattr(frame, "index", columns))], columns)):
        labels = columns if given == [*map(str, range(len(given)))] else given
        if labels != [*map(str, range(len(labels)))] and len(labels) == matrix.shape[axis]:
            matrix = matrix.take(_order(labels, stops, line), axis)
    return matrix
