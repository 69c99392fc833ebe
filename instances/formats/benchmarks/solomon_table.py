"""This module reads Solomon's table of customers where it comes with no block of vehicles."""

import re

from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, excerpt
from . import solomon

_START = re.compile(r"cust(omer)?[\W_]{0,9}(no|num|id)", re.IGNORECASE)
_TITLES = ("cust", "x", "y", "demand", "ready", "due", "service")
_END = [999, 0, 0, 0, 0, 0, 0]  # the last row of Dumas's files


def recognises(lines: list[Line]) -> bool:
    """Return whether the file starts with Solomon's column titles, or else with his rows."""
    first, *rest = lines[_count_headings(lines) :][:2]
    if _START.match(first.text):
        return any(line.count_numbers() > 1 for line in rest)
    has_rows = [line.count_numbers() for line in (first, *rest)] == [len(_TITLES)] * 2
    return has_rows and first.numbers()[0] in (0, 1) and first.numbers()[3] == 0


def parse(lines: list[Line]) -> Problem:
    """Build the problem, which has any number of vehicles without a capacity."""
    rows = lines[_count_headings(lines) :]
    if _START.match(rows[0].text):
        _check_titles(rows.pop(0))
    if len(rows) > 1 and rows[-1].numbers() == _END:
        rows.pop()
    return solomon.from_rows(rows, VehicleType())


def _count_headings(lines: list[Line]) -> int:
    """Count the lines above the table: any name, and any heading CUSTOMER, each of one word.

    Dumas's files have their name after "!!", with some figures.
    """
    most = min(2, len(lines) - 1)
    is_heading = [
        line.text.startswith("!!") or (len(line.words) == 1 and not line.count_numbers())
        for line in lines[:most]
    ]
    return [*is_heading, False].index(False)


def _check_titles(line: Line) -> None:
    """Refuse titles that are not Solomon's in his order, since the values are read by position."""
    rest = line.text.lower()
    for title in _TITLES:
        _, found, rest = rest.partition(title)
        if not found:
            expected = ", ".join(solomon.COLUMNS)
            raise line.error(f"expected the columns {expected}, found {excerpt(line.text)}")
