"""This module reads time windows, which are all numbers, all clock times or all dates."""

import math
import re
from collections import Counter
from contextlib import suppress
from functools import cache, cached_property

import numpy as np

from ...clock import SECONDS, TimeUnit, clock_seconds, clock_time
from ..text import excerpt
from .cells import split_unit
from .dates import Dates, has_time_of_day, zone_of
from .sheet import Sheet
from .units import suits
from .window_cells import ANY_TIME, Ends, form_of, split_windows

# The roles of a window's opening, of its closing and of a column for both. Any may be "".
WindowRoles = tuple[str, str, str]

_HOUR = 3600
_NO_COLON = re.compile(r"^([01]?\d|2[0-4])\.?([0-5]\d)$")
_WHOLE_HOUR = re.compile(r"^([01]?\d|2[0-4]) ?(?:h|uhr)$", re.IGNORECASE)
_MILLISECONDS = re.compile(r"1[5-9]\d{11}")
_TIMESTAMP = re.compile(r"[1-3]\d{9}([.,]\d*)?")
_HOUR_OF_DAY = re.compile(r"[0-2]?\d([.,]\d+)?")
_SERIAL_DATE = re.compile(r"[45]\d{4}([.,]\d+)?")  # days since 1900, from 2009 to 2064
_SERIAL_TIME = re.compile(r"[01]|0[.,]\d+")  # a share of a day


