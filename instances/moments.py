"""This module places a time that a user gives, such as 10:30, on a problem's time line."""

import math
from datetime import datetime, time, timedelta
from numbers import Real

import numpy as np

from .clock import DAY, FIRST_DATE, SECONDS, as_zone, clock_seconds, local_time
from .features import time_origin, working_hours
from .problem import Problem

Moment = float | str | datetime | time | timedelta


class Calendar:
    """A calendar converts clock times and dates to a problem's unit, on the problem's day."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._unit = problem, SECONDS[problem.time_unit or "seconds"]
        self._origin = time_origin(problem) * self._unit
        hours = [working_hours(problem, vehicle) for vehicle in problem.vehicle_types]
        times = np.append(problem.time_windows, hours) * self._unit
        # The origin may be only the midnight that stands for a blank.
        stated = times[np.isfinite(times) & (times > self._origin)].tolist() or [self._origin]
        self._is_dated = max(stated) >= FIRST_DATE
        stated = [own for own in stated if own >= FIRST_DATE or not self._is_dated]
        self._first, self._last = min(stated), max(stated)

    def time_of(self, given: Moment) -> float:
        """Return a time in the problem's unit, or raise `ValueError` with the cause.

        A number is in that unit already.
        """
        given = _parsed(given) if isinstance(given, str) else given
        if isinstance(given, Real) and not isinstance(given, bool) and math.isfinite(given):
            return float(given)
        if not isinstance(given, datetime | time | timedelta):
            raise ValueError(f"{given!r} is not a time such as 10:30 or 2026-12-28 10:30")
        if not self._problem.time_unit:
            raise ValueError("the problem has no clock times, so give a number in its own unit")
        if isinstance(given, datetime) and self._is_dated:
            zone = given.tzinfo or as_zone(self._problem.time_zone)
            return given.replace(tzinfo=zone).timestamp() / self._unit
        if not isinstance(given, timedelta):
            given = timedelta(hours=given.hour, minutes=given.minute, seconds=given.second)
        return self._on_the_day(given) / self._unit

    def _on_the_day(self, since_midnight: timedelta) -> float:
        """Return the seconds of a clock time, on the day that puts it nearest to the work."""
        if not self._is_dated:
            seconds = since_midnight.total_seconds()
            return seconds + DAY * (seconds < self._origin and seconds + DAY <= self._last)
        first = local_time(self._first, self._problem.time_zone)
        midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        options = [(midnight + since_midnight + timedelta(days)).timestamp() for days in (0, 1, -1)]
        return next((own for own in options if self._origin <= own <= self._last), options[0])


def _parsed(text: str) -> Moment:
    """Parse a number, a clock time or an ISO date with a time, or return the text as it is."""
    text = text.strip()
    if (seconds := clock_seconds(text)) is not None:
        return timedelta(seconds=seconds)
    try:
        return datetime.fromisoformat(text) if ":" in text else float(text)
    except ValueError:
        return text
