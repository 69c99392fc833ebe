"""This module finds a table's header, and reads its columns by role rather than by title."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import InputError
from ...limits import MAX_LOCATIONS, too_many
from ..decoding import Text
from ..text import Line, excerpt
from .grid import MAX_TITLES, Grid, Table, best_delimiter, grid_of, parse_grid
from .numerals import Numerals, read_number

Value = TypeVar("Value")

_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_UNITS = re.compile(
    r"(?<= )(kg|t|lbs?|m3|l|cm|mm|km|kwh|h|hrs?|hours|mins?|minutes|s|secs?|seconds)$"
)
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
_SWITCHES = dict.fromkeys(["1", "yes", "y", "true", "x"], True)
_SWITCHES |= dict.fromkeys(["0", "no", "n", "false"], False)


class Vocabulary(NamedTuple):
    """A vocabulary lists the column titles that stand for each role, such as "demand".

    Titles are separated by commas, with the most usual first. A family is a set of roles that
    differ by a name, such as "demand volume".
    """

    roles: Mapping[str, str]
    families: tuple[str, ...] = ()  # such as "demand", for "demand volume" and "volume demand"

    def role(self, title: str) -> tuple[str, int] | None:
        """Return a title's role and its rank among that role's titles, or None if unknown."""
        words = _words(title)
        for spelling in (words, _UNITS.sub("", words).strip()):
            for role, titles in self.roles.items():
                if (key := spelling.replace(" ", "")) in (
                    own := titles.replace(" ", "").split(",")
                ):
                    return role, own.index(key)
        for family in self.families:
            if match := re.fullmatch(rf"{family} (.+)|(.+) {family}", spelling):
                return f"{family} {match[1] or match[2]}", 0
        return None

    def score(self, cells: list[str]) -> int:
        """Count the distinct roles that a row's cells would have as titles."""
        return len({found[0] for cell in cells[:200] if (found := self.role(cell))})


