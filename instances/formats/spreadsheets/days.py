"""This module keeps a table's rows for one day, and warns where several days would be merged."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ...clock import DAY, LAST_DATE
from ...errors import InputError
from ..text import excerpt
from .cells import loosely
from .dates import Dates, is_date
from .header import sample
from .labels import weekday_of
from .reading import listed
from .sheet import Sheet
from .windows import TimeWindows, WindowRoles

ALL = "all"

_EPOCH = date(1970, 1, 1)
_COMPACT = re.compile(r"^(20\d\d)([01]\d)([0-3]\d)$")
_RELATIVE = {"today": 0, "tomorrow": 1}
_NIGHT = DAY / 2  # windows that lie within this time are one shift's, whatever their dates
_MAX_LISTED = 7


class _Span(NamedTuple):
    """A span holds the first and the last day of a row, which count from the epoch."""

    first: int
    last: int


# A row's days are a span, or a text such as "mon" that is no date, or None if it states none.
_Days = _Span | str | None


def choose_day(
    sheet: Sheet,
    windows: Sequence[WindowRoles] = (),
    depots: Sequence[int] = (),
    what: str = "stops",
) -> list[int] | None:
    """Keep the rows for the reading's day, or else warn if the rows have no day in common.

    The days are in the column of dates or, where that is blank, in the `windows`. `depots` are the
    rows that every day needs, and `what` is the word for the others. Return, for each row that is
    kept, the earlier row whose place it has, or None if no day was chosen.
    """
    wanted = sheet.reading.day
    if (wanted is not None and loosely(wanted) == ALL) or not sheet.rows:
        return None
    times = TimeWindows(sheet, *(windows or [("", "", "")])).local_times()
    others = sorted({*range(len(sheet.rows))} - {*depots})
    if "date" not in sheet and what == "stops" and np.isnan(times[:, others]).all():
        _find_dates(sheet, is_needed=wanted is not None)
    pairs = zip(_in_column(sheet), _in_windows(times, depots), strict=True)
    days = [own or other for own, other in pairs]
    stated = {own for row in others if (own := days[row])}
    if wanted is not None:
        return _keep_day(sheet, wanted, days, depots, what) if stated or what == "stops" else None
    is_one_shift = "date" not in sheet and _is_short(times[:, others])
    if what != "items" and not (_share_a_day(stated) or is_one_shift):
        cause = f"the {what} are for several days, {_listed(stated)}, and are planned as one"
        sheet.header.line.warn(f"{cause}; --date DAY picks one, and --date {ALL} keeps all")
    return None


def _keep_day(
    sheet: Sheet, wanted: str, days: list[_Days], depots: Sequence[int], what: str
) -> list[int]:
    """Keep the rows of one day, those that state none and the depots, as `choose_day` does."""
    others = sorted({*range(len(days))} - {*depots})
    if not (stated := {own for row in others if (own := days[row])} or {*filter(None, days)}):
        cause = "--date needs a column of dates, or windows with dates"
        raise sheet.header.line.error(f"{cause}; name one as in --column date=TITLE")
    day = _parse_day(sheet, wanted, stated)
    _refuse_unread(sheet, day, days, others)
    is_on = [_is_on(own, day) for own in days]
    if what != "items" and not any(_is_on(own, day) for own in stated):
        cause = f"no {what} are for {excerpt(wanted)}; the days are {_listed(stated)}"
        raise sheet.header.line.error(cause)
    twins = _twins(sheet, depots, is_on)
    of_day = {row for row in others if is_on[row] or days[row] is None} - {*twins.values()}
    places = sorted([*twins, *of_day])
    undated = [row for row in others if days[row] is None]
    if what == "stops" and undated and len(undated) < len(others):
        cause = f"stops with no date are planned on any --date; there are {len(undated)}"
        sheet.lines[undated[0]].warn(f"{cause}, and this is the first")
    for row in [own for own in twins.values() if days[own] and not is_on[own]][:1]:
        sheet.lines[row].warn(f"this row is for another day than {excerpt(wanted)}, and is kept")
    sheet.notes.append(f"{len(places)} of {len(days)} rows, for {_text(day)}")
    sheet.keep_rows([twins.get(row, row) for row in places])
    return places


def _twins(sheet: Sheet, depots: Sequence[int], is_on: list[bool]) -> dict[int, int]:
    """Return the row to keep for each depot. One that is listed for each day is kept once."""
    names = [*map(loosely, sheet.texts("name"))]
    of_day = {names[row]: row for row in reversed(range(len(names))) if is_on[row]}
    is_dated = [bool(cell) for cell in sheet.texts("date")]
    found: dict[int, int] = {}
    for row in depots:
        may_move = names[row] and not is_on[row] and (is_dated[row] or "date" not in sheet)
        twin = of_day.get(names[row], row) if may_move else row
        if twin == row or twin not in (*depots, *found.values()):
            found[row] = twin
    return found


def _find_dates(sheet: Sheet, *, is_needed: bool) -> None:
    """Look for dates under a title that is not known, which only `--date` takes for the days."""
    found = {}
    for position in sheet.spare_columns():
        is_titled = position < len(sheet.header.cells) and sheet.header.cells[position]
        cells = sample(sheet.rows, position)
        if is_titled and cells and all(map(is_date, cells)) and not sheet.is_kept(position):
            found[position] = {re.split(r"[ T]\d\d?:", own)[0] for own in sheet.shown(position)}
    for position, days in found.items():
        title = sheet.header.cells[position]
        flag = f"--column {excerpt('date=' + title)}"
        if is_needed and len(found) == 1:
            sheet.assign("date", position)
            sheet.warn(sheet.header.line, "date", f"--date goes by it; {flag} confirms that")
        elif not is_needed and len(days - {""}) > 1:
            cause = f"the column {excerpt(title)} has several days, and all rows are planned as one"
            sheet.header.line.warn(f"{cause}; {flag} with --date DAY picks one")


def _in_column(sheet: Sheet) -> list[_Days]:
    """Return the day of each row in the column of dates, and warn if that has times of day."""
    dates, cells = Dates(sheet, ["date"]), sheet.texts("date")
    days: dict[str, _Days] = {}
    timed = []
    for cell in dict.fromkeys(cells):
        days[cell] = loosely(cell) or None
        with suppress(ValueError):
            day, time = divmod(int(dates.local_seconds(_COMPACT.sub(r"\1-\2-\3", cell))), DAY)
            days[cell] = _Span(day, day) if abs(day * DAY) < LAST_DATE / 2 else days[cell]
            timed += [cell] * bool(time)
    for cell in timed[:1]:
        cause = f"the time of day in {excerpt(cell)} is no rule; give it as earliest or latest"
        sheet.warn(sheet.lines[cells.index(cell)], "date", cause)
    return [days[cell] for cell in cells]


def _in_windows(times: np.ndarray, depots: Sequence[int]) -> list[_Days]:
    """Return the days of each row's windows, which are of shape (windows, rows, 2).

    A window of under a day is on the day that it opens. If a depot closes after midnight, the
    hours until then belong to the day before.
    """
    times = np.where(np.abs(times) < LAST_DATE / 2, times, math.nan)
    hours = times[0, list(depots)].tolist()
    ends = [b % DAY + 1 for a, b in hours if b - a < DAY and a // DAY < b // DAY and b % DAY]
    opens, closes = np.moveaxis(times - max(ends, default=0), -1, 0)
    closes = np.where(closes - opens < DAY, opens, closes - 1)
    both = np.floor(np.concatenate([opens, closes]) / DAY)
    spans = zip(np.fmin.reduce(both).tolist(), np.fmax.reduce(both).tolist(), strict=True)
    return [None if math.isnan(first) else _Span(int(first), int(last)) for first, last in spans]


def _is_short(times: np.ndarray) -> bool:
    given = times[~np.isnan(times)]
    return bool(given.size) and given.max() - given.min() <= _NIGHT


def _share_a_day(days: set[_Span | str]) -> bool:
    spans = [own for own in days if isinstance(own, _Span)]
    if len(spans) < len(days):
        return len(days) == 1
    return not spans or max(own.first for own in spans) <= min(own.last for own in spans)


def _parse_day(sheet: Sheet, wanted: str, stated: set[_Span | str]) -> _Span | str:
    """Return the day that `--date` names: a date, a weekday, or a text as the table has it."""
    text = loosely(wanted)
    if text in stated:
        return text
    if text in _RELATIVE:
        day = (date.today() - _EPOCH).days + _RELATIVE[text]
        return _Span(day, day)
    if (weekday := weekday_of(text)) is not None:
        firsts = {own.first for own in stated if isinstance(own, _Span)}
        spans = {_Span(day, day) for day in firsts if _date(day).weekday() == weekday}
        if len(spans) > 1:
            raise InputError(f"--date {wanted}: that may be {_listed({*spans})}; give the date")
        return spans.pop() if spans else text
    if not is_date(text := _COMPACT.sub(r"\1-\2-\3", text)):
        if any(isinstance(own, str) for own in stated):
            return text
        raise InputError(f"--date must be a day such as 2026-12-23, not {excerpt(wanted)}")
    try:
        day = int(Dates(sheet, ["date"], text).local_seconds(text) // DAY)
    except ValueError as cause:
        raise InputError(f"--date: {cause}") from None
    return _Span(day, day)


def _refuse_unread(sheet: Sheet, day: _Span | str, days: list[_Days], rows: list[int]) -> None:
    """Refuse a cell among `rows` that cannot be told to be on a date or not."""
    dates, cells = Dates(sheet, ["date"]), sheet.texts("date")
    for row in rows if isinstance(day, _Span) else ():
        if isinstance(own := days[row], str) and weekday_of(own) is None:
            cause = f"{excerpt(cells[row])} is not a day such as 2026-12-23"
            try:
                dates.seconds(cells[row])
            except ValueError as error:
                cause = str(error) if is_date(cells[row]) else cause
            raise sheet.error(sheet.lines[row], "date", cause)


def _is_on(days: _Days, day: _Span | str) -> bool:
    """Return whether a row is for a day. A weekday matches a date that falls on it."""
    if isinstance(days, _Span) and isinstance(day, _Span):
        return days.first <= day.first <= days.last
    if days is None or days == day:
        return days is not None
    return _weekday(day) is not None and _weekday(days) == _weekday(day)


def _weekday(day: _Span | str) -> int | None:
    return weekday_of(day) if isinstance(day, str) else _date(day.first).weekday()


def _date(day: int) -> date:
    return _EPOCH + timedelta(days=day)


def _text(day: _Span | str) -> str:
    return day if isinstance(day, str) else _date(day.first).isoformat()


def _listed(days: set[_Span | str]) -> str:
    return listed(sorted({*map(_text, days)}), _MAX_LISTED)
