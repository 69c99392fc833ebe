"""This module parses the distance or the duration of an arc, into the problem's unit."""

import math
import re
from collections.abc import Sequence

from ....clock import duration_seconds
from ...text import Line, excerpt
from ..cells import is_amount, split_unit, tidy
from ..grid import Grid, Row
from ..numerals import Numerals, read_number
from ..stops import Stops
from ..titles import Title, parse_title
from ..units import suits

QUANTITIES = {"distances": "distance", "durations": "time"}
NO_TITLE = parse_title("")
_FORBIDDEN = ("forbidden", "x", "-", "\N{EN DASH}", "\N{EM DASH}", "null", "n/a", "\N{INFINITY}")
_PLAIN = re.compile(r"[0-9.,]+")  # nearly every cell of a large table, so it is tried first
_LONG_TRIP = 3 * 3600  # seconds. If every trip takes longer, "10:00" may mean ten minutes.


def is_entry(cell: str) -> bool:
    """Return whether a cell has the form of an arc's value, even one that is out of range."""
    if cell.lower() in (*_FORBIDDEN, "inf", "infinity"):
        return True
    number, unit = split_unit(cell := tidy(cell))
    if duration_seconds(cell) is not None:
        return True
    return is_amount(number) and (not unit or suits(unit, "distance") or suits(unit, "time"))


class Entries:
    """This class parses the cells of one table of "distances" or "durations".

    `title` may state their unit. The one row of `distinct` has each cell once, which settles the
    decimal mark, and its line is for warnings.
    """

    def __init__(self, name: str, stops: Stops, title: Title, distinct: Grid) -> None:
        (cells,) = distinct.rows
        self._quantity, self._title, self._line = QUANTITIES[name], title, cells.line
        self._units = stops.reading.units
        numbers = [c if _PLAIN.fullmatch(c) else split_unit(tidy(c))[0] for c in cells.cells]
        self._mark = Numerals(distinct._replace(rows=[Row(cells.line, numbers)])).mark_for(numbers)
        if name == "durations":
            self._question_clock_forms(cells.cells, stops, cells.line)

    def read(self, cell: str) -> float:
        """Parse a cell, as infinity if it forbids its arc, or raise `ValueError` with the cause."""
        if not cell:
            raise ValueError("the cell is empty; write inf to forbid an arc")
        if cell.lower() in _FORBIDDEN:
            return math.inf
        value, unit = self._split(cell)
        if value < 0:
            raise ValueError(f"{excerpt(cell)} is negative; write inf to forbid an arc")
        return self._units.convert(value, unit, self._quantity, self._line) if value else 0.0

    def _split(self, cell: str) -> tuple[float, str]:
        """Return a cell's number and its unit, which is "" if neither it nor the title has one."""
        if _PLAIN.fullmatch(cell):
            return read_number(cell, self._mark), self._title.unit
        number, unit = split_unit(cell := tidy(cell) or cell)
        is_clock = self._quantity == "time" and not suits(unit, "time")
        if is_clock and (seconds := duration_seconds(cell)) is not None:
            has_no_hours = cell.count(":") == 1 and self._title.form.startswith("m")
            return seconds / (3600 if has_no_hours else 60), "min"
        return read_number(number, self._mark), unit or self._title.unit

    def _question_clock_forms(self, cells: Sequence[str], stops: Stops, line: Line) -> None:
        """Warn if clock forms may be minutes and seconds, or the stops' times in another unit."""
        clocks = [(own, cell) for cell in cells if ":" in cell and (own := duration_seconds(cell))]
        if not clocks:
            return
        seconds, cell = min(clocks)
        if seconds >= _LONG_TRIP and cell.count(":") == 1 and not self._title.form:
            advice = "a title such as 'time (mm:ss)' or 'time (h:mm)' makes that sure"
            line.warn(f"the shortest trip, {excerpt(cell)}, is taken to be in hours; {advice}")
        has_times = stops.time_windows.are_given or any(stops.sheet.texts("service"))
        if has_times and not self._units.name("time"):
            cause = "times that are plain numbers are taken to be minutes"
            line.warn(f"{cause}; a time unit makes that sure")
