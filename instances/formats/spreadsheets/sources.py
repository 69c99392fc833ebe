"""This module opens the tables of a problem: CSV files, sheets and tables in Python."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..decoding import Text, decode, read_bytes
from ..workbooks.loading import is_workbook
from . import fleet_titles, items, stop_titles
from .cells import loosely
from .grid import Grid, Table, is_path
from .header import find_header
from .reading import Reading
from .roads.profiles import KINDS, split_by_profile
from .workbook import TABLES, SheetNames, Workbook

_VOCABULARIES = {
    "stops": stop_titles.VOCABULARY,
    "fleet": fleet_titles.VOCABULARY,
    "items": items.VOCABULARY,
}
_PLACES = {"x", "y", "lat", "lon"}
_OF_FLEET_ALONE = {"fixed_cost", "distance_cost", "max_distance", "max_duration", "battery"}


def open_file(path: Path, encoding: str | None) -> Text | Workbook:
    """Read a file as a workbook if it starts like one, and otherwise as text."""
    data = read_bytes(path)
    if data.startswith(b"PK\3\4") and b".npy" in data[:128]:
        raise InputError(f"{path}: a set of problems needs `jaxvrp batch`, or `read_batch`")
    return Workbook(path, data) if is_workbook(data) else decode(path, data, encoding)


def open_tables(
    given: Mapping[str, Text | Workbook | Table],
    sheets: SheetNames | None,
    encoding: str | None,
    reading: Reading,
) -> dict[str, Any]:
    """Return each table by its name, as a `Text`, a `Grid` or a table in Python.

    `given` has the "stops" and any others. If the stops are in a workbook, its other sheets supply
    the tables that are not given.
    """
    sources = _open_files(split_by_profile(given), encoding)
    names = _sheet_names(sheets)
    book = sources["stops"] if isinstance(sources["stops"], Workbook) else None
    tables = {name: own for name, own in sources.items() if not isinstance(own, Workbook)}
    for table, name in names.items():
        if not isinstance(source := sources.get(table, book), Workbook):
            raise InputError(f"a sheet is named for the {table}, and they are in no workbook")
        tables[table] = source.take_named(name)
    holds: Callable[[str, Grid], bool] = partial(_holds, reading)
    for table in (own for own in dict.fromkeys([*TABLES, *sources]) if own not in tables):
        source = sources.get(table, book if table in TABLES else None)
        if source and (grid := source.find(table, partial(holds, table))):
            tables[table] = grid
        elif source and table in sources:
            tables[table] = source.take_likeliest()
    if book:
        if "fleet" not in tables and (grid := book.find("fleet", partial(_holds_drivers, reading))):
            tables["fleet"] = grid
        for profile in _profiles_of(tables.get("fleet"), reading):
            for table in (f"{kind} {profile}" for kind in KINDS[1:]):
                if table not in tables and (grid := book.find(table, partial(holds, table))):
                    tables[table] = grid
        replaced = [table for table in tables if table in names or sources.get(table, book) != book]
        book.warn_of_unused(
            lambda named, grid: any(named == own or holds(own, grid) for own in replaced)
        )
    return tables


def _open_files(given: Mapping[str, Any], encoding: str | None) -> dict[str, Any]:
    """Open each table that is a path. A workbook that is named twice is opened once."""
    opened: dict[Path, Any] = {own.path: own for own in given.values() if isinstance(own, Workbook)}
    for path in (Path(own) for own in given.values() if is_path(own)):
        if path not in opened:
            opened[path] = open_file(path, encoding)
    return {name: opened[Path(own)] if is_path(own) else own for name, own in given.items()}


def _sheet_names(sheets: SheetNames | None) -> Mapping[str, str]:
    names = {"stops": sheets} if isinstance(sheets, str) else {} if sheets is None else sheets
    if not isinstance(names, Mapping) or not all(
        is_table_name(table) and isinstance(name, str) for table, name in names.items()
    ):
        raise InputError(f"sheet must be a name, or a dict of names for {', '.join(TABLES)}")
    return {loosely(table): name for table, name in names.items()}


def is_table_name(name: object) -> bool:
    """Return whether a sheet may be named for a table, such as "fleet" or "durations bike"."""
    return name in TABLES or (isinstance(name, str) and name.partition(" ")[0] in KINDS[1:])


def _holds_drivers(reading: Reading, grid: Grid) -> bool:
    """Return whether a sheet has a fleet's rules, such as shifts, though no capacity or count."""
    rules = _roles(reading, "fleet", grid, unless="stops") & fleet_titles.RULES.keys()
    has_places = len(_roles(reading, "stops", grid) & _PLACES) >= 2
    return bool(rules) and "name" in _roles(reading, "fleet", grid) and not has_places


def _profiles_of(fleet: Any, reading: Reading) -> list[str]:
    """Return the profiles that a fleet names, if it is a sheet."""
    vocabulary = _VOCABULARIES["fleet"]
    if not isinstance(fleet, Grid) or (start := find_header(fleet, vocabulary, reading)) is None:
        return []
    header, *rows = fleet.rows[start:]
    matches = (reading.match(title, vocabulary) for title in header.cells[:200])
    columns = [at for at, own in enumerate(matches) if own and own.role == "profile"]
    cells = (cell for at in columns for row in rows for cell in row.cells[at : at + 1])
    return [*filter(None, dict.fromkeys(map(loosely, cells)))]


def _holds(reading: Reading, table: str, grid: Grid) -> bool:
    """Return whether a sheet has the titles that set a table apart from the others."""
    if table not in _VOCABULARIES:
        return False
    roles = _roles(reading, table, grid)
    has_places = len(_roles(reading, "stops", grid) & _PLACES) >= 2
    has_items = {"stop", "length", "width"} <= _roles(reading, "items", grid)
    # A stop's weight has the same title as a vehicle's, and its capacity has not.
    of_fleet = _roles(reading, "fleet", grid, unless="stops")
    has_vehicles = any(own.startswith("capacity") or own in _OF_FLEET_ALONE for own in of_fleet)
    if table == "stops":
        return has_places
    if table == "items":
        return has_items and not has_places and not has_vehicles
    has_vehicles |= "count" in of_fleet and not has_items
    return has_vehicles and len(roles) >= 2 and not has_places


def _roles(reading: Reading, table: str, grid: Grid, unless: str | None = None) -> set[str]:
    """Return the roles that a sheet's titles have in a table, unless as sure in table `unless`."""
    if (start := find_header(grid, _VOCABULARIES[table], reading)) is None:
        return set()
    roles = set()
    for title in grid.rows[start].cells[:200]:
        match = reading.match(title, _VOCABULARIES[table])
        rival = reading.match(title, _VOCABULARIES[unless]) if unless else None
        if match and (not rival or (match.is_exact and not rival.is_exact)):
            roles.add(match.role)
    return roles