class Sheet:
    """A sheet is a table whose header has been found, and whose columns are read by role."""

    def __init__(self, table: Text | Table, name: str, vocabulary: Vocabulary) -> None:
        if isinstance(table, Text):
            grid = parse_grid(table, best_delimiter(table, vocabulary.score)[0])
        else:
            grid = grid_of(table, name)
        scores = [vocabulary.score(row.cells) for row in grid.rows[:MAX_TITLES]]
        if not any(scores):
            place = grid.rows[0].line if grid.rows else Line(getattr(table, "path", name), 1, "")
            titles = ", ".join(own.split(",")[0] for own in vocabulary.roles.values())
            raise place.error(f"there is no header with titles such as {titles}")
        self.header, *self.rows = grid.rows[scores.index(max(scores)) :]
        if cause := too_many(len(self.rows), MAX_LOCATIONS, "rows"):
            raise self.rows[MAX_LOCATIONS].line.error(cause)
        self.lines = [row.line for row in self.rows]
        self._numerals = Numerals(Grid(self.rows, grid.delimiter))
        self._columns = self._find_columns(vocabulary)
        self._check_widths(grid.delimiter)

    def __contains__(self, role: str) -> bool:
        return role in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def family(self, name: str) -> dict[str, str]:
        """Return the roles of a family that have a column, by their own names."""
        return {r.split(" ", 1)[1]: r for r in self._columns if r.startswith(f"{name} ")}

    def title(self, role: str) -> str:
        """Return the title of a role's column, as the table spells it."""
        return self.header.cells[self._columns[role]]

    def unit(self, role: str) -> str:
        """Return the unit that a title gives in brackets or as its last word, or else ""."""
        found = _BRACKETS.search(title := self.title(role)) or _UNITS.search(_words(title))
        return found[1].strip().lower() if found else ""

    def require(self, *roles: str) -> None:
        """Raise `InputError` unless each of the roles has a column."""
        for role in roles:
            if role not in self:
                raise self.header.line.error(f"there is no column for {role}")

    def refuse_total(self, what: str) -> None:
        """Refuse a row of totals, but only as the last row, since Total is also a name."""
        for line, cells in self.rows[-1:]:
            if _TOTAL.fullmatch(first := next(filter(None, cells))):
                raise line.error(f"the row {excerpt(first)} is no {what}; remove it")

    def texts(self, role: str) -> list[str]:
        """Return a column's cells, with "" for a blank and for each row of a missing column."""
        column = self._columns.get(role, np.inf)
        return [row.cells[int(column)] if column < len(row.cells) else "" for row in self.rows]

    def values(self, role: str, read: Callable[[str], Value], blank: Value) -> list[Value]:
        """Parse a column with `read`, whose `ValueError` is reported at the cell's line."""
        found = []
        for line, cell in zip(self.lines, self.texts(role), strict=True):
            try:
                found.append(read(cell) if cell else blank)
            except ValueError as cause:
                raise self.error(line, role, str(cause)) from None
        return found

    def number_reader(self, role: str, cells: list[str] | None = None) -> Callable[[str], float]:
        """Return a parser for numbers that uses the decimal mark of a column, or of `cells`."""
        mark = self._numerals.mark_for(cells or self.texts(role), is_small=role in ("lat", "lon"))
        return lambda cell: read_number(cell, mark)

    def numbers(self, role: str, blank: float | None = 0.0) -> np.ndarray:
        """Parse a column of numbers, in which no cell may be blank if `blank` is None."""
        if blank is None:
            self.require(role)
            if "" in (cells := self.texts(role)):
                raise self.error(self.lines[cells.index("")], role, "the cell is empty")
        return np.array(self.values(role, self.number_reader(role), blank or 0.0), float)

    def switches(self, role: str, blank: bool) -> list[bool]:
        """Parse a column of yes and no."""
        return self.choices(role, _SWITCHES, blank, "yes or no")

    def choices(
        self, role: str, words: Mapping[str, Value], blank: Value, wanted: str
    ) -> list[Value]:
        """Parse a column whose cells are keys of `words`, which errors describe as `wanted`."""

        def read(cell: str) -> Value:
            if (word := " ".join(cell.lower().split())) not in words:
                raise ValueError(f"{excerpt(cell)} is not {wanted}")
            return words[word]

        return self.values(role, read, blank)

    def error(self, line: Line, role: str, cause: str) -> InputError:
        """Return an `InputError` that names a line, a column and the cause."""
        return line.error(f"column {excerpt(self.title(role))}: {cause}")

    def _find_columns(self, vocabulary: Vocabulary) -> dict[str, int]:
        """Return the column of each role, preferring the more usual of two titles."""
        found: dict[str, tuple[int, int]] = {}
        for column, title in enumerate(self.header.cells):
            if match := vocabulary.role(title):
                role, rank = match
                if role in found and found[role][0] == rank:
                    other = excerpt(self.header.cells[found[role][1]])
                    raise self.header.line.error(
                        f"the columns {other} and {excerpt(title)} are alike"
                    )
                found[role] = min(found.get(role, (rank, column)), (rank, column))
        columns = {role: column for role, (_, column) in found.items()}
        ignored = [
            excerpt(title) if title else f"column {column + 1}"
            for column, title in enumerate(self.header.cells)
            if column not in columns.values()
            and (title or any(any(row.cells[column : column + 1]) for row in self.rows))
        ]
        if ignored:
            self.header.line.warn(f"these columns are not used: {', '.join(ignored)}")
        return columns

    def _check_widths(self, delimiter: str | None) -> None:
        for line, cells in self.rows:
            if len(cells) > (width := len(self.header.cells)):
                hint = ""
                if delimiter == ",":
                    hint = "; a comma in a name or a number needs quotation marks"
                raise line.error(f"there are {len(cells)} cells, and {width} titles{hint}")


def _words(title: str) -> str:
    """Return a title's words in lower case, without punctuation or anything in brackets."""
    return " ".join(re.findall(r"[^\W_]+", _BRACKETS.sub(" ", title[:200]).lower()))
