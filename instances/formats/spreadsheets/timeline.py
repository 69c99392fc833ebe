"""This module puts the times of all tables on one time line: windows, releases, shifts and breaks.

Each column has its own form. So a clock time takes the date that others have, and one in the small
hours of a night's work moves to the next day.
"""

import math
from typing import Any

import numpy as np

from ...breaks import Break
from ...clock import DAY, FIRST_DATE, LAST_DATE, SECONDS, TimeUnit, clock_time
from .breaks import break_columns, in_order
from .sheet import Sheet
from .stops import Stops
from .windows import TimeWindows
from .zones import find_zone, offset_at


class Drivers:
    """This class holds the fleet's columns of shifts and breaks."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.shifts = TimeWindows(sheet, ("shift_start", "shift_end", "shift"))
        self.latest_starts = TimeWindows(sheet, ("latest_start", "", ""))
        self.breaks = break_columns(sheet)
        self.times = [self.shifts, self.latest_starts, *(own.windows for own in self.breaks)]


class Timeline:
    """A timeline reads every point in time, in the problem's unit.

    Its arrays have the shape (windows, rows, 2), with NaN for a blank.
    """

    def __init__(self, stops: Stops, drivers: Drivers | None, unit: TimeUnit | None) -> None:
        self._stops, self._drivers, self._unit = stops, drivers, unit
        self._second = 1 / SECONDS[unit or "seconds"]
        self._day = DAY / SECONDS[unit or "seconds"]
        columns = [stops.time_windows, *(drivers.times if drivers else ()), stops.releases]
        self._times = {column: column.read(unit) for column in columns}
        self._dated = [own for own in columns if unit and self._has_date(self._times[own])]
        self._depots = stops.of_type("depot", "satellite")
        self._midnight = 0.0
        if stops.time_windows.form == "clock time" and unit:
            self._follow_depots()
        if self._dated == [stops.releases] and any(own.are_given for own in columns[:-1]):
            stops.sheet.discard("release", "it has dates, and the other times have none")
            self._times[self._dated.pop()][:] = math.nan
        if self._dated:
            self._give_dates()
        if unit:
            self._pass_midnight()
        sheets = [stops.sheet, *([drivers.sheet] if drivers else [])]
        self.zone = find_zone(self._dated, [name for sheet in sheets for name in sheet.zones])
        if self.zone and "/" in self.zone and self._dated[0].zone is not None:
            self._follow_daylight_saving(self._dated[0].zone)

    def stop_fields(self) -> dict[str, Any]:
        """Return the windows and the release times.

        A blank opening is 0 or, with dates, the start of the first day.
        """
        stops, start = self._stops, 0.0
        if self._dated:
            columns = {stops.time_windows, *self._dated[:1]}
            columns |= {self._drivers.shifts} if self._drivers else set()
            first = min(_least(self._times[own]) for own in columns)
            start = first * SECONDS[self._unit or "seconds"] // DAY * DAY
            start /= SECONDS[self._unit or "seconds"]
        times = self._times[stops.time_windows]
        is_given = ~np.isnan(times).all(axis=2)
        times = np.where(np.isnan(times), [start, math.inf], times)
        windows = times[is_given.argmax(axis=0), np.arange(len(stops.lines))]
        rows = np.flatnonzero(is_given.sum(axis=0) > 1).tolist()
        windows[rows] = 0, math.inf
        return {
            "time_zone": self.zone,
            "time_windows": windows,
            "multiple_windows": {row: times[is_given[:, row], row] for row in rows},
            "release_times": self._times[stops.releases][0, :, 0],
        }

    def vehicle_fields(self) -> dict[str, list[Any]]:
        """Return each fleet row's shift and breaks by the field of a vehicle type, or None."""
        drivers = self._drivers
        assert drivers
        sheet, shifts = drivers.sheet, self._times[drivers.shifts]
        for row in np.flatnonzero(~np.isnan(shifts[1:]).all(axis=(0, 2))).tolist():
            cause = "a vehicle has one shift; give each a row, or make the time between a break"
            raise sheet.error(sheet.lines[row], "shift", cause)
        breaks: list[list[Break]] = [[] for _ in sheet.lines]
        for columns in drivers.breaks:
            for row, own in enumerate(columns.read(self._times[columns.windows], self._unit)):
                breaks[row] += own
        times = {"shift_start": shifts[0, :, 0], "shift_end": shifts[0, :, 1]}
        times["latest_start"] = self._times[drivers.latest_starts][0, :, 0]
        return {"breaks": [in_order(own) or None for own in breaks]} | {
            name: [time if math.isfinite(time) else None for time in own.tolist()]
            for name, own in times.items()
        }

    def _has_date(self, times: np.ndarray) -> bool:
        return FIRST_DATE <= _least(times) / self._second < math.inf

    def _depot_hours(self) -> tuple[float, float]:
        """Return the depots' first opening and last closing. Either is NaN if one is blank."""
        earliest, latest = self._times[self._stops.time_windows][0, self._depots].T
        return earliest.min(), latest.max()

    def _follow_depots(self) -> None:
        """Move to the next day the windows that close before any depot opens, and then suit one."""
        opens, closes = self._depot_hours()
        if closes - opens < self._day:
            self._move_stops(self._stops.time_windows, opens, closes)

    def _give_dates(self) -> None:
        """Give the first date, and its zone, to the columns that have none."""
        source = self._dated[0]
        times, zone = self._times[source], (source.zone or 0) * self._second
        first = _least(times)
        if source is self._stops.time_windows and math.isfinite(opens := self._depot_hours()[0]):
            first = opens
        self._midnight = (first + zone) // self._day * self._day - zone
        last = -_least(-np.where(np.isinf(times), math.nan, times))
        for column, own in self._times.items():
            if column not in self._dated:
                own[own < FIRST_DATE * self._second] += self._midnight
                if column.are_given and last - first > self._day:
                    day = clock_time(self._midnight + zone, self._unit or "seconds")[:10]
                    column.warn(f"its times have no date, and are taken to be on {day}")
            elif column.form == "date" and column.zone is None:
                own -= zone
        if self._drivers and self._drivers.shifts not in self._dated:
            # Stops that are all in the small hours belong to the shift of the evening before.
            shifts = self._times[self._drivers.shifts][0]
            shifts[(shifts[:, 0] > last) & (shifts[:, 1] - self._day > first)] -= self._day

    def _follow_daylight_saving(self, first: int) -> None:
        """Give the times that took the `first` date's offset the one that holds at their time."""
        for column, own in self._times.items():
            is_local = column.form == "date" and all(at is None for _, at in column.offsets)
            if column not in self._dated or is_local:
                is_dated = (own >= FIRST_DATE * self._second) & (own < LAST_DATE * self._second)
                clocks = (own[is_dated] / self._second + first).round().tolist()
                shifts = [first - offset_at(clock, self.zone) for clock in clocks]
                own[is_dated] += np.multiply(shifts, self._second)

    def _pass_midnight(self) -> None:
        """Move to the next day the clock times that only then fall within the working hours."""
        opens, closes = self._depot_hours()
        if drivers := self._drivers:
            self._move(drivers.shifts, opens, closes)
            starts, ends = self._times[drivers.shifts][0].T
            starts, ends = np.fmax(starts, opens), np.fmin(ends, closes)
            for column in drivers.times[1:]:
                self._move(column, starts, ends)
            if drivers.shifts.are_given:
                opens, closes = starts.min(), ends.max()
                self._move_stops(self._stops.time_windows, opens, closes)
        self._move_stops(self._stops.releases, opens, closes)

    def _move_stops(self, column: TimeWindows, opens: float, closes: float) -> None:
        is_depot = np.isin(np.arange(len(self._stops.lines)), self._depots)
        self._move(column, np.where(is_depot, math.nan, opens), closes)

    def _move(self, column: TimeWindows, opens: Any, closes: Any) -> None:
        """Move the windows that are over before `opens`, and a day later begin before `closes`."""
        if column.form != "clock time":
            return
        times, day = self._times[column], self._day
        earliest, latest = np.moveaxis(times - self._midnight, -1, 0)
        opens, closes = opens - self._midnight, closes - self._midnight
        opens_at_night = (earliest > 0) & (earliest < opens) & (opens >= day / 2)
        is_over = np.where(np.isnan(latest), opens_at_night, latest < opens)
        times[is_over & (np.nan_to_num(earliest) + day < closes)] += day
        if self._dated:  # and back, for a shift that began on the evening before
            times[(opens < 0) & (earliest > closes) & ~(latest - day < opens)] -= day


def _least(times: np.ndarray) -> float:
    """Return the first of some times that is no blank, or infinity."""
    return float(np.fmin.reduce(times, axis=None, initial=math.inf))
