"""This module parses columns of durations, such as "10", "10 min", "0:10" or "1 h 30 min"."""

from ...clock import SECONDS, TimeUnit, duration_seconds
from ..text import excerpt
from .cells import split_unit
from .sheet import Sheet
from .units import suits

_MAX_CLOCK_SERVICE = 3 * 3600  # "10:00" is more likely ten minutes than ten hours


def has_unit_in_cells(sheet: Sheet, role: str) -> bool:
    """Return whether one of a column's cells is in clock form or states a unit of time."""
    return any(
        suits(split_unit(cell)[1], "time") or duration_seconds(cell) is not None
        for cell in set(sheet.texts(role))
    )


def has_real_unit(sheet: Sheet, role: str) -> bool:
    """Return whether a column's title or one of its cells states a unit of time."""
    return suits(sheet.match(role).unit, "time") or has_unit_in_cells(sheet, role)


def read_durations(
    sheet: Sheet, role: str, unit: TimeUnit | None, *, are_short: bool = False
) -> list[float | None]:
    """Parse a column of durations into `unit`, with None for a blank.

    `are_short` says that they seldom take hours, so that a cell such as "10:00" is questioned.
    """
    read_amount = sheet.amount_reader(role, "time")
    form = sheet.match(role).form

    def read(cell: str) -> float:
        if suits(split_unit(cell)[1], "time") or (seconds := duration_seconds(cell)) is None:
            return read_amount(cell)
        if cell.count(":") == 1 and form in ("mm:ss", "m:ss"):
            seconds /= 60
        elif are_short and seconds >= _MAX_CLOCK_SERVICE and not form.startswith("h"):
            _question_hours(cell, sheet, role)
        return seconds / SECONDS[unit or "minutes"]

    return sheet.values(role, read, None)


def _question_hours(cell: str, sheet: Sheet, role: str) -> None:
    """Refuse "10:00", or warn if a workbook has made ten hours of it."""
    if cell.count(":") == 1:
        raise ValueError(f"{excerpt(cell)} may be hours or minutes; write {cell}:00 or 0:{cell}")
    if sheet.is_workbook and cell.endswith(":00"):
        line = sheet.lines[sheet.texts(role).index(cell)]
        cause = f"{excerpt(cell)} is hours and minutes; if that is meant, add (h:mm) to the title"
        sheet.warn(line, role, cause)
