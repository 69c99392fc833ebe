"""This module reads a table's columns by role rather than by title, in the problem's units."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ...details import free_title
from ...errors import InputError
from ...limits import MAX_LOCATIONS, too_many
from ..decoding import Text
from ..text import Line, excerpt
from .cells import SWITCHES, as_shown, loosely, split_unit, tidy
from .grid import Grid, Table, best_delimiter, grid_of, parse_grid
from .header import Column, find_columns, find_header, no_header
from .numerals import Numerals, read_number
from .reading import IGNORE, KEEP, ColumnUse, Reading, TableUse
from .separate_units import take_unit_columns, take_units_row
from .units import UnitError
from .vocabulary import LONGER, Match, Vocabulary

Value = TypeVar("Value")

_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sum|totaal|totale|summe|gesamt):?( ?\(.*\)| \d+ \w+)?", re.IGNORECASE
)


class Sheet:
    """A sheet is a table whose header has been found, and whose columns are read by role."""

    def __init__(
        self,
        table: Text | Grid | Table,
        name: str,
        vocabulary: Vocabulary,
        reading: Reading | None = None,
    ) -> None:
        self.reading = reading = reading or Reading()
        self._vocabulary = vocabulary
        grid = _grid(table, name, lambda cells: reading.score(cells, vocabulary))
        if not grid.rows:
            raise InputError(f"{getattr(table, 'path', name)}: there is no row")
        if (start := find_header(grid, vocabulary, reading)) is None:
            raise no_header(
                grid.rows, ", ".join([*map(vocabulary.usual_title, vocabulary.roles)][:6])
            )
        header, *self.rows = grid.rows[start:]
        header = take_units_row(header, self.rows)
        self.header = take_unit_columns(header, self.rows, self._has_amounts)
        if cause := too_many(len(self.rows), MAX_LOCATIONS, "rows"):
            raise self.rows[MAX_LOCATIONS].line.error(cause)
        self.lines = [row.line for row in self.rows]
        self.is_workbook = bool(grid.sheet)
        self._numerals = Numerals(grid._replace(rows=self.rows))
        self._columns, self._ignored = find_columns(self.header, self.rows, vocabulary, reading)
        self._uses = {at: ColumnUse(title) for at, title in enumerate(self.header.cells) if title}
        self.notes: list[str] = []  # for the account
        self.zones = grid.zones
        self.whole = self  # with every row, of which `row_numbers` are kept
        self.row_numbers = list(range(len(self.rows)))
        reading.tables.append(TableUse(name, grid.sheet, self._uses, self.notes))
        for role in sorted(self, key=lambda own: own == "name"):  # which may be the id too
            self.explain(role, vocabulary.usual_title(role))
        self._check_widths(grid.delimiter)
        if isinstance(table, Text) and self.rows:
            self._question_last_row(grid.widths[-len(self.rows) :], table.content.endswith("\n"))

    def __contains__(self, role: str) -> bool:
        return role in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def roles_holding(self, quantity: str) -> list[str]:
        """Return the roles that have a column and hold a quantity, such as "time"."""
        return [role for role in self if self._vocabulary[role].holds == quantity]

    def title(self, role: str) -> str:
        """Return the title of a role's column, as the table spells it, or "" if it has none."""
        return self._columns[role].title if role in self else ""

    def match(self, role: str) -> Match:
        """Return how the title of a role's column was understood."""
        return self._columns[role].match if role in self else Match(role, ())

    def unit(self, role: str) -> str:
        """Return the unit that a column's title states, or else its first such cell, or ""."""
        units = (split_unit(cell)[1] for cell in dict.fromkeys(self.texts(role)))
        return self.match(role).unit or next(filter(None, units), "")

    def require(self, *roles: str) -> None:
        """Raise `InputError` unless each of the roles has a column."""
        for role in roles:
            if role not in self:
                hint = f"--column {role}=TITLE names one"
                raise self.header.line.error(f"there is no column for {role}; {hint}")

    def explain(self, role: str, meaning: str) -> None:
        """Set what the account of columns gives as the meaning of a role's column."""
        position = self._columns[role].position
        self._uses[position] = self._uses[position]._replace(meaning=meaning)

    def discard(self, role: str, cause: str, line: Line | None = None) -> None:
        """Leave a role's column unused, with a warning at `line` or the header."""
        line = line or self.header.line
        line.warn(f"the column {excerpt(self.title(role))} is not used: {cause}")
        self.explain(role, "")
        del self._columns[role]

    def flag(self, ours: str, role: str) -> str:
        """Return the flag that gives a role's column the meaning of our title, for a message."""
        return f"--column {excerpt(f'{ours}={self.title(role)}')}"

    def reassign(self, role: str, other: str) -> None:
        """Give a role's column to another role."""
        self._columns[other] = self._columns.pop(role)
        self.explain(other, self._vocabulary.usual_title(other))

    def assign(self, role: str, position: int) -> None:
        """Give a role the column at a position, in place of any that it has."""
        if role in self:
            self.explain(role, "")
        self._columns[role] = Column(position, self.header.cells[position], Match(role, (LONGER,)))
        self.explain(role, self._vocabulary.usual_title(role))

    def position(self, role: str) -> int:
        """Return the position of a role's column."""
        return self._columns[role].position

    def spare_columns(self, *roles: str) -> list[int]:
        """Return the positions of the columns that are not ignored, and have no role but these."""
        taken = {own.position for role, own in self._columns.items() if role not in roles}
        width = max(len(row.cells) for row in (self.header, *self.rows))
        free = sorted({*range(width)} - taken - self._ignored)
        return [at for at in free if at in self._uses or any(self.shown(at))]

    def is_kept(self, position: int) -> bool:
        """Return whether the user said that the titled column at a position is only text."""
        match = self.reading.match(self.header.cells[position], self._vocabulary)
        return bool(match and match.role == KEEP)

    def shown(self, position: int) -> list[str]:
        """Return the cells at a position as the user sees them, with "" for a blank."""
        cells = (row.cells for row in self.rows)
        return [as_shown(own[position]) if position < len(own) else "" for own in cells]

    def details(self, *roles: str, taken: Iterable[str] = ()) -> dict[str, list[str]]:
        """Return the cells of the spare columns and of those with `roles`, by titles not `taken`.

        Call it when no more columns will be discarded.
        """
        found, used = {}, {*taken}
        for position in self.spare_columns(*roles):
            title = f"column {position + 1}"
            if use := self._uses.get(position):
                title, self._uses[position] = use.title, use._replace(is_kept=True)
            title = free_title(" ".join(title.split()), used)
            used.add(title.casefold())
            found[title] = self.shown(position)
        return found

    def details_by_row(self, *roles: str) -> list[dict[str, str]]:
        """Return the details of each row, by title."""
        columns = self.details(*roles).items()
        return [{title: cells[row] for title, cells in columns} for row in range(len(self.rows))]

    def keep_rows(self, rows: Sequence[int]) -> None:
        """Go on with only some rows. `whole` still has all."""
        if self.whole is self:
            self.whole = copy.copy(self)
            self.whole.whole = self.whole
        self.rows = [self.rows[row] for row in rows]
        self.lines = [row.line for row in self.rows]
        self.row_numbers = [self.row_numbers[row] for row in rows]

    def refuse_total(self, what: str) -> None:
        """Refuse a row of totals, but only as the last row, since Total is also a name."""
        for row in self.rows[-1:]:
            for cell in (next(filter(None, row.cells)), self.texts("name")[-1]):
                if _TOTAL.fullmatch(cell):
                    raise row.line.error(f"the row {excerpt(cell)} is no {what}; remove it")

    def texts(self, role: str) -> list[str]:
        """Return a column's cells, with "" for a blank and for each row of a missing column.

        Unless the role holds text, they are tidied, and a cell such as "n/a" is blank.
        """
        if role not in self:
            return [""] * len(self.rows)
        position = self._columns[role].position
        cells = [row.cells[position] if position < len(row.cells) else "" for row in self.rows]
        return cells if self._vocabulary[role].holds == "text" else [*map(tidy, cells)]

    def values(
        self, role: str, read: Callable[[str], Value], blank: Value, cells: list[str] | None = None
    ) -> list[Value]:
        """Parse a column, or `cells` for it, with `read`, whose `ValueError` blames a cell."""
        found: list[Value] = []
        read = lru_cache(maxsize=None, typed=True)(read)  # most columns repeat a few cells
        try:
            for cell in self.texts(role) if cells is None else cells:
                found.append(read(cell) if cell else blank)
        except InputError:
            raise
        except ValueError as cause:
            raise self.error(self.lines[len(found)], role, str(cause)) from None
        return found

    def number_reader(self, role: str, cells: list[str] | None = None) -> Callable[[str], float]:
        """Return a parser for numbers that uses the decimal mark of a column, or of `cells`."""
        mark = self._numerals.mark_for(cells or self.texts(role), is_small=role in ("lat", "lon"))
        return lambda cell: read_number(cell, mark)

    def amount_reader(
        self,
        role: str,
        quantity: str | None = None,
        cells: list[str] | None = None,
        *,
        is_signed: bool = False,
    ) -> Callable[[str], float]:
        """Return a parser for a column's amounts, which converts them to the problem's unit.

        An amount is in the unit that its cell states, or else its title, or else the problem's.
        `quantity` is one of `Units`, and defaults to what the role holds.
        """
        if role not in self:
            return float
        quantity = quantity or self._vocabulary[role].holds
        parts = [split_unit(cell) for cell in dict.fromkeys(cells or self.texts(role))]
        read_bare = self.number_reader(role, [number for number, _ in parts])
        is_signed |= self._vocabulary[role].is_signed
        of_title, of_cells = self.match(role).unit, next((unit for _, unit in parts if unit), "")
        units, line = self.reading.units, self.header.line
        position = self._columns[role].position
        self._uses[position] = self._uses[position]._replace(unit="", converted_to="")

        def convert(value: float, unit: str) -> float:
            try:
                converted = units.convert(value, unit, quantity, line)
            except UnitError as cause:
                if unit != of_title:
                    raise
                raise self.error(line, role, str(cause)) from None
            self._note_unit(role, unit, units.name(quantity) if converted != value else "")
            return converted

        def read(cell: str) -> float:
            number, unit = (cell, "") if quantity == "number" else split_unit(cell)
            if (value := read_bare(number)) < 0 and not is_signed:
                raise ValueError(f"{excerpt(cell)} is negative")
            if quantity == "number":
                return value
            if unit:
                return convert(value, unit)
            if of_title and value:
                return convert(value, of_title)
            if of_cells and value and quantity not in ("time", "cost", "cost per hour"):
                raise ValueError(f"{excerpt(cell)} has no unit, and others have one: {of_cells}")
            return value

        return read

    def amounts(self, role: str, quantity: str | None = None) -> list[float | None]:
        """Parse a column of amounts into the problem's unit, with None for a blank."""
        return self.values(role, self.amount_reader(role, quantity), None)

    def numbers(
        self, role: str, blank: float | None = 0.0, quantity: str | None = None
    ) -> np.ndarray:
        """Parse a column of amounts into an array. No cell may be blank if `blank` is None."""
        if blank is None:
            self.require(role)
            self.refuse_blanks(role)
        return np.array(self.values(role, self.amount_reader(role, quantity), blank or 0.0), float)

    def switches(self, role: str, blank: bool) -> list[bool]:
        """Parse a column of yes and no."""
        return self.choices(role, SWITCHES, blank, "yes or no")

    def choices(
        self, role: str, words: Mapping[str, Value], blank: Value, wanted: str
    ) -> list[Value]:
        """Parse a column whose cells are keys of `words`, which errors describe as `wanted`."""

        def read(cell: str) -> Value:
            if (word := loosely(cell)) not in words:
                raise ValueError(f"{excerpt(cell)} is not {wanted}")
            return words[word]

        return self.values(role, read, blank)

    def refuse_blanks(self, role: str) -> None:
        """Raise `InputError` at the first cell of a column that has no value."""
        if "" in (cells := self.texts(role)):
            raise self.error(self.lines[cells.index("")], role, "the cell is empty")

    def error(self, line: Line, role: str, cause: str) -> InputError:
        """Return an `InputError` that names a line, a column and the cause."""
        return line.error(f"column {excerpt(self.title(role))}: {cause}")

    def warn(self, line: Line, role: str, cause: str) -> None:
        """Issue an `InputWarning` that names a line, a column and the cause."""
        line.warn(f"column {excerpt(self.title(role))}: {cause}")

    def _has_amounts(self, title: str) -> bool:
        """Return whether a title is that of amounts which may have a unit."""
        match = self.reading.match(title, self._vocabulary)
        if not match or match.role in (IGNORE, KEEP):
            return False
        return self._vocabulary[match.role].holds not in ("text", "words", "number")

    def _note_unit(self, role: str, unit: str, converted_to: str) -> None:
        """Record a column's unit for the account, preferring one that had to be converted."""
        use = self._uses[position := self._columns[role].position]
        if not use.unit or (converted_to and not use.converted_to):
            self._uses[position] = use._replace(unit=unit, converted_to=converted_to)

    def _check_widths(self, delimiter: str | None) -> None:
        # In a workbook no cell can slip into another column, so there it is only an unused one.
        for row in () if self.is_workbook else self.rows:
            if len(row.cells) > (width := len(self.header.cells)):
                hint = ""
                if delimiter == ",":
                    hint = "; a comma in a name or a number needs quotation marks"
                raise row.line.error(f"there are {len(row.cells)} cells, and {width} titles{hint}")

    def _question_last_row(self, widths: Sequence[int], has_line_end: bool) -> None:
        """Warn if the last row of CSV text looks cut short. `widths` counts each row's cells."""
        (line, cells), width = self.rows[-1], len(self.header.cells)
        are_others_whole = min(widths[:-1], default=0) >= width
        if widths[-1] < width and (are_others_whole or not has_line_end):
            line.warn(f"the last row has {widths[-1]} of {width} cells; was the file cut short?")
        elif not has_line_end and re.fullmatch(r"[-+]?\d+[.,:]", cells[-1]):
            line.warn(f"the last row ends in {excerpt(cells[-1])}; was the file cut short?")


def _grid(table: Text | Grid | Table, name: str, score: Callable[[list[str]], int]) -> Grid:
    """Return the rows of any kind of table, where `score` tells the delimiter of CSV text."""
    if isinstance(table, Text):
        delimiter, best = best_delimiter(table, score)
        return parse_grid(table, delimiter if best else best_delimiter(table, len)[0])
    return table if isinstance(table, Grid) else grid_of(table, name)
