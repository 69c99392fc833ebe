"""This module parses columns of durations, such as "10", "10 min", "0:10" or "1 h 30 min"."""

import re

from ...clock import SECONDS, TimeUnit, duration_seconds
from ..text import excerpt
from .cells import split_unit
from .sheet import Sheet
from .units import suits

_SMALL_NUMBER = re.compile(r"\d\d?([.,]\d\d?)?")
_MAX_CLOCK_SERVICE = 3 * 3600  # "10:00" is more likely ten minutes than ten hours


def states_unit(cell: str) -> bool:
    """Return whether a cell is in clock form or states a unit of time."""
    return suits(split_unit(cell)[1], "time") or duration_seconds(cell) is not None


def has_unit_in_cells(sheet: Sheet, role: str) -> bool:
    """Return whether one of a column's cells is in clock form or states a unit of time."""
    return any(map(states_unit, set(sheet.texts(role))))


def has_real_unit(sheet: Sheet, role: str) -> bool:
    """Return whether a column's title or one of its cells states a unit of time."""
    return suits(sheet.match(role).unit, "time") or has_unit_in_cells(sheet, role)


def read_durations(
    sheet: Sheet,
    role: str,
    unit: TimeUnit | None,
    *,
    are_short: bool = False,
    cells: list[str] | None = None,
) -> list[float | None]:
    """Parse a column of durations, or `cells` for it, into `unit`, with None for a blank.

    `are_short` says that they seldom take hours, so that a cell such as "10:00" is questioned.
    """
    read_amount = sheet.amount_reader(role, "time", cells)
    form = sheet.match(role).form

    def read(cell: str) -> float:
        if suits(split_unit(cell)[1], "time") or (seconds := duration_seconds(cell)) is None:
            return read_amount(cell)
        if cell.count(":") == 1 and form in ("mm:ss", "m:ss"):
            seconds /= 60
        elif are_short and seconds >= _MAX_CLOCK_SERVICE and not form.startswith("h"):
            _question_hours(cell, sheet, role)
        return seconds / SECONDS[unit or "minutes"]

    return sheet.values(role, read, None, cells)


def question_small_numbers(sheet: Sheet, role: str, unit: TimeUnit | None, most: float) -> None:
    """Warn of a plain number up to `most`, which is read in a smaller unit than hours."""
    if unit in (None, "hours") or suits(sheet.match(role).unit, "time"):
        return
    for line, cell in zip(sheet.lines, sheet.texts(role), strict=True):
        if _SMALL_NUMBER.fullmatch(cell) and 0 < float(cell.replace(",", ".")) <= most:
            sheet.warn(line, role, f"{excerpt(cell)} is read as {unit}; for hours, write {cell} h")
            return


def _question_hours(cell: str, sheet: Sheet, role: str) -> None:
    """Refuse "10:00", or warn if a workbook has made ten hours of it."""
    if cell.count(":") == 1:
        raise ValueError(f"{excerpt(cell)} may be hours or minutes; write {cell}:00 or 0:{cell}")
    if sheet.is_workbook and cell.endswith(":00"):
        line = sheet.lines[next(at for at, own in enumerate(sheet.texts(role)) if cell in own)]
        cause = f"{excerpt(cell)} is hours and minutes; if that is meant, add (h:mm) to the title"
        sheet.warn(line, role, cause)
