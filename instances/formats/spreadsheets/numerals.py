"""This module parses numbers with a decimal point or comma, and with grouped thousands.

A number such as 1.234 or 1,234 is read as the others in its column are, or else as those of the
whole table. If that leaves a doubt, it is refused.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from ..text import ambiguous, excerpt
from .cells import Number
from .grid import Grid

_SPACED = re.compile(r"(?<=\d)[ '\xa0\u2009\u202f\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_WHOLE = re.compile(r"[-+]?(\d+(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(?=.*\d)(\d*|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?(e[-+]?\d+)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in (".,", ",.")
}


class Numerals:
    """This class infers the decimal mark for the columns of one table."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def mark_for(self, cells: Sequence[str], *, is_small: bool = False) -> str | None:
        """Return the decimal mark for a column's ambiguous numbers, or None if in doubt.

        `is_small` says that the numbers are too small to have thousands.
        """
        doubts = {match[1] for cell in _texts(cells) if (match := _EITHER.fullmatch(_bare(cell)))}
        delimiter = self._grid.delimiter
        if not doubts or (len(doubts) == 1 and is_small):
            return next(iter(doubts), ".")
        if marks := _marks(cells):
            return marks.pop() if len(marks) == 1 else None
        if delimiter is None and not self._grid.sheet:
            return "." if doubts == {"."} else None
        # Semicolons go with decimal commas, though coordinates are often pasted in with points.
        marks = self._table_marks | ({","} if delimiter == ";" else set())
        marks = marks or ({"."} if doubts == {"."} and not self._grid.sheet else set())
        return marks.pop() if len(marks) == 1 and (self._table_marks or marks == doubts) else None

    @cached_property
    def _table_marks(self) -> set[str]:
        return _marks(cell for row in self._grid.rows for cell in row.cells)


def read_number(cell: str, mark: str | None) -> float:
    """Parse a cell, using `mark` if it is ambiguous, or raise `ValueError` with the cause."""
    if isinstance(cell, Number):
        return float(cell)
    if _WHOLE.fullmatch(text := _bare(cell)):
        return float(text)
    if _EITHER.fullmatch(text):
        if mark is None:
            raise ValueError(ambiguous(text))
    elif not (mark := next((own for own in ".," if _WITH_MARK[own].fullmatch(text)), None)):
        raise ValueError(f"{excerpt(cell)} is not a number")
    try:
        value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise ValueError(f"{excerpt(cell)} is not a number")
    return value


def _bare(cell: str) -> str:
    """Remove spaces and apostrophes between thousands, and make a minus sign ASCII."""
    return _SPACED.sub("", cell).replace("\N{MINUS SIGN}", "-")


def _texts(cells: Iterable[str]) -> set[str]:
    """Return the distinct cells but a workbook's numbers, which show no decimal mark."""
    return {cell for cell in cells if not isinstance(cell, Number)}


def _marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some of the cells leave no doubt about."""
    found = set()
    for text in map(_bare, _texts(cells)):
        fitting = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
        found |= set(fitting) if len(fitting) == 1 else set()
    return found
