"""This module reads time windows, which are all numbers, all clock times or all dates."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...clock import DAY, FIRST_DATE, SECONDS, TimeUnit, clock_seconds, clock_time
from ..text import excerpt
from .cells import is_amount, split_unit, tidy
from .dates import Dates, following, has_time_of_day, is_date
from .sheet import Sheet
from .units import suits

_HOUR = 3600
_ANY_TIME = {"any", "anytime", "any time", "all day", "allday", "nan"}
_BETWEEN_ENDS = re.compile(r"\s*(?:-|~|\.\.|\b(?:to|until|till|and|bis)\b)\s*|\s*/\s*", re.I)
_OPENING_WORD = re.compile(r"^(?:from|between) ", re.IGNORECASE)
_ONE_END = re.compile(r"(?:(after|from|>=?)|before|until|till|by|<=?|- ) ?(.+)", re.IGNORECASE)
_PAIR = re.compile(r"[\[(] ?([^,;]+?) ?[,;] ?([^,;]+?) ?[\])]")
_NO_COLON = re.compile(r"^([01]?\d|2[0-4])\.?([0-5]\d)$")
_WHOLE_HOUR = re.compile(r"^([01]?\d|2[0-4]) ?(?:h|uhr)$", re.IGNORECASE)
_MILLISECONDS = re.compile(r"1[5-9]\d{11}")
_TIMESTAMP = re.compile(r"[1-3]\d{9}([.,]\d*)?")
_HOUR_OF_DAY = re.compile(r"[0-2]?\d([.,]\d+)?")
_SERIAL_DATE = re.compile(r"[45]\d{4}([.,]\d+)?")  # days since 1900, from 2009 to 2064
_SERIAL_TIME = re.compile(r"[01]|0[.,]\d+")  # a share of a day
_HALF_DAY = re.compile(r"[ap]\.? ?m\.?$", re.IGNORECASE)


class TimeWindows:
    """This class reads a sheet's time windows, from a column for each end or one for both.

    The three roles default to those of stops, and a sheet may have other windows under others.
    """

    def __init__(
        self, sheet: Sheet, opening: str = "earliest", closing: str = "latest", both: str = "window"
    ) -> None:
        self._sheet = sheet
        self._ends = [(role, _cells(sheet, role)) for role in (opening, closing)]
        if both in sheet:
            if opening in sheet or closing in sheet:
                raise sheet.error(sheet.header.line, both, "other columns give windows too")
            pairs = sheet.values(both, split_window, ("", ""), _cells(sheet, both))
            self._ends = [(both, [pair[end] for pair in pairs]) for end in (0, 1)]
        self._dates = Dates(sheet, (role for role, _ in self._ends))
        self._classify()
        if any(clock_seconds(cell) is not None for cell in self._cells):
            self._rewrite(_WHOLE_HOUR, r"\1:00")  # "9h" is 9:00 beside "13h30"

    def _classify(self) -> None:
        """Count the cells, and take the commonest form for that of all."""
        self._cells = Counter(cell for _, cells in self._ends for cell in cells if cell)
        forms: Counter[str | None] = Counter()
        for cell, count in self._cells.items():
            forms[_form(cell)] += count * (cell != "0")  # which also stands for 0:00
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
        role = next(role for role, own in self._ends if any(own))
        advice = "write clock times as 8:30, or give a time unit"
        self._sheet.warn(self._sheet.header.line, role, f"{cause}; {advice}")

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
            role = next(role for role, cells in self._ends if any(cells))
            cause = (
                "the times look like a spreadsheet's serial numbers; format them as dates or times"
            )
            raise self._sheet.error(self._sheet.header.line, role, f"{cause}, or give a time unit")

    def windows(self, unit: TimeUnit | None, depots: list[int] | None = None) -> np.ndarray:
        """Return each row's (earliest, latest) in `unit`.

        A blank opening is 0 or, with dates, the start of the first day. A blank closing is
        infinity. If the rows `depots` are open past midnight, so are windows in those hours.
        """
        earliest, latest = (np.array(self._times(end, unit), float) for end in (0, 1))
        if self.form == "clock time" and unit:
            self._pass_midnight(earliest, latest, unit)
            _follow_night_shift(earliest, latest, depots or [], DAY / SECONDS[unit])
        for row in np.flatnonzero(earliest > latest).tolist():
            opening, closing = (excerpt(cells[row]) for _, cells in self._ends)
            cause = f"the window from {opening} to {closing} ends before it starts"
            raise self._sheet.error(self._sheet.lines[row], self._ends[1][0], cause)
        first = np.nanmin([*earliest, *latest, math.inf]) * SECONDS[unit or "seconds"]
        start = first // DAY * DAY / SECONDS[unit] if unit and FIRST_DATE <= first < math.inf else 0
        earliest[np.isnan(earliest)], latest[np.isnan(latest)] = start, math.inf
        return np.column_stack([earliest, latest])

    def _times(self, end: int, unit: TimeUnit | None) -> list[float]:
        """Return the openings for `end` 0, or the closings for 1, with NaN for a blank."""
        role, cells = self._ends[end]
        read_amount = self._sheet.amount_reader(role, "time", cells)

        def read(cell: str) -> float:
            if unit and _MILLISECONDS.fullmatch(cell) and self._sheet.match(role).unit != "ms":
                cause = "looks like Unix time in milliseconds; give seconds"
                raise ValueError(f"{excerpt(cell)} {cause}")
            if self.form == "number" and _form(cell) in ("number", None):
                return read_amount(cell)
            return self._seconds(cell, is_closing=end == 1) / SECONDS[unit or "minutes"]

        return self._sheet.values(role, read, math.nan, cells)

    def _seconds(self, cell: str, *, is_closing: bool) -> float:
        """Parse a clock time or a date, which must have the form of the other times."""
        if cell == "0" and self.form == "clock time":
            return 0
        if _form(cell) != self.form:
            raise ValueError(f"{excerpt(cell)} is not a {self.form}, as the other times are")
        if self.form == "clock time":
            return clock_seconds(cell) or 0
        if is_closing and not has_time_of_day(cell):
            raise ValueError(f"{excerpt(cell)} has no time of day, such as 17:00")
        return self._dates.seconds(cell)

    def _pass_midnight(self, earliest: np.ndarray, latest: np.ndarray, unit: TimeUnit) -> None:
        """Move closings to the next day where a window runs to or past midnight.

        One such as 14:00 to 9:00 is more likely a slip, and is left to be refused.
        """
        hour = _HOUR / SECONDS[unit]
        role, closings = self._ends[1]
        is_midnight = (latest == 0) & (np.array(closings) != "0")
        is_reversed = latest < earliest
        is_short = is_reversed & (latest + 12 * hour <= earliest)
        is_long = is_reversed & (latest < 12 * hour) & ~is_short & ~is_midnight
        is_long &= (earliest >= 16 * hour) | (latest <= 4 * hour)
        latest[is_midnight | is_short | is_long] += 24 * hour
        for row in np.flatnonzero(is_long).tolist()[:1]:
            window = " to ".join(clock_time(end[row], unit) for end in (earliest, latest))
            cause = f"{excerpt(closings[row])} is taken to be on the next day; write {window}"
            self._sheet.warn(self._sheet.lines[row], role, f"{cause} to be sure")


def _follow_night_shift(
    earliest: np.ndarray, latest: np.ndarray, depots: list[int], day: float
) -> None:
    """Move to the next day the windows that close before any depot opens, and then suit one."""
    if not depots or np.isnan([earliest[depots], latest[depots]]).any():
        return
    opens, closes = earliest[depots].min(), latest[depots].max()
    opens_at_night = (earliest > 0) & (earliest < closes - day) & (opens >= day / 2)
    is_over = np.where(np.isnan(latest), opens_at_night, latest < opens)
    is_moved = is_over & (np.nan_to_num(earliest) + day < closes) & (closes - opens < day)
    is_moved[depots] = False
    earliest[is_moved] += day
    latest[is_moved] += day


def _cells(sheet: Sheet, role: str) -> list[str]:
    """Return a column's times, with "any time" as a blank, and "0830" under (hhmm) as "08:30"."""
    cells = ["" if cell.lower() in _ANY_TIME else cell for cell in sheet.texts(role)]
    if sheet.match(role).form == "hhmm":
        return [re.sub(r"(?<![\d:])\d{1,4}(?![\d:])", _with_colon, cell) for cell in cells]
    return cells


