"""This module parses times in a table: numbers, clock times, dates and spans such as "10 min"."""

import math
import re
from collections.abc import Callable

import numpy as np

from ...clock import DAY, FIRST_DATE, SECONDS, TimeUnit, clock_seconds, date_seconds
from ..text import excerpt
from .sheet import Sheet

_UNITS = {
    word: SECONDS[unit]
    for unit, words in zip(SECONDS, ("s sec secs", "m min mins", "h hr hrs"), strict=True)
    for word in (unit, unit[:-1], *words.split())
}
_SPAN = re.compile(rf"(.*\d)\s*({'|'.join(_UNITS)})", re.IGNORECASE)
_RANGE = re.compile(r"(.*?[\dm.])\s*(?:-|\N{EN DASH}|\bto\b)\s*(\d.*)", re.IGNORECASE)
_OTHER_DATE = re.compile(r"\d+[/.-]\d+[/.-]\d+.*")
_MILLISECONDS = re.compile(r"1[5-9]\d{11}")
_HALF_DAY = re.compile(r"[ap]\.?m\.?$", re.IGNORECASE)
_MAX_CLOCK_SERVICE = 3 * 3600  # "10:00" is more likely ten minutes than ten hours


class TimeWindows:
    """This class reads a sheet's time windows, from a column for each end or one for both."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._ends = [(role, sheet.texts(role)) for role in ("earliest", "latest")]
        if "window" in sheet:
            if "earliest" in sheet or "latest" in sheet:
                raise sheet.error(sheet.header.line, "window", "other columns give windows too")
            pairs = sheet.values("window", _split, ("", ""))
            self._ends = [("window", [pair[end] for pair in pairs]) for end in (0, 1)]
        forms = [_form(cell) for _, cells in self._ends for cell in cells if cell]
        self.form = max(("number", "clock time", "date"), key=forms.count)

    @property
    def are_given(self) -> bool:
        """Return whether any stop has a window."""
        return any(any(cells) for _, cells in self._ends)

    @property
    def has_unit(self) -> bool:
        """Return whether the windows are clock times or dates, or their title names a unit."""
        return self.form != "number" or any(_stated(self._sheet, role) for role, _ in self._ends)

    @property
    def has_timestamps(self) -> bool:
        """Return whether any window looks like Unix time in seconds."""
        cells = (cell for _, cells in self._ends for cell in cells)
        return any(re.fullmatch(r"[1-3]\d{9}([.,]\d*)?", cell) for cell in cells)

    def windows(self, unit: TimeUnit | None) -> np.ndarray:
        """Return each stop's (earliest, latest) in `unit`.

        A blank opening is 0 or, with dates, the start of the first day. A blank closing is
        infinity.
        """
        earliest, latest = (np.array(self._times(*end, unit)) for end in self._ends)
        first = np.nanmin([*earliest, *latest, math.inf]) * SECONDS[unit or "seconds"]
        start = first // DAY * DAY / SECONDS[unit] if unit and FIRST_DATE <= first < math.inf else 0
        earliest[np.isnan(earliest)], latest[np.isnan(latest)] = start, math.inf
        return np.column_stack([earliest, latest])

    def _times(self, role: str, cells: list[str], unit: TimeUnit | None) -> list[float]:
        sheet = self._sheet
        times = []
        read_number = _plain_reader(sheet, role, cells, unit)
        for line, cell in zip(sheet.lines, cells, strict=True):
            try:
                times.append(self._time(cell, read_number, unit) if cell else math.nan)
            except ValueError as cause:
                raise sheet.error(line, role, str(cause)) from None
        return times

    def _time(self, cell: str, read_number: Callable[[str], float], unit: TimeUnit | None) -> float:
        form = _form(cell)
        if form == "number" and _OTHER_DATE.fullmatch(cell):
            raise ValueError(f"{excerpt(cell)} is not a date and time such as 2026-12-23 08:30")
        if unit and _MILLISECONDS.fullmatch(cell):
            raise ValueError(f"{excerpt(cell)} looks like Unix time in milliseconds; give seconds")
        if form == "number" == self.form or (cell == "0" and self.form == "clock time"):
            return read_number(cell)
        if form != self.form:
            raise ValueError(f"{excerpt(cell)} is not a {self.form}, as the other times are")
        return (clock_seconds(cell) or date_seconds(cell) or 0) / SECONDS[unit or "minutes"]


def has_real_unit(sheet: Sheet, role: str) -> bool:
    """Return whether a column's title or one of its cells states a unit of time."""
    cells = sheet.texts(role)
    return bool(_stated(sheet, role)) or any(_SPAN.fullmatch(cell) or ":" in cell for cell in cells)


def spans(sheet: Sheet, role: str, unit: TimeUnit | None, blank: float = 0.0) -> list[float]:
    """Parse a column of durations into `unit`."""
    cells = [span[1] if (span := _SPAN.fullmatch(cell)) else cell for cell in sheet.texts(role)]
    read_bare = sheet.number_reader(role, cells)
    read_plain = _plain_reader(sheet, role, cells, unit)

    def read(cell: str) -> float:
        if span := _SPAN.fullmatch(cell):
            seconds = read_bare(span[1]) * _UNITS[span[2].lower()]
        elif (seconds := clock_seconds(cell)) is None:  # type: ignore[assignment]
            return read_plain(cell)
        elif cell.count(":") == 1 and sheet.unit(role) in ("mm:ss", "m:ss"):
            seconds /= 60
        elif role == "service" and cell.count(":") == 1 and seconds >= _MAX_CLOCK_SERVICE:
            raise ValueError(
                f"{excerpt(cell)} may be hours or minutes; write {cell}:00 or 0:{cell}"
            )
        if not unit:
            raise ValueError(f"{excerpt(cell)} has a unit, and the other times have none")
        return seconds / SECONDS[unit]

    return sheet.values(role, read, blank)


def _plain_reader(
    sheet: Sheet, role: str, cells: list[str], unit: TimeUnit | None
) -> Callable[[str], float]:
    """Return a parser for plain numbers, which converts from any unit in the column's title."""
    read, stated = sheet.number_reader(role, cells), _stated(sheet, role)
    return (lambda cell: read(cell) * stated / SECONDS[unit]) if stated and unit else read


def _stated(sheet: Sheet, role: str) -> int | None:
    """Return the seconds in the unit that a column's title names, or None."""
    return _UNITS.get(sheet.unit(role)) if role in sheet else None


def _form(cell: str) -> str:
    """Classify a cell as a clock time, a date or a number."""
    if clock_seconds(cell) is not None:
        return "clock time"
    return "number" if date_seconds(cell) is None else "date"


def _split(cell: str) -> tuple[str, str]:
    """Split a window such as 8:00-12:00 into its two ends."""
    if not (match := _RANGE.fullmatch(cell[:100])):
        raise ValueError(f"{excerpt(cell)} is not a window such as 8:00-12:00")
    start, end = match[1], match[2]
    # One "pm" serves both ends of "1:00-5:00 pm", and not of "9-5 pm".
    for half in ("pm", "am") if _HALF_DAY.search(end) else ():
        seconds, last = clock_seconds(f"{start} {half}"), clock_seconds(end)
        if seconds is not None and seconds <= (last or 0):
            return f"{start} {half}", end
    return start, end
