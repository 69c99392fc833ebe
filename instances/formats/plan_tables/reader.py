"""This module builds a plan from the rows of its table."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any, get_args

import numpy as np

from ...breaks import RouteBreak
from ...checker.plan import check, replay
from ...errors import InputError
from ...mark_titles import says_done
from ...matching import UNKNOWN, Directory, match
from ...moments import Calendar
from ...plan import Plan, Route, Skipped, Stop, StopProgress, Waypoint
from ...problem import Problem
from ...spelling import loosely
from ...vehicles import most_reloads
from ..decoding import Text
from ..plan_records import VIA_SEPARATOR
from ..spreadsheets.cells import SWITCHES, tidy
from ..spreadsheets.workbook import Workbook
from ..text import excerpt
from .drivers import rows_by_route, vehicle_fields, with_types
from .rows import PlanRow, rows_in

_POINT = re.compile(r"\((-?[\d.]+(?:e[-+]?\d+)?) (-?[\d.]+(?:e[-+]?\d+)?)\)")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?$", re.IGNORECASE)


def parse(source: Text | Workbook, problem: Problem) -> Plan:
    """Read a plan, in which a stop or a vehicle that the problem lacks has only its name."""
    if problem.trucks:
        raise InputError(f"{source.path}: a list of stops cannot give trunk routes; use .json")
    reader = _Reader(problem)
    groups = rows_by_route(reader.directory, rows := rows_in(source, problem.id_title))
    left_out = (
        reader.stop(row) for row in rows if row["skipped"] and not row["route"] + row["vehicle"]
    )
    skipped = tuple(Skipped(location=own.location, name=own.name, id=own.id) for own in left_out)
    vehicles = vehicle_fields(reader.directory, [rows[0] for rows in groups])
    given = [reader.route(*pair) for pair in zip(groups, vehicles, strict=True)]
    plan = Plan(routes=tuple(given), skipped=skipped)
    found = match(problem, plan)
    typed = with_types(problem, found.plan.routes)
    if found.unknown or found.renamed or found.guessed:  # for `check` and `solve` to tell of
        pairs = zip(given, typed, strict=True)
        return replace(
            plan, routes=tuple(replace(a, vehicle_type=b.vehicle_type) for a, b in pairs)
        )
    plan = replace(
        found.plan, routes=tuple(_with_useful_charges(problem, route) for route in typed)
    )
    return replace(plan, cost=verdict.cost) if (verdict := check(problem, plan)) else plan


def _with_useful_charges(problem: Problem, route: Route) -> Route:
    """Leave the charges to the checker, unless only the stated ones make a route feasible."""
    if all(stop.charge is None for stop in route.stops):
        return route
    free = replace(route, stops=tuple(replace(stop, charge=None) for stop in route.stops))
    return route if replay(problem, free)[1] and not replay(problem, route)[1] else free


class _Reader:
    """The reader turns the rows of one route after another into a `Route`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._calendar = problem, Calendar(problem)
        self.directory = Directory(problem)

    def route(self, rows: list[PlanRow], vehicle: dict[str, Any]) -> Route:
        """Build a route. A depot between two stops is a reload, and any other is an end."""
        rows = [row for row in rows if row["name"] or row["id"] or row["location"]]
        served = [
            at for at, row in enumerate(rows) if not (self._depot(row) or self._is_break(row))
        ]
        _question_order([rows[at] for at in served])
        is_resumed = any(row["free at"] for row in rows)
        fields: dict[str, Any] = {"stops": (), "breaks": (), "waypoints": ()}
        for at, row in enumerate(rows):
            is_inside = bool(served) and served[0] <= at <= served[-1]
            is_inside |= is_resumed and loosely(row["type"]) == "reload"  # it may come first
            if self._is_break(row):
                fields["breaks"] += self._breaks(row, len(fields["stops"]))
            elif at in served or row["progress"] or (is_inside and self._reloads(row, vehicle)):
                fields["stops"] += (self.stop(row),)
            elif row["stop"] == "0" or not (fields["stops"] or row["stop"]):
                fields["departure"] = self._time(row, "departure")
                fields["depot_name"] = row["name"] if self._problem.names else None
                fields["depot"] = None if self._problem.names else self._depot(row)[0]
            else:
                fields["arrival"] = self._time(row, "arrival")
            fields["waypoints"] += self._waypoints(row, len(fields["stops"]))
            if row["free at"]:
                fields["free_at"] = self._time(row, "free at", is_needed=True)
        if rows and any(own.open_start for own in self._problem.vehicle_types):
            fields.setdefault("departure", self._time(rows[0], "arrival"))  # it has no row
        return Route(**fields, **vehicle)

    def _is_break(self, row: PlanRow) -> bool:
        if row["type"]:
            return loosely(row["type"]) == "break"
        is_called_so = loosely(row["name"]) in ("break", "lunch", "lunch break", "pause", "rest")
        return is_called_so and not self.directory.called(row["name"])

    def _depot(self, row: PlanRow) -> list[int]:
        """Return the depots that a row may be. One of ours counts even if it has been renamed."""
        found = self.directory.locations(row["id"], row["name"])
        found = [self._stated_location(row)] if found is None else found
        depots = [location for location in found if location in self._problem.depots]
        if row["type"]:
            is_ours = loosely(row["type"]) in ("depot", "reload")
            if is_ours or len(depots) < len(found):
                return (depots or [self._problem.depots[0]]) if is_ours else []
        return depots

    def _reloads(self, row: PlanRow, vehicle: dict[str, Any]) -> bool:
        """Return whether a depot between stops is meant, and is no end that rows were put below."""
        types = self._problem.vehicle_types
        found = self.directory.vehicles.find(vehicle.get("vehicle_name")) or range(len(types))
        return loosely(row["type"]) != "depot" or any(most_reloads(types[own]) for own in found)

    def _stated_location(self, row: PlanRow) -> int:
        """Return the location by a row's number, which is also the name where there are none."""
        cells = (row["location"],) if self._problem.names else (row["name"], row["location"])
        return next((int(own) for own in cells if own.isdecimal() and len(own) < 10), UNKNOWN)

    def stop(self, row: PlanRow) -> Stop:
        """Build the stop of a row, with its location as the row states it."""
        location, name = self._stated_location(row), row["name"] or None
        if not (name or row["id"]) and location == UNKNOWN:
            name = row["location"]
        if len(found := self.directory.locations(row["id"], name) or []) > 1:
            near = self._at_coordinates(row, found)
            location = location if location in near or len(near) != 1 else near[0]
        progress = loosely(row["progress"])
        if progress and progress not in get_args(StopProgress):
            words = ", ".join(get_args(StopProgress))
            raise row.line.error(f"the progress {excerpt(row['progress'])} is none of {words}")
        is_done = any(says_done(row[role], role) for role in ("done", "status"))
        return Stop(
            location=location,
            name=name if self._problem.names or location == UNKNOWN or row["id"] else None,
            id=row["id"] or None,
            arrival=self._time(row, "arrival"),
            start=self._time(row, "start"),
            charge=_number(row["charge"]),
            progress=progress or None,  # type: ignore[arg-type]
            back_at=self._time(row, "back at"),
            done=is_done or _switch(row, "done"),
            pinned=self._is_pinned(row) or None,
            locked=_switch(row, "locked") or None,
        )

    def _is_pinned(self, row: PlanRow) -> bool | None:
        """Parse yes, no, or the name of a vehicle, which came from the stops and counts there."""
        is_name = loosely(row["pinned"]) not in SWITCHES and self.directory.vehicles.find(
            row["pinned"]
        )
        return None if is_name else _switch(row, "pinned")

    def _at_coordinates(self, row: PlanRow, locations: list[int]) -> list[int]:
        point = [_number(row[a] or row[b]) for a, b in (("x", "lon"), ("y", "lat"))]
        if (points := self._problem.coordinates) is None or None in point:
            return []
        return [own for own in locations if np.allclose(points[own], np.array(point), 0, 1e-6)]

    def _breaks(self, row: PlanRow, after: int) -> tuple[RouteBreak, ...]:
        start, end = self._time(row, "start"), self._time(row, "departure")
        if start is None or end is None:
            return ()
        return (RouteBreak(after=after, start=start, duration=end - start),)

    def _waypoints(self, row: PlanRow, after: int) -> tuple[Waypoint, ...]:
        found = []
        for place in filter(None, row["via"].split(VIA_SEPARATOR)):
            x, y = (
                map(_number, point.groups()) if (point := _POINT.fullmatch(place)) else [None] * 2
            )
            if x is not None and y is not None:
                found.append(Waypoint(after=after, coordinates=(x, y)))
            else:
                location = int(place) if place.isdecimal() and len(place) < 10 else UNKNOWN
                found.append(Waypoint(after=after, location=location, name=place))
        return tuple(found)

    def _time(self, row: PlanRow, role: str, *, is_needed: bool = False) -> float | None:
        """Parse a time, or return None. A spreadsheet may have rewritten its date."""
        cell = tidy(row[role])
        for text in (cell.replace(",", "."), *_TIME_OF_DAY.findall(cell)) if cell else ():
            with suppress(ValueError):
                return self._calendar.time_of(text)
        if is_needed:
            raise row.line.error(f"column {role!r}: {excerpt(cell)} is not a time")
        return None


def _number(cell: str) -> float | None:
    with suppress(ValueError):
        return value if np.isfinite(value := float(cell.replace(",", "."))) else None
    return None


def _switch(row: PlanRow, role: str) -> bool | None:
    if (word := loosely(tidy(row[role]))) and word not in (*SWITCHES, role):
        row.line.warn(f"column {role!r}: {excerpt(row[role])} is not yes or no, and is ignored")
        return None
    return SWITCHES.get(word, True) if word else None


def _question_order(rows: list[PlanRow]) -> None:
    """Warn if a route's stops seem to have been numbered anew, and not moved.

    A row that was moved has kept its old time, so then the times are out of order too.
    """
    numbers = [_number(row["stop"]) for row in rows]
    starts = [(len(row["start"]), row["start"]) for row in rows if row["start"]]
    if None in numbers or starts != sorted(starts):
        return
    for row, (before, number) in zip(rows[1:], pairwise(numbers), strict=True):
        if number < before:  # type: ignore[operator]
            row.line.warn("the stops are driven in the order of the rows, and not of their numbers")
            return