class TimeWindows:
    """This class reads a sheet's time windows, from a column for each end or one for both.

    A row may have several, in one cell or under further `roles`.
    """

    def __init__(self, sheet: Sheet, *roles: WindowRoles) -> None:
        self._sheet = sheet
        # The role and the cells of each row's first opening, first closing, second opening...
        self._ends = _read_ends(sheet, *roles[0])
        for own in roles[1:]:
            self._ends += _read_ends(sheet, *own) if any(role in sheet for role in own) else []
        self._dates = Dates(sheet, (role for role, _ in self._ends))
        self._classify()
        if any(clock_seconds(cell) is not None for cell in self._cells):
            self._rewrite(_WHOLE_HOUR, r"\1:00")  # "9h" is 9:00 beside "13h30"

    def _classify(self) -> None:
        """Count the cells, and take the commonest form for that of all."""
        self._cells = Counter(cell for _, cells in self._ends for cell in cells if cell)
        forms: Counter[str | None] = Counter()
        for cell, count in self._cells.items():
            forms[form_of(cell)] += count * (cell != "0")  # which also stands for 0:00
        commonest = max(("date", "clock time", "number"), key=forms.__getitem__)
        self.form = commonest if forms[commonest] else "number"

    def _rewrite(self, pattern: re.Pattern[str], template: str) -> None:
        for _, cells in self._ends:
            cells[:] = [pattern.sub(template, cell) for cell in cells]
        self._classify()

    def question_missing_colons(self) -> None:
        """Warn of plain numbers that look like clock times, and read "0900" or "09.00" as such."""
        cells = self._cells.keys() - {"0"}
        if self.has_unit or not all(map(_NO_COLON.fullmatch, cells)):
            return
        if padded := [cell for cell in cells if re.fullmatch(r"0\d\.?\d\d", cell)]:
            cause = f"times such as {excerpt(max(padded))} are taken to be hours and minutes"
            self._rewrite(_NO_COLON, r"\1:\2")
        elif dotted := [cell for cell in cells if cell.endswith((".15", ".30", ".45"))]:
            cause = f"{excerpt(min(dotted))} is read as a decimal number, and not as a clock time"
        else:
            return
        self.warn(f"{cause}; write clock times as 8:30, or give a time unit")

    @property
    def are_given(self) -> bool:
        """Return whether any row has a window."""
        return bool(self._cells)

    @property
    def has_unit(self) -> bool:
        """Return whether the windows are clock times or dates, or state their unit."""
        of_titles = [self._sheet.match(role).unit for role, _ in self._ends]
        units = {*of_titles, *(split_unit(cell)[1] for cell in self._cells)}
        return self.form != "number" or any(suits(unit, "time") for unit in units)

    @property
    def has_timestamps(self) -> bool:
        """Return whether any window looks like Unix time in seconds."""
        return any(map(_TIMESTAMP.fullmatch, self._cells))

    @property
    def may_be_hours(self) -> bool:
        """Return whether there are windows, all in plain numbers as small as hours of the day."""
        return self.are_given and all(map(_HOUR_OF_DAY.fullmatch, self._cells))

    def refuse_serial_dates(self) -> None:
        """Refuse plain numbers that look like a spreadsheet's dates or times, which count days."""
        are_dates = all(map(_SERIAL_DATE.fullmatch, self._cells))
        are_times = self._sheet.is_workbook and all(map(_SERIAL_TIME.fullmatch, self._cells))
        if self.has_unit or not (are_dates or are_times):
            return
        days = [float(cell.replace(",", ".")) for cell in self._cells]
        if any(day % 1 for day in days) and max(days) - min(days) < 32:
            role = self.role
            cause = (
                "the times look like a spreadsheet's serial numbers; format them as dates or times"
            )
            raise self._sheet.error(self._sheet.header.line, role, f"{cause}, or give a time unit")

    def take_as_hours(self) -> None:
        """Read plain numbers such as 7 and 15.5 as hours of the day, with a warning."""
        example = max(self._cells)
        self.warn(f"{excerpt(example)} is taken to be an hour of the day; write times as 8:30")
        for _, cells in self._ends:
            hours = (float(cell.replace(",", ".") or "nan") for cell in cells)
            cells[:] = [clock_time(own, "hours") if own >= 0 else "" for own in hours]
        self._classify()

    def warn(self, cause: str) -> None:
        """Issue a warning that names the first column with a time."""
        self._sheet.warn(self._sheet.header.line, self.role, cause)

    @property
    def role(self) -> str:
        """Return the role of the first column that has a time."""
        return next(role for role, cells in self._ends if any(cells))

    @property
    def zone(self) -> int | None:
        """Return the seconds by which the first date is ahead of UTC, or None if it is not said."""
        return zone_of(next(iter(self._cells))) if self.form == "date" else None

    @cached_property
    def offsets(self) -> list[tuple[float, int | None]]:
        """Return each date's seconds since the epoch, and those by which it says to be ahead."""
        cells = self._cells.elements() if self.form == "date" else ()
        return [*map(cache(lambda cell: (self._dates.seconds(cell), zone_of(cell))), cells)]

    def local_times(self) -> np.ndarray:
        """Return the dates as seconds on their own clocks, of shape (windows, rows, 2).

        What is no date is NaN, since its row may be left out. `read` refuses it otherwise.
        """

        @cache
        def parse(cell: str) -> float:
            with suppress(ValueError):
                if _TIMESTAMP.fullmatch(cell):
                    return float(cell.replace(",", "."))
                return self._dates.local_seconds(cell) if self.form == "date" else math.nan
            return math.nan

        times = np.array([[*map(parse, cells)] for _, cells in self._ends], float)
        return np.stack([times[::2], times[1::2]], axis=-1)

    def read(self, unit: TimeUnit | None) -> np.ndarray:
        """Return the (earliest, latest) in `unit`, of shape (windows, rows, 2).

        A blank is NaN. A window that runs past midnight closes on the next day.
        """
        times = np.array([self._times(end, unit) for end in range(len(self._ends))], float)
        for end in range(0, len(times), 2):
            earliest, latest = times[end : end + 2]
            if self.form == "clock time" and unit:
                self._pass_midnight(earliest, latest, unit, end + 1)
            for row in np.flatnonzero(earliest > latest).tolist():
                opening, closing = (excerpt(cells[row]) for _, cells in self._ends[end : end + 2])
                cause = f"the window from {opening} to {closing} ends before it starts"
                raise self._sheet.error(self._sheet.lines[row], self._ends[end + 1][0], cause)
        return np.stack([times[::2], times[1::2]], axis=-1)

    def _times(self, end: int, unit: TimeUnit | None) -> list[float]:
        """Return the openings for an even `end`, or else the closings, with NaN for a blank."""
        role, cells = self._ends[end]
        read_amount = self._sheet.amount_reader(role, "time", cells)

        def read(cell: str) -> float:
            if unit and _MILLISECONDS.fullmatch(cell) and self._sheet.match(role).unit != "ms":
                cause = "looks like Unix time in milliseconds; give seconds"
                raise ValueError(f"{excerpt(cell)} {cause}")
            if self.form == "number" and form_of(cell) in ("number", None):
                return read_amount(cell)
            return self._seconds(cell, is_closing=end % 2 == 1) / SECONDS[unit or "minutes"]

        return self._sheet.values(role, read, math.nan, cells)

    def _seconds(self, cell: str, *, is_closing: bool) -> float:
        """Parse a clock time or a date, which must have the form of the other times."""
        if cell == "0" and self.form == "clock time":
            return 0
        if form_of(cell) != self.form:
            raise ValueError(f"{excerpt(cell)} is not a {self.form}, as the other times are")
        if self.form == "clock time":
            return clock_seconds(cell) or 0
        if is_closing and not has_time_of_day(cell):
            raise ValueError(f"{excerpt(cell)} has no time of day, such as 17:00")
        return self._dates.seconds(cell)

    def _pass_midnight(
        self, earliest: np.ndarray, latest: np.ndarray, unit: TimeUnit, end: int
    ) -> None:
        """Move closings to the next day where a window runs to or past midnight.

        One such as 14:00 to 9:00 is more likely a slip, and is left to be refused.
        """
        hour = _HOUR / SECONDS[unit]
        role, closings = self._ends[end]
        is_midnight = (latest == 0) & (np.array(closings) != "0")
        is_reversed = latest < earliest
        is_short = is_reversed & (latest + 12 * hour <= earliest)
        is_long = is_reversed & (latest < 12 * hour) & ~is_short & ~is_midnight
        is_long &= (earliest >= 16 * hour) | (latest <= 4 * hour)
        latest[is_midnight | is_short | is_long] += 24 * hour
        for row in np.flatnonzero(is_long).tolist()[:1]:
            window = " to ".join(clock_time(own[row], unit) for own in (earliest, latest))
            cause = f"{excerpt(closings[row])} is taken to be on the next day; write {window}"
            self._sheet.warn(self._sheet.lines[row], role, f"{cause} to be sure")


def _read_ends(sheet: Sheet, opening: str, closing: str, both: str) -> list[tuple[str, list[str]]]:
    if both not in sheet:
        return [(role, _cells(sheet, role)) for role in (opening, closing)]
    if opening in sheet or closing in sheet:
        raise sheet.error(sheet.header.line, both, "other columns give windows too")
    rows: list[list[Ends]] = sheet.values(both, split_windows, [], _cells(sheet, both))
    return [
        (both, [row[index][end] if index < len(row) else "" for row in rows])
        for index in range(max([1, *map(len, rows)]))
        for end in (0, 1)
    ]


def _cells(sheet: Sheet, role: str) -> list[str]:
    """Return a column's times, with "any time" as a blank, and "0830" under (hhmm) as "08:30"."""
    cells = ["" if cell.lower() in ANY_TIME else cell for cell in sheet.texts(role)]
    if sheet.match(role).form == "hhmm":
        return [re.sub(r"(?<![\d:])\d{1,4}(?![\d:])", _with_colon, cell) for cell in cells]
    return cells


def _with_colon(digits: re.Match[str]) -> str:
    return f"{int(digits[0]) // 100}:{int(digits[0]) % 100:02}"