def _with_colon(digits: re.Match[str]) -> str:
    return f"{int(digits[0]) // 100}:{int(digits[0]) % 100:02}"


def _form(cell: str) -> str | None:
    """Classify a cell as a clock time, a date or a number, or return None if it is none."""
    if clock_seconds(cell) is not None:
        return "clock time"
    if is_date(cell):
        return "date"
    is_number = is_amount(cell) and suits(split_unit(cell)[1] or "s", "time")
    return "number" if is_number or cell.lower() in ("inf", "infinity") else None


def split_window(cell: str) -> tuple[str, str]:
    """Split a window such as 8:00-12:00 or "before 10:00" in two, with "" for an open end."""
    if (pair := _PAIR.fullmatch(cell[:200])) and _are_ends(pair[1], pair[2]):
        return _completed(pair[1], pair[2])
    text = _OPENING_WORD.sub("", cell[:200])
    for mark in _BETWEEN_ENDS.finditer(text):
        start, end = tidy(text[: mark.start()]), tidy(text[mark.end() :])
        if _are_ends(start, end):
            return _completed(start, end)
    if _form(start := cell.rstrip(" -")) == "clock time" != _form(cell):
        return start, ""
    if (match := _ONE_END.fullmatch(cell)) and _form(match[2]):
        return (match[2], "") if match[1] else ("", match[2])
    raise ValueError(f"{excerpt(cell)} is not a window such as 8:00-12:00")


def are_windows(cells: Sequence[str]) -> bool:
    """Return whether at least half of a column's filled cells are windows."""
    count = 0
    for cell in cells:
        with suppress(ValueError):
            count += cell.lower() in _ANY_TIME or bool(split_window(cell))
    return 2 * count >= len(cells)


def _are_ends(start: str, end: str) -> bool:
    """Return whether two texts can be the ends of a window, and not the parts of one date."""
    if _form(start) == "date":
        is_whole = has_time_of_day(start)
        return is_whole and (has_time_of_day(end) or clock_seconds(end) is not None)
    return bool(_form(start) and _form(end)) and _form(end) != "date"


def _completed(start: str, end: str) -> tuple[str, str]:
    """Give each end what only the other states: its date, its unit or its half of the day."""
    if _form(start) == "date":
        return start, end if _form(end) == "date" else following(start, end)
    if _form(start) == _form(end) == "number" and not split_unit(start)[1]:
        return f"{start} {split_unit(end)[1]}".strip(), end
    # One "pm" serves both ends of "1:00-5:00 pm", and not of "9-5 pm".
    for half in ("pm", "am") if _HALF_DAY.search(end) else ():
        seconds, last = clock_seconds(f"{start} {half}"), clock_seconds(end)
        if seconds is not None and seconds <= (last or 0):
            return f"{start} {half}", end
    if "clock time" in (_form(start), _form(end)):  # as in "9-13:30"
        start, end = (re.sub(r"^([1-9]|[01]\d|2[0-4])$", r"\1:00", own) for own in (start, end))
    return start, end
