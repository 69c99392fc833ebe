"""This module reads the distances and durations of a problem, in whichever form they are given."""

from collections.abc import Iterable, Mapping
from typing import Any

from ....clock import TimeUnit
from ....errors import InputError
from ....limits import MAX_MATRIX_ROWS, too_many
from ....problem import Problem
from ...decoding import Text
from ...json.document import is_json
from ..grid import DELIMITERS, MAX_TITLES, Grid, Row, Table, first_rows, grid_of, stream_rows
from ..stops import Stops
from .arc_list import read_arc_list
from .arc_titles import find_layout
from .osrm import read_osrm
from .square import read_square
from .zeros import warn_of_zeros

_NAMES = ("distances", "durations")
_WIDEST_LIST = 30  # columns


def read_matrices(stops: Stops, tables: dict[str, Any], unit: TimeUnit | None) -> dict[str, Any]:
    """Return the distances and durations that the tables or an OSRM reply give."""
    found = {}
    if "osrm" in tables:
        if not isinstance(tables["osrm"], Text):
            raise InputError("osrm must be the path of a saved reply")
        found = read_osrm(tables["osrm"], stops, unit or "minutes")
    for name in _NAMES:
        if isinstance(table := tables.get(name), Text) and is_json(table):
            if name not in (reply := read_osrm(table, stops, unit or "minutes")):
                raise InputError(f"{table.path}: the reply has no {name}")
            found[name] = reply[name]
        elif name in tables:
            has_other = {*_NAMES} <= tables.keys() | found.keys()
            found[name] = _read_table(table, name, stops, has_other)
    if "durations" in found and "distances" not in found:
        cause = "there are durations and no distances, so the cost of a route is its driving time"
        stops.sheet.header.line.warn(cause)
        found["distances"] = found["durations"]
    return found


def question_zeros(problem: Problem, tables: dict[str, Any]) -> None:
    """Warn of zeros between places far apart, once for each table that gave a matrix."""
    warned = set()
    for name in _NAMES:
        table, matrix = tables.get(name, tables.get("osrm")), getattr(problem, name)
        source = str(table.path) if isinstance(table, Text) else name
        is_due = table is not None and matrix is not None and source not in warned
        if is_due and warn_of_zeros(matrix, source, problem):
            warned.add(source)


def _read_table(table: Text | Grid | Table, name: str, stops: Stops, has_other: bool) -> Any:
    """Read a list of arcs or a square matrix."""
    if cause := too_many(len(stops.lines), MAX_MATRIX_ROWS, "stops with a matrix"):
        raise InputError(f"{getattr(table, 'path', name)}: {cause}")
    for head, rows in _splittings(table, name):
        if layout := find_layout(head.rows, stops):
            return read_arc_list(rows, head, layout, name, stops, has_other=has_other)
    return read_square(table, name, stops)


def _splittings(table: Text | Grid | Table, name: str) -> Iterable[tuple[Grid, Iterable[Row]]]:
    """Yield the first rows and all the rows, for each way to split a table that may be a list."""
    if isinstance(table, Text):
        for mark in DELIMITERS:
            yield Grid(first_rows(table, mark), mark), stream_rows(table, mark)
    elif isinstance(table, Grid) or _has_few_titles(table):
        grid = table if isinstance(table, Grid) else grid_of(table, name)
        yield grid._replace(rows=grid.rows[:MAX_TITLES]), grid.rows


def _has_few_titles(table: Table) -> bool:
    """Return whether a table in Python has columns with titles, and no more than a list has."""
    first = table[0] if isinstance(table, list | tuple) and table else table
    titles = first if isinstance(first, Mapping) else getattr(table, "columns", ())
    return 0 < len(titles) <= _WIDEST_LIST
