"""This module words the report's texts, times and distances."""

import math
from functools import cache, partial

from ...instances.clock import clock_time
from ...instances.errors import printable, rounded
from ...instances.features import time_origin
from ...instances.problem import Problem
from ...instances.schedule import has_times
from ...instances.windows import Window
from ...instances.workload import describe_duration

# These are not printable, but Persian, Hebrew, Indic scripts and emoji are spelled with them.
_SPELLING_MARKS = "\u00ad\u200c\u200d\u200e\u200f"


def readable(text: str) -> str:
    """Return a user's text on one line, with any control codes spelled out."""
    if text.isprintable():
        return text
    if (line := " ".join(text.split())).isprintable():
        return line
    return "".join(own if own in _SPELLING_MARKS else printable(own) for own in line)


class Wording:
    """A wording formats the figures of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.is_timed = has_times(problem)
        self.duration = partial(describe_duration, problem)
        zone = problem.time_zone or ""  # a file's dates may have come without one
        self.zone = f"UTC{zone}" if zone.startswith(("+", "-")) else zone
        self._origin = min(time_origin(problem), 0)
        unit = problem.time_unit if self.is_timed else None
        self._clock = cache(
            partial(clock_time, unit=unit, zone=problem.time_zone) if unit else rounded
        )
        matrices = problem.distances, *(own.distances for own in problem.profiles.values())
        self._is_in_km = problem.geographic and all(matrix is None for matrix in matrices)

    def time(self, time: float | None, day: str = "") -> str:
        """Format a time, without its date if that is `day`."""
        if time is None or math.isinf(time):
            return ""
        return self._clock(time).removeprefix(day).lstrip()

    def day(self, time: float | None) -> str:
        """Return the date of a time, or "" if it has none."""
        return self.time(time).rpartition(" ")[0]

    def window(self, window: Window, day: str) -> str:
        """Format a window, or return "" if it is always open."""
        earliest, latest = window
        if latest < math.inf:
            return f"{self.time(earliest, day)} to {self.time(latest, day)}"
        return f"from {self.time(earliest, day)}" if earliest > self._origin else ""

    def distance(self, distance: float | None) -> str:
        """Format a distance, with its unit if that is known."""
        return rounded(distance) + " km" * self._is_in_km
