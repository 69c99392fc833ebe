"""This module reads the drivers' breaks from the fleet table."""

import math
import re

import numpy as np

from ...breaks import Break
from ...clock import TimeUnit
from ..text import excerpt, locate_errors
from .cells import SWITCHES
from .durations import question_small_numbers, read_durations, states_unit
from .sheet import Sheet
from .units import words_of
from .vocabulary import NUMBER_SUFFIXES
from .window_cells import are_windows
from .windows import TimeWindows

# A comma between digits is a decimal mark in "0,5 h", and none in "15,30".
_BETWEEN_LENGTHS = re.compile(r"[;+&|\n]| and |(?<!\d),|,(?!\d)|(?<=\d\d),(?=\d\d)", re.IGNORECASE)
_REPEATED = re.compile(r"([1-9]) ?[x*\N{MULTIPLICATION SIGN}] ?(\d.*)", re.IGNORECASE)
_MAX_BREAKS = 50  # in a cell


class BreakColumns:
    """This class reads one column of breaks with its windows, such as `break 2` with its own."""

    def __init__(self, sheet: Sheet, suffix: str) -> None:
        self._sheet, self._role = sheet, (role := f"break{suffix}")
        earliest, latest, both = (
            f"break_{own}{suffix}" for own in ("earliest", "latest", "window")
        )
        cells = ["" if SWITCHES.get(c.lower()) is False else c for c in sheet.texts(role)]
        # With no lengths, times such as 12:00-12:30 are those of the break itself.
        self._are_periods = role not in sheet and "window" not in sheet.title(both).lower()
        if any(cells) and are_windows([*filter(None, cells)]):
            if others := [own for own in (earliest, latest, both) if own in sheet]:
                cause = f"it must give lengths such as 30 min, as {excerpt(sheet.title(others[0]))}"
                raise sheet.error(sheet.header.line, role, f"{cause} gives the times")
            self._are_periods, both, cells = True, role, [""] * len(cells)
        self._is_punctual = latest not in sheet and _is_plain_start(sheet.title(earliest))
        self._lengths: list[list[str]] = sheet.values(role, _split_lengths, [], cells)
        self.windows = TimeWindows(sheet, (earliest, latest, both))

    @property
    def has_unit(self) -> bool:
        """Return whether any length states a unit of time."""
        return any(states_unit(cell) for row in self._lengths for cell in row)

    def read(self, windows: np.ndarray, unit: TimeUnit | None) -> list[list[Break]]:
        """Return each row's breaks, given their windows as `TimeWindows.read` shapes them."""
        sheet = self._sheet
        question_small_numbers(sheet, self._role, unit, most=2)
        columns = [
            read_durations(sheet, self._role, unit, are_short=True, cells=cells)
            for index in range(max(map(len, self._lengths), default=0))
            for cells in [["".join(row[index : index + 1]) for row in self._lengths]]
        ]
        if self._is_punctual:
            windows = windows[..., [0, 0]]
        breaks = []
        for row, own in enumerate(windows.swapaxes(0, 1)):
            with locate_errors({}, sheet.lines[row]):
                lengths = [column[row] for column in columns]
                breaks.append(self._pair(row, lengths, own[~np.isnan(own).all(axis=1)]))
        return breaks

    def _pair(self, row: int, cells: list[float | None], times: np.ndarray) -> list[Break]:
        """Give one break all the windows, or each of several its own."""
        sheet, lengths = self._sheet, [length for length in cells if length]
        windows = [(a, b) for a, b in np.where(np.isnan(times), [0, math.inf], times).tolist()]
        if not windows:
            return [Break(duration=length) for length in lengths]
        if not lengths:
            if sheet.texts(self._role)[row] and not self._are_periods:  # it says that there is none
                return []
            if not self._are_periods or np.isnan(times).any() or self._is_punctual:
                cause = "the break has no length; give one such as 30 min in a column 'break'"
                raise sheet.error(sheet.lines[row], self.windows.role, cause)
            return [Break(duration=end - start, windows=[(start, start)]) for start, end in windows]
        if len(lengths) == 1:
            return [Break(duration=lengths[0], windows=windows)]
        if len(lengths) != len(windows):
            cause = f"{len(lengths)} breaks need a window each, and there are {len(windows)}"
            advice = "'break 2' and 'break window 2' give a break its own"
            raise sheet.error(sheet.lines[row], self.windows.role, f"{cause}; {advice}")
        return [Break(duration=a, windows=[b]) for a, b in zip(lengths, windows, strict=True)]


def break_columns(sheet: Sheet) -> list[BreakColumns]:
    """Return a reader for each set of columns that the sheet has for breaks."""
    roles = ("break", "break_window", "break_earliest", "break_latest")
    suffixes = (own for own in NUMBER_SUFFIXES if any(role + own in sheet for role in roles))
    return [BreakColumns(sheet, suffix) for suffix in suffixes]


def in_order(breaks: list[Break]) -> list[Break]:
    """Sort breaks by time. One that has no window keeps its place."""
    anytime = Break(duration=0).windows
    timed = iter(sorted((own for own in breaks if own.windows != anytime), key=_windows))
    return [own if own.windows == anytime else next(timed) for own in breaks]


def _windows(own: Break) -> list[tuple[float, float]]:
    return list(own.windows)


def _is_plain_start(title: str) -> bool:
    """Return whether a title such as "break start" gives the very time, and not the earliest."""
    words = {*words_of(title)}
    return "start" in words and not words & {"earliest", "window"}


def _split_lengths(cell: str) -> list[str]:
    """Split a cell such as "15 min, 30 min" or "2 x 15 min" into the length of each break."""
    lengths: list[str] = []
    for part in filter(None, map(str.strip, _BETWEEN_LENGTHS.split(cell))):
        match = _REPEATED.fullmatch(part)
        lengths += [match[2]] * int(match[1]) if match else [part]
    if len(lengths) > _MAX_BREAKS:
        raise ValueError(f"{excerpt(cell)} has over {_MAX_BREAKS} breaks")
    return [cell] if lengths == [cell] else lengths  # which keeps a workbook's typed number
