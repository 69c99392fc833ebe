"""This module places local times on a problem's time line: a user's 10:30, or midnight."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from numbers import Real

import numpy as np

from .clock import DAY, FIRST_DATE, LAST_DATE, SECONDS, as_zone, clock_seconds, local_time
from .features import time_origin, working_hours
from .lookups import once_per_problem
from .problem import Problem
from .vehicles import VehicleType

Moment = float | str | datetime | time | timedelta

_DATE_AND_TIME = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d),? +(.+)", re.ASCII)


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
        given = self._parsed(given) if isinstance(given, str) else given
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
        options = [(self.midnight() + since_midnight + timedelta(days)) for days in (0, 1, -1)]
        times = [own.timestamp() for own in options]
        return next((own for own in times if self._origin <= own <= self._last), times[0])

    def midnight(self) -> datetime:
        """Return the start of the local day on which a dated problem's first stated time falls."""
        first = local_time(self._first, self._problem.time_zone)
        return first.replace(hour=0, minute=0, second=0, microsecond=0)

    def _parsed(self, text: str) -> Moment:
        """Parse a number, a clock time or a date with a time, or return the text as it is.

        Where the day or the month may come first, the date nearer to the work is meant.
        """
        text = text.strip()
        if (seconds := clock_seconds(text)) is not None:
            return timedelta(seconds=seconds)
        with suppress(ValueError):
            return datetime.fromisoformat(text) if ":" in text else float(text)
        match, dates = _DATE_AND_TIME.fullmatch(text), []
        if match and (seconds := clock_seconds(match[4])) is not None:
            first, second, year = map(int, match.groups()[:3])
            for day, month in ((first, second), (second, first)):
                with suppress(ValueError, OverflowError):
                    date = datetime(year + 2000 * (year < 100), month, day)
                    dates.append(date + timedelta(seconds=seconds))

        def gap(date: datetime) -> float:
            return abs(date.replace(tzinfo=UTC).timestamp() - self._first)

        return min(dates, key=gap) if dates else text


def first_midnight(problem: Problem, vehicle: VehicleType) -> float:
    """Return when the local day begins for a vehicle that has no hours, or else minus infinity.

    A blank opening is read as a midnight in UTC, which may be on the local day before. It must stay
    so, since the problem's fingerprint holds it.
    """
    if not (problem.time_zone and problem.time_unit) or vehicle.shift_start is not None:
        return -math.inf
    unit = SECONDS[problem.time_unit]
    opens = problem.time_windows[vehicle.depot, 0] * unit
    is_blank = FIRST_DATE <= opens < LAST_DATE and not round(opens) % DAY
    return _midnight_of(problem) / unit if is_blank else -math.inf


@once_per_problem
def _midnight_of(problem: Problem) -> float:
    """Return the seconds of the first local midnight, or minus infinity if no clock shows it."""
    try:
        return Calendar(problem).midnight().timestamp()
    except OverflowError:
        return -math.inf
