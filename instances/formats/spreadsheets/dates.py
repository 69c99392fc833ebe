"""This module parses dates, whose order of day and month is settled by the table as a whole."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cached_property

from ...clock import DAY, clock_seconds, clock_time
from ..text import excerpt
from .cells import tidy
from .sheet import Sheet

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_EITHER_ORDER = rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_YEAR}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = r"(?:(?:t|,? +(?:at )?)(?P<time>\d.*?|noon))?"
_ZONE = r" ?(?:(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)"
_TIME_FIRST = r"(?P<time>\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? +"
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    _EITHER_ORDER,
    rf"{_DAY}[- ]{_MONTH_NAME}[- ,]+{_YEAR}",
    rf"{_MONTH_NAME} {_DAY},? {_YEAR}",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=t)",
)
_FORMS = [
    re.compile(form + _ZONE, re.IGNORECASE | re.ASCII)
    for date in _DATES
    for form in (_WEEKDAY + date + _TIME, _TIME_FIRST + _WEEKDAY + date)
]
_ANY_IN_EITHER_ORDER = re.compile(rf"(?<![\d./]){_EITHER_ORDER}(?![\d./])", re.ASCII)


def _parts(cell: str) -> dict[str, str] | None:
    """Return the named parts of a date with any time and zone, or None if the cell is no date."""
    matches = (form.fullmatch(cell) for form in _FORMS if 6 <= len(cell) <= 80)
    return next((match.groupdict("") for match in matches if match), None)


def is_date(cell: str) -> bool:
    """Return whether a cell has the form of a date, with or without a time of day."""
    return _parts(cell) is not None


def has_time_of_day(cell: str) -> bool:
    """Return whether a cell that is a date gives a time too."""
    return bool((_parts(cell) or {}).get("time"))


def zone_of(cell: str) -> int | None:
    """Return the seconds by which a date's zone is ahead of UTC, or None if it states none."""
    parts = _parts(cell) or {}
    if not parts.get("sign"):
        return 0 if cell.lower().endswith(("z", "utc", "gmt")) else None
    seconds = 3600 * int(parts["hours"]) + 60 * int(parts["minutes"] or 0)
    return -seconds if parts["sign"] == "-" else seconds


def following(date: str, time: str) -> str:
    """Return the first date with a clock time after a date, as "2026-12-28 22:00-2:00" needs."""
    start = (_parts(date) or {})["time"]
    before, _, after = date.rpartition(start)
    seconds = clock_seconds(time) or 0
    if seconds + DAY / 2 <= (clock_seconds(start) or 0) or not seconds:
        time = clock_time(seconds + DAY, "seconds", with_seconds=True)
    return before + time + after


class Dates:
    """This class parses the dates in some columns of a sheet.

    An `example` that shows whether the day or the month comes first counts before the sheet.
    """

    def __init__(self, sheet: Sheet, roles: Iterable[str], example: str = "") -> None:
        self._sheet, self._roles, self._example = sheet, list(roles), example

    def seconds(self, cell: str) -> float:
        """Parse a date into seconds since the Unix epoch, or raise `ValueError` with the cause.

        A date with no time is at midnight, and a time with no zone is in UTC.
        """
        fault = ValueError(f"{excerpt(cell)} is not a date and time such as 2026-12-23 08:30")
        if not (parts := _parts(cell)):
            raise fault
        time = parts["time"] or "0:00"
        if time.isdecimal():  # as in ISO 8601's 08, 0830 or 083000
            time = ":".join([time[:2], time[2:4] or "00", time[4:] or "00"])
        elif re.fullmatch(r"\d\d?(\.\d\d){1,2}", time):  # as in 8.30
            time = time.replace(".", ":")
        seconds = clock_seconds(time.replace(",", "."))
        year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
        month, day = self._month_and_day(parts, cell)
        try:
            midnight = datetime(year, month, day, tzinfo=UTC).timestamp()
        except ValueError:
            raise fault from None
        if seconds is None or seconds >= 2 * DAY:
            raise fault
        return midnight + seconds - (zone_of(cell) or 0)

    def local_seconds(self, cell: str) -> float:
        """Parse a date as `seconds` does, but as its own clock shows it, whatever its zone."""
        return self.seconds(cell) + (zone_of(cell) or 0)

    def _month_and_day(self, parts: dict[str, str], cell: str) -> tuple[int, int]:
        if "name" in parts:
            return _MONTHS.index(parts["name"].lower()) + 1, int(parts["day"])
        if "month" in parts:
            return int(parts["month"]), int(parts["day"])
        first, second = int(parts["first"]), int(parts["second"])
        if first == second:
            return first, second
        if len(self._orders) == 1:
            return (second, first) if "day" in self._orders else (first, second)
        if self._orders:
            day, month = (excerpt(self._orders[own]) for own in ("day", "month"))
            raise ValueError(f"{day} has the day first, and {month} the month")
        raise ValueError(
            f"{excerpt(cell)} may have the day or the month first; write dates as 2026-12-23, "
            "or add (dd/mm/yyyy) or (mm/dd/yyyy) to the title"
        )

    @cached_property
    def _orders(self) -> dict[str, str]:
        """Return "day", "month" or both, for what comes first, each with the text that shows it.

        The dates' own columns count first, and then any cell of the table.
        """
        if shown := _orders_in([self._example]):
            return shown
        sheet = self._sheet.whole
        for role in self._roles:
            if (form := sheet.match(role).form).startswith(("d", "m")) and "y" in form:
                return {"day" if form.startswith("d") else "month": sheet.title(role)}
        own = {cell for role in self._roles for cell in sheet.texts(role)}
        others = (tidy(cell) for row in sheet.rows for cell in row.cells)
        return _orders_in(own) or _orders_in(filter(_has_full_year, others))


def _has_full_year(cell: str) -> bool:
    """Return whether a cell is a date, and no code such as 20-10-33."""
    return len((_parts(cell) or {}).get("year", "")) == 4


def _orders_in(cells: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for cell in sorted(cells):
        for match in _ANY_IN_EITHER_ORDER.finditer(cell):
            first, second = int(match["first"]), int(match["second"])
            if min(first, second) <= 12 < max(first, second) <= 31:
                found.setdefault("day" if first > 12 else "month", match[0])
    return found
