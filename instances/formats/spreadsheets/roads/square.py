"""This module reads a square matrix of distances or durations, with or without labels."""

from contextlib import suppress
from itertools import dropwhile
from typing import Any

import numpy as np

from ....errors import InputError
from ...decoding import Text
from ...text import Line, excerpt
from ..grid import Grid, Row, Table, best_delimiter, parse_grid
from ..stops import Stops
from ..titles import Title, parse_title
from ..units import suits
from .entries import NO_TITLE, QUANTITIES, Entries, is_entry


def read_square(table: Text | Grid | Table, name: str, stops: Stops) -> Any:
    """Return a square matrix of "distances" or "durations", in the order of the stops.

    Rows and columns are matched by their labels or, if they have none, by position. An array of
    numbers is returned as it is, for `Problem` to check.
    """
    if not isinstance(table, Text | Grid):
        matrix = _from_frame(table, name, stops) if hasattr(table, "columns") else table
        return _parse_objects(matrix, name, stops)
    size = len(stops.lines)
    grid = table if isinstance(table, Grid) else parse_grid(table, _delimiter(table, size))
    rows = list(dropwhile(lambda row: len(row.cells) < max(size - 1, min(size, 2)), grid.rows))
    if not rows:
        place = table.path if isinstance(table, Text) else name
        raise InputError(f"{place}: no row has a number for each of the {size} stops")
    header = rows.pop(0) if _is_header(rows, stops) else None
    if len(rows) < size or (len(rows) > size and not header):
        raise grid.rows[-1].line.error(f"there are {len(rows)} rows for {size} stops")
    has_labels = len(rows[0].cells) > len(rows)
    labels = [row.cells.pop(0) for row in rows] if has_labels else []
    _check_square(rows)
    columns = _order(header.cells[-len(rows) :], stops, header.line) if header else None
    order = _order(labels, stops, rows[0].line) if labels else columns or [*range(size)]
    title = _corner(header.cells[0], name) if header and header.cells[len(rows) :] else NO_TITLE
    ordered = grid._replace(rows=[rows[index] for index in order])
    return _numbers(ordered, columns or order, name, title, stops)


def _delimiter(text: Text, size: int) -> str:
    """Choose a matrix's delimiter, though decimal commas give more cells than the true one."""

    def closeness(cells: list[str]) -> int:
        if len(cells) < size:
            return 0
        return 1 if any(mark in cell for mark in ";\t" for cell in cells) else 2

    delimiter, score = best_delimiter(text, closeness)
    return delimiter if score else best_delimiter(text, len)[0]


def _is_header(rows: list[Row], stops: Stops) -> bool:
    """Return whether the first row holds labels rather than entries, even faulty ones."""
    size, (corner, *titles) = len(stops.lines), rows[0].cells
    if len(rows) == size + 1 or (len(rows) > size and not (corner and is_entry(corner))):
        return True
    words = [title for title in titles if title and not is_entry(title)]
    return 2 * len(words) > len(titles) or not {*words}.isdisjoint(stops.names)


def _corner(text: str, name: str) -> Title:
    """Parse the cell above the labels, which may state the unit and is otherwise ignored."""
    title = parse_title(text)
    return title if suits(title.unit, QUANTITIES[name]) else title._replace(unit="")


def _check_square(rows: list[Row]) -> None:
    if len(rows[-1].cells) == len(rows) - 1:  # a blank diagonal
        rows[-1].cells.append("")
    for line, cells in rows:
        if len(cells) != len(rows):
            raise line.error(f"there are {len(cells)} numbers for {len(rows)} stops")


def _numbers(grid: Grid, columns: list[int], name: str, title: Title, stops: Stops) -> np.ndarray:
    """Parse rows that are in the order of the stops, where `columns` gives each stop's column."""
    for row, own in zip(grid.rows, columns, strict=True):
        row.cells[own] = "0"
    distinct = list({cell for row in grid.rows for cell in row.cells})
    entries = Entries(name, stops, title, grid._replace(rows=[Row(grid.rows[0].line, distinct)]))
    values: dict[str, float] = {}
    for line, cells in grid.rows:
        for cell in (cells[column] for column in columns):
            if cell not in values:
                try:
                    values[cell] = entries.read(cell)
                except ValueError as cause:
                    raise line.error(f"entry {cells.index(cell) + 1}: {cause}") from None
    return np.array([[values[row.cells[column]] for column in columns] for row in grid.rows])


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


def _parse_objects(matrix: Any, name: str, stops: Stops) -> Any:
    """Parse a matrix in Python if it holds time spans, or text such as "1:30"."""
    size, cells = len(stops.lines), None
    with suppress(ValueError, TypeError):
        cells = np.asarray(matrix)
    if cells is None or cells.shape != (size, size) or cells.dtype.kind not in "mOU":
        return matrix
    if cells.dtype.kind == "m":
        cells = cells.astype("timedelta64[us]").astype(object)
    texts = [[_as_text(value) for value in row] for row in cells.tolist()]
    rows = [Row(Line(name, at, "", unit="row"), row) for at, row in enumerate(texts)]
    return _numbers(Grid(rows, None), [*range(size)], name, NO_TITLE, stops)


def _as_text(value: Any) -> str:
    if hasattr(value, "total_seconds"):
        return f"{value.total_seconds():f} s"
    return "" if value is None else str(value)
