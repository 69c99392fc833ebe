"""This module splits a cell such as "8:00-12:00, 14:00-18:00" into the ends of its windows."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from ...clock import clock_seconds
from ..text import excerpt
from .cells import is_amount, split_unit, tidy
from .dates import following, has_time_of_day, is_date
from .units import suits

Ends = tuple[str, str]

ANY_TIME = {"any", "anytime", "any time", "all day", "allday", "nan"}
_BETWEEN_ENDS = re.compile(r"\s*(?:-|~|\.\.|\b(?:to|until|till|and|bis)\b)\s*|\s*/\s*", re.I)
_OPENING_WORD = re.compile(r"^(?:from|between) ", re.IGNORECASE)
_ONE_END = re.compile(r"(?:(after|from|>=?)|before|until|till|by|<=?|- ) ?(.+)", re.IGNORECASE)
_PAIR = re.compile(r"[\[(] ?([^,;]+?) ?[,;] ?([^,;]+?) ?[\])]")
_HALF_DAY = re.compile(r"[ap]\.? ?m\.?$", re.IGNORECASE)
_BETWEEN_WINDOWS = re.compile(
    r"[,;|&\n]| (?:and|or|[+/]) |(?<=:\d\d)[ /](?=\d\d?:\d\d ?-)", re.IGNORECASE
)
_LIST = re.compile(r"[\[(] ?([\[(].*[\])]),? ?[\])]")  # as Python prints a list of pairs
_MAX_MARKS = 200  # in a cell, that may part its windows
_MAX_MARKS_WITHIN = 5  # one window, as in "Dec 23, 2026, 8:00 and Dec 23, 2026, 9:00"


def split_windows(cell: str) -> list[Ends]:
    """Split a cell into its windows. A comma may also stand within one, as in "8,5-12"."""
    text = (match[1].replace("'", "") if (match := _LIST.fullmatch(cell)) else cell).rstrip(",;")
    marks = [mark.span() for mark in _BETWEEN_WINDOWS.finditer(text)]
    if len(marks) > _MAX_MARKS:
        raise ValueError(f"{excerpt(cell)} has too many windows")
    starts, ends = [0, *(end for _, end in marks)], [*(start for start, _ in marks), len(text)]

    @cache
    def split_from(first: int) -> list[Ends] | None:
        for last in range(first, min(first + _MAX_MARKS_WITHIN + 1, len(ends))):
            with suppress(ValueError):
                window = _split_window(text[starts[first] : ends[last]].strip(" ,\n"))
                if (rest := split_from(last + 1) if ends[last + 1 :] else []) is not None:
                    return [window, *rest]
        return None

    windows = (split_from(0) if marks else None) or [_split_window(text)]
    for index, (start, end) in enumerate(windows[1:], 1):
        before = windows[index - 1][0]
        if form_of(start) == "clock time" and has_time_of_day(before):
            start = following(before, start)
            windows[index] = start, end and following(start, end)
    return windows


def form_of(cell: str) -> str | None:
    """Classify a cell as a clock time, a date or a number, or return None if it is none."""
    if clock_seconds(cell) is not None:
        return "clock time"
    if is_date(cell):
        return "date"
    is_number = is_amount(cell) and suits(split_unit(cell)[1] or "s", "time")
    return "number" if is_number or cell.lower() in ("inf", "infinity") else None


def _split_window(cell: str) -> tuple[str, str]:
    """Split a window such as 8:00-12:00 or "before 10:00" in two, with "" for an open end."""
    if (pair := _PAIR.fullmatch(cell[:200])) and _are_ends(pair[1], pair[2]):
        return _completed(pair[1], pair[2])
    text = _OPENING_WORD.sub("", cell[:200])
    for mark in _BETWEEN_ENDS.finditer(text):
        start, end = tidy(text[: mark.start()]), tidy(text[mark.end() :])
        if _are_ends(start, end):
            return _completed(start, end)
    if form_of(start := cell.rstrip(" -")) == "clock time" != form_of(cell):
        return start, ""
    if (match := _ONE_END.fullmatch(cell)) and form_of(match[2]):
        return (match[2], "") if match[1] else ("", match[2])
    raise ValueError(f"{excerpt(cell)} is not a window such as 8:00-12:00")


def are_windows(cells: Sequence[str]) -> bool:
    """Return whether at least half of a column's filled cells are windows."""
    count = 0
    for cell in cells:
        with suppress(ValueError):
            count += cell.lower() in ANY_TIME or bool(split_windows(cell))
    return 2 * count >= len(cells)


def _are_ends(start: str, end: str) -> bool:
    """Return whether two texts can be the ends of a window, and not the parts of one date."""
    if form_of(start) == "date":
        is_whole = has_time_of_day(start)
        return is_whole and (has_time_of_day(end) or clock_seconds(end) is not None)
    return bool(form_of(start) and form_of(end)) and form_of(end) != "date"


def _completed(start: str, end: str) -> tuple[str, str]:
    """Give each end what only the other states: its date, its unit or its half of the day."""
    if form_of(start) == "date":
        return start, end if form_of(end) == "date" else following(start, end)
    if form_of(start) == form_of(end) == "number" and not split_unit(start)[1]:
        return f"{start} {split_unit(end)[1]}".strip(), end
    # One "pm" serves both ends of "1:00-5:00 pm", and not of "9-5 pm".
    for half in ("pm", "am") if _HALF_DAY.search(end) else ():
        seconds, last = clock_seconds(f"{start} {half}"), clock_seconds(end)
        if seconds is not None and seconds <= (last or 0):
            return f"{start} {half}", end
    if "clock time" in (form_of(start), form_of(end)):  # as in "9-13:30"
        start, end = (re.sub(r"^([1-9]|[01]\d|2[0-4])$", r"\1:00", own) for own in (start, end))
    return start, end
