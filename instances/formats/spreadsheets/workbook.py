"""This module turns a workbook's sheets into grids of text, and finds the sheet of each table."""

import re
import warnings
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from ...errors import InputError, InputWarning
from ..text import Line, excerpt
from ..workbooks.loading import Worksheet, load_worksheets
from ..workbooks.padded_cells import Padded
from .cells import Number, PaddedNumber, loosely
from .grid import Grid, Row, elapsed, is_comment, trimmed
from .reading import listed
from .units import words_of

# The name of the stops' sheet, or for any tables the name of each one's sheet.
SheetNames = str | Mapping[str, str]

_USUAL_NAMES = {
    "stops": "stops,stop,orders,order,customers,deliveries,locations,jobs,visits",
    "fleet": "fleet,vehicles,vehicle,vehicle types,vans,trucks,lorries",
    "items": "items,item,boxes,parcels,packages,cargo",
    "distances": "distances,distance",
    "durations": "durations,duration,travel times,travel time",
    "forbidden": "forbidden,forbidden arcs",
}
_FILLER = ("matrix", "list", "table", "data")
TABLES = tuple(_USUAL_NAMES)
# A time from 24:00 on, in a cell that is formatted as a clock, comes as a date just after these.
_DAY_ZERO = {1899: datetime(1899, 12, 31), 1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}


class Workbook:
    """A workbook hands out each of its sheets once, as the grid of one table."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path = path
        self._sheets = {sheet.name: sheet for sheet in load_worksheets(path, data)}
        self._grids = {name: _as_grid(sheet, path) for name, sheet in self._sheets.items()}
        self._free = [
            name for name, own in self._sheets.items() if own.is_visible and self._grids[name].rows
        ]

    def visible_grids(self) -> list[Grid]:
        """Return the sheets that are neither hidden, empty nor taken."""
        return [self._grids[name] for name in self._free]

    def take_named(self, name: str) -> Grid:
        """Return the sheet that the user named, in any case."""
        names = [own for own in self._sheets if loosely(own) == loosely(name)]
        if not names:
            there = f"there are {listed([*self._sheets])}"
            raise InputError(f"{self.path}: no sheet is called {excerpt(name)}; {there}")
        if not self._grids[names[0]].rows:
            raise InputError(f"{self.path}: the sheet {excerpt(name)} is empty")
        return self._take(names[0])

    def find(self, table: str, holds_table: Callable[[Grid], bool]) -> Grid | None:
        """Return the one sheet that holds a table, or None, and refuse to guess among several.

        A sheet needs the table's titles or its name, and one that has both comes first.
        """
        named = [name for name in self._free if _is_named_after(name, table)]
        fitting = [name for name in self._free if holds_table(self._grids[name])]
        # A sheet called Items often lists articles with no sides, which are no rule.
        by_name = [] if table == "items" else named
        names = [name for name in named if name in fitting] or fitting or by_name
        if len(names) > 1:
            flag = "--sheet NAME" if table == "stops" else f"--sheet {table}=NAME"
            cause = f"the sheets {listed(names)} may each hold the {table}; choose one with {flag}"
            raise InputError(f"{self.path}: {cause}")
        return self._take(names[0]) if names else None

    def take_likeliest(self) -> Grid:
        """Return a sheet for a table that none is known to hold: the first with the most rows."""
        names = [own for own in self._free if not _table_of(own)] or self._free
        if not (names := names or [own for own, grid in self._grids.items() if grid.rows]):
            raise InputError(f"{self.path}: the workbook is empty")
        return self._take(max(names, key=lambda own: len(self._grids[own].rows)))

    def warn_of_unused(self, is_passed_over: Callable[[str, Grid], bool]) -> None:
        """Warn of the sheets that hold a table and were not read, unless that is meant."""
        unused = [
            name
            for name in self._free
            if sum(len(row.cells) > 1 for row in self._grids[name].rows) > 1
            and not is_passed_over(_table_of(name) or "", self._grids[name])
        ]
        if unused:
            hint = "name one as in --sheet fleet=NAME, or hide it"
            cause = f"these sheets are not used: {listed(unused)}; {hint}"
            warnings.warn(f"{self.path}: {cause}", InputWarning, stacklevel=2)

    def _take(self, name: str) -> Grid:
        self._free = [own for own in self._free if own != name]
        _warn_of_merged_rows(self._sheets[name], self.path)
        return self._grids[name]


def _table_of(name: str) -> str | None:
    """Return the table that a sheet is named after, such as "fleet" for "Vehicles"."""
    words = " ".join(own for own in words_of(name) if own not in _FILLER)
    return next((table for table, own in _USUAL_NAMES.items() if words in own.split(",")), None)


def _is_named_after(name: str, table: str) -> bool:
    """Return whether a sheet's name is a table's, as "Bike travel times" is "durations bike"."""
    kind, _, profile = table.partition(" ")
    words, of_profile = words_of(name), words_of(profile)
    rest = " ".join(word for word in words if word not in of_profile)
    return {*of_profile} <= {*words} and _table_of(rest) == kind


def _line(sheet: Worksheet, path: Path, index: int) -> Line:
    return Line(f"{path}, sheet {excerpt(sheet.name)}", index + 1, "", unit="row")


def _warn_of_merged_rows(sheet: Worksheet, path: Path) -> None:
    """Warn of a figure in merged rows, which looks as if it held for each of them."""
    for (top, left), (bottom, _) in sorted(sheet.merged):
        cells = sheet.rows[top] if bottom > top and top < len(sheet.rows) else []
        if left < len(cells) and re.match(r"\d", text := _as_text(cells[left])):
            cause = f"{excerpt(text)} is merged over {bottom - top + 1} rows"
            _line(sheet, path, top).warn(f"{cause}, and counts only for the first")
            return


def _as_grid(sheet: Worksheet, path: Path) -> Grid:
    # Midnight comes as a bare date, so it is told from one by the others in its column.
    timed = {at for row in sheet.rows for at, own in enumerate(row) if isinstance(own, datetime)}
    first = _line(sheet, path, 0)
    rows = []
    for number, values in enumerate(sheet.rows, 1):
        cells = trimmed(_as_text(value, at in timed) for at, value in enumerate(values))
        if cells and not is_comment(cells):
            rows.append(Row(first._replace(number=number), cells))
    return Grid(rows, None, sheet.name)


def _as_text(value: Any, has_time: bool = False) -> str:
    """Convert a typed value to text that can be read in only one way."""
    if isinstance(value, str):
        return value.replace("\r\n", "\n")
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, Padded):
        cell = PaddedNumber(_as_text(value.number))
        cell.shown = value.shown
        return cell
    if isinstance(value, int | float):
        return Number(repr(value).removesuffix(".0"))
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    elif isinstance(value, date):
        if not isinstance(value, datetime):
            if not has_time and value.year not in _DAY_ZERO:
                return value.isoformat()
            value = datetime.combine(value, time())
        if value.year not in _DAY_ZERO:
            return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
        value -= _DAY_ZERO[value.year]
    # A time is stored as a fraction of a day, which is seldom a whole number of seconds.
    return elapsed(round(value.total_seconds()))
