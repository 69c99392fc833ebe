"""This module reads the distances and durations of a problem, in whichever form they are given."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....clock import TimeUnit
from ....errors import FieldError, InputError
from ....limits import MAX_MATRIX_ROWS, too_many
from ....problem import Problem
from ....profiles import Profile
from ...decoding import Text
from ...json.document import is_json
from ...osrm.matrices import NEEDS_PLACES, fetch_matrices
from ...osrm.server import Server
from ..grid import DELIMITERS, MAX_TITLES, Grid, Row, Table, first_rows, grid_of, stream_rows
from ..places import AllDays, Places, possible_places
from ..stops import Stops
from .arc_list import read_arc_list
from .arc_titles import find_layout
from .osrm import read_osrm
from .profiles import profile_names, table_name
from .square import read_square
from .zeros import warn_of_zeros

_NAMES = ("distances", "durations")
_WIDEST_LIST = 30  # columns


class _Matrix(NamedTuple):
    """A matrix has a row for each of some stops or places, and comes from a file or a table."""

    values: Any
    rows: Stops
    source: str


class Matrices:
    """This class reads the distances and durations that tables or OSRM replies give.

    Those of the profile "" are the problem's own.
    """

    def __init__(self, stops: Stops, tables: dict[str, Any], unit: TimeUnit | None) -> None:
        self._stops, self._tables, self._unit = stops, tables, unit or "minutes"
        self._found = {profile: self._read(profile) for profile in ("", *profile_names(tables))}
        self._all = [matrix for own in self._found.values() for matrix in own.values()]
        self.list_places = any(isinstance(matrix.rows, Places) for matrix in self._all)
        common, *others = self._found.values()
        # With nothing else to go by, the problem borrows the first profile's.
        self.are_borrowed = bool(others) and not common and stops.coordinates is None
        if self.are_borrowed:
            lender = next((own for own in others if "distances" in own), others[0])
            name = "distances" if "distances" in lender else "durations"
            common[name] = lender[name]
        self.lack_distances = "durations" in common and "distances" not in common
        if self.lack_distances:
            cause = (
                "there are durations and no distances, so the cost of a route is its driving time"
            )
            stops.sheet.header.line.warn(cause)
            for own in self._found.values():
                own.setdefault("distances", own.get("durations") or common["durations"])

    def fields(self) -> dict[str, Any]:
        """Return the problem's matrices, its profiles and any `matrix_rows`."""
        rows = self._shared.rows if isinstance(self._shared, Places) else None
        found = {
            profile: {name: self._values(matrix) for name, matrix in own.items()}
            for profile, own in self._found.items()
        }
        fields: dict[str, Any] = found.pop("") | {"matrix_rows": rows, "profiles": {}}
        for profile, own in found.items():
            try:
                fields["profiles"][profile] = Profile(**own)
            except FieldError as error:
                raise InputError(f"the profile {profile!r}: {error}") from None
        return fields

    def question_zeros(self, problem: Problem) -> None:
        """Warn of zeros between places far apart, once for each table that gave a matrix."""
        warned = set()
        for profile, own in self._found.items():
            for name, matrix in sorted(own.items()):
                values = getattr(problem.profiles[profile] if profile else problem, name)
                is_due = matrix.source not in warned
                if is_due and warn_of_zeros(values, matrix.source, self._shared):
                    warned.add(matrix.source)

    @cached_property
    def _shared(self) -> Stops:
        """Return the places if all matrices list the same, and some stops share one."""
        rows = self._all[0].rows if self._all else self._stops
        are_same = all(matrix.rows is rows for matrix in self._all)
        return rows if are_same and len(rows.names) < len(self._stops.names) else self._stops

    @cached_property
    def _places(self) -> list[Places]:
        return list(possible_places(self._stops))

    def _values(self, matrix: _Matrix) -> Any:
        """Return a matrix with a row for each of `_shared`."""
        if matrix.rows is self._shared or not isinstance(matrix.rows, Places):
            return matrix.values
        values = np.array(matrix.values, float)
        np.fill_diagonal(values, 0)
        return values[np.ix_(matrix.rows.rows, matrix.rows.rows)]

    def _read(self, profile: str) -> dict[str, _Matrix]:
        tables = {own: self._tables.get(table_name(own, profile)) for own in ("osrm", *_NAMES)}
        found = {}
        if isinstance(reply := tables["osrm"], Server):
            found = self._ask(reply, profile, any(tables[name] is None for name in _NAMES))
        elif reply is not None:
            if not isinstance(reply, Text):
                raise InputError("osrm must be the path of a saved reply, or the URL of a server")
            found = self._read_reply(reply)
        for name in _NAMES:
            if isinstance(table := tables[name], Text) and is_json(table):
                if name not in (both := self._read_reply(table)):
                    raise InputError(f"{table.path}: the reply has no {name}")
                found[name] = both[name]
            elif table is not None:
                has_other = all(tables[own] is not None or own in found for own in _NAMES)
                found[name] = self._read_matrix(table, name, profile, has_other)
        return found

    def _ask(self, server: Server, profile: str, is_needed: bool) -> dict[str, _Matrix]:
        """Return a server's matrices, unless tables replace both and leave it only the geometry."""
        stops = self._stops
        if not stops.is_geographic or stops.coordinates is None:
            raise stops.sheet.header.line.error(f"{NEEDS_PLACES}: give the columns lat and lon")
        if not is_needed:
            return {}
        # One customer may have several orders, at several places.
        pairs = zip(stops.names, stops.sheet.texts("id"), strict=True)
        names = [", ".join(filter(None, dict.fromkeys(pair))) for pair in pairs]
        both = fetch_matrices(server, stops.coordinates, names, self._unit, profile)
        return {name: _Matrix(values, stops, server.name) for name, values in both.items()}

    def _read_reply(self, reply: Text) -> dict[str, _Matrix]:
        both, rows = self._for_stops_or_places(lambda own: read_osrm(reply, own, self._unit))
        return {name: _Matrix(values, rows, str(reply.path)) for name, values in both.items()}

    def _read_matrix(self, table: Any, name: str, profile: str, has_other: bool) -> _Matrix:
        source = str(table.path) if isinstance(table, Text) else table_name(name, profile)
        uses = self._stops.reading.tables

        def read(rows: Stops) -> Any:
            count, own = len(uses), table
            if isinstance(table, Grid):  # whose cells are changed as they are read
                own = table._replace(rows=[Row(line, [*cells]) for line, cells in table.rows])
            values = _read_table(own, name, rows, has_other)
            uses[count:] = [use._replace(name=table_name(name, profile)) for use in uses[count:]]
            is_sized = isinstance(values, list | tuple) or getattr(values, "ndim", 0) > 0
            if self._places and is_sized and len(values) != len(rows.names):
                raise InputError(
                    f"{source}: there are {len(values)} rows for {len(rows.names)} stops"
                )
            return values

        return _Matrix(*self._for_stops_or_places(read), source)

    def _for_stops_or_places(self, read: Callable[[Stops], Any]) -> tuple[Any, Stops]:
        """Return what `read` gives for the stops or, if it refuses them, for their places."""
        if not self._places:
            return read(self._stops), self._stops
        causes = []
        for rows in (self._stops, *self._places):
            try:
                with warnings.catch_warnings(record=True, action="always") as doubts:
                    found = read(rows)
            except InputError as error:
                causes.append(str(error))
                continue
            for doubt in doubts:
                warnings.warn(doubt.message, stacklevel=2)
            return found, rows
        if causes[0] == causes[-1]:
            raise InputError(causes[0])
        count = len(self._places[-1].names)
        what = "stops of all days" if isinstance(self._places[-1], AllDays) else "addresses"
        raise InputError(f"{causes[0]}. Nor does it fit the {count} {what}: {causes[-1]}")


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
