"""This module finds the table of a plan in a file, and gives each row's cells by their roles."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import InputError
from ...mark_titles import MARK_TITLES, plain_title
from ..decoding import Text
from ..spreadsheets.grid import MAX_TITLES, Grid, best_delimiter, parse_grid
from ..spreadsheets.workbook import Workbook
from ..text import Line, excerpt

# The titles of each role. Where a table has several, the first of these counts.
_TITLES: dict[str, Sequence[str]] = {
    "route": ("route", "route number", "route no", "route nr", "route id", "route #", "tour"),
    "vehicle": ("vehicle", "vehicle name", "vehicle id", "van", "truck", "driver", "route name"),
    "name": ("name", "stop name", "customer", "customer name", "client", "recipient", "company"),
    "id": (
        *("id", "order id", "order", "order number", "order no", "order nr", "order #"),
        *("order ref", "reference", "stop id", "job", "job id"),
    ),
    "stop": ("stop", "sequence", "seq", "stop number", "stop no", "position"),
    **{own: (own,) for own in ("type", "location", "skipped", "vehicle number", "charge")},
    **{own: (own,) for own in ("x", "y", "lat", "lon", "arrival", "start", "departure")},
    **{own: (own,) for own in ("progress", "free at", "back at", "via")},
    **MARK_TITLES,
}
_ROLES = {title: role for role, titles in _TITLES.items() for title in titles}
_DRIVERS, _ORDERS = {"route", "vehicle"}, {"name", "id", "location", "stop"}


@dataclass(frozen=True)
class PlanRow:
    """A row of a plan has its cells by role, with "" for a blank, and its line."""

    line: Line
    cells: dict[str, str]

    def __getitem__(self, role: str) -> str:
        return self.cells.get(role, "")


def recognises(text: Text) -> bool:
    """Return whether one of a text's first rows has the titles of a plan."""
    return best_delimiter(text, lambda cells: len(_columns(cells, None)))[1] >= 2


def rows_in(source: Text | Workbook, id_title: str | None) -> list[PlanRow]:
    """Return the rows of the plan in a file, whose ids may have the title of the problem's own.

    A workbook holds them on one sheet, or else on a sheet for each vehicle, named after it.
    """
    if isinstance(source, Text):
        delimiter, _ = best_delimiter(source, lambda cells: len(_columns(cells, id_title)))
        grids = [parse_grid(source, delimiter)]
    else:
        grids = source.visible_grids()
    tables = [(grid, *found) for grid in grids if (found := _header(grid, id_title))]
    whole = [table for table in tables if _DRIVERS & table[2].keys()]
    if len(tables) > 1 and not whole:
        return [row for table in tables for row in _rows(*table, {"vehicle": table[0].sheet})]
    if not whole:
        wanted = "a column 'name' or 'id', and one for the 'route' or the 'vehicle'"
        raise InputError(f"{source.path}: a plan needs {wanted}")
    # Of our own sheets, that of the items names stops too, and has fewer of these columns.
    grid, start, columns = max(whole, key=lambda table: len(table[2]))
    alike = [table for table in whole if table[2].keys() == columns.keys()]
    if len(alike) > 1:
        sheets = ", ".join(excerpt(table[0].sheet) for table in alike[1:])
        grid.rows[start].line.warn(f"this sheet is read as the plan, and not {sheets}")
    return _rows(grid, start, columns, {})


def _columns(titles: list[str], id_title: str | None) -> dict[str, int]:
    """Return the position of each role's column."""
    plain = [*map(plain_title, titles[:200])]
    ranked = sorted(
        (_TITLES[_ROLES[title]].index(title), position, _ROLES[title])
        for position, title in enumerate(plain)
        if title in _ROLES
    )
    columns = {role: position for _, position, role in reversed(ranked)}
    if id_title and "id" not in plain and plain_title(id_title) in plain:
        columns["id"] = plain.index(plain_title(id_title))
    return columns


def _header(grid: Grid, id_title: str | None) -> tuple[int, dict[str, int]] | None:
    """Return the index of a grid's header and its columns, or None if it names no stops."""
    found = enumerate(_columns(row.cells, id_title) for row in grid.rows[:MAX_TITLES])
    headers = [(start, columns) for start, columns in found if _ORDERS & columns.keys()]
    return max(headers, key=lambda header: len(header[1]), default=None)


def _rows(grid: Grid, start: int, columns: dict[str, int], common: dict[str, str]) -> list[PlanRow]:
    """Return the rows below a header, without those that repeat it."""
    header = grid.rows[start]
    if not {"name", "id", "location"} & columns.keys():
        columns = {"name" if role == "stop" else role: at for role, at in columns.items()}
    rows = []
    for line, cells in grid.rows[start + 1 :]:
        if len(cells) > len(header.cells) and grid.delimiter == ",":
            cause = f"there are {len(cells)} cells, and {len(header.cells)} titles"
            raise line.error(f"{cause}; a comma in a name needs quotation marks")
        if cells != header.cells:
            own = {role: "".join(cells[at : at + 1]) for role, at in columns.items()}
            rows.append(PlanRow(line, common | own))
    return rows
