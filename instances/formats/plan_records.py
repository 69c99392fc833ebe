"""This module lays out a plan as records, the rows of its CSV, workbook, GeoJSON and data frame."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ..checker.resumption import count_past
from ..clock import TimeUnit, clock_time
from ..details import SHIPMENT, free_title
from ..features import has_priorities, has_release_times, is_electric
from ..identity import id_of
from ..plan import Plan, Route, Waypoint
from ..problem import Problem
from ..schedule import (
    Visit,
    group_numbers,
    has_fleet_rules,
    has_times,
    place,
    rows_of,
    shipment_of,
    trunk_visits,
    unused_alternatives,
)
from ..workload import has_reloads

Record = dict[str, Any]
# This converts a time, given the problem's unit of time and its zone.
TimeFormat = Callable[[float, TimeUnit, str | None], Any]

VIA_SEPARATOR = " | "
FIRST_TITLES = ("route", "vehicle", "stop", "name")
TIME_TITLES = (
    "arrival",
    "start",
    "departure",
    "earliest",
    "latest",
    "release",
    "free at",
    "back at",
)
# A user's title never takes one of these, so that each means the same in every plan.
_OURS = (
    *FIRST_TITLES,
    *TIME_TITLES,
    *("id", "type", "location", "x", "y", "lat", "lon", "distance", "load", "skipped", "cost"),
    *("trip", "battery", "charge", "setup", "release wait", "vehicle number"),
    *("progress", "via"),
)


def as_clock_text(time: float, unit: TimeUnit, zone: str | None) -> str:
    """Format a time as a clock shows it, to the second."""
    return clock_time(time, unit, with_seconds=True, zone=zone)


def titles_of(records: Iterable[Mapping[str, Any]], first: Iterable[str] = ()) -> list[str]:
    """Return the titles that any of the records have, after those that come `first`."""
    return list(dict.fromkeys([*first, *(title for record in records for title in record)]))


def vehicle_of(route: Route) -> str:
    """Return the name of a replayed route's vehicle, or else that of its type's index."""
    return route.vehicle_name or f"type {route.vehicle_type}"


def stop_records(
    problem: Problem, plan: Plan, time_format: TimeFormat = as_clock_text
) -> Iterator[Record]:
    """Yield a record for each row of the vehicles, then of the trucks, then each unserved stop."""
    columns = Columns(problem, time_format)
    for number, route in enumerate(plan.routes, 1):
        driver = {"route": number, "vehicle": vehicle_of(route)}
        for visit in rows_of(problem, route):
            record = driver | columns.of_visit(visit) | columns.of_number(route.vehicle)
            order = None if visit.stop is None else visit.location
            record |= columns.of_identity(order) | columns.of_vehicle(route)
            yield record | columns.of_progress(route, visit.stop)
    for number, trunk_route in enumerate(plan.trunk_routes, 1):
        for visit in trunk_visits(problem, trunk_route):
            record = {"route": f"T{number}", "vehicle": "truck"} | columns.of_visit(visit)
            yield record | columns.of_identity(visit.location)
    for skipped in (*plan.skipped, *unused_alternatives(problem, plan)):
        record = columns.of_place(*place(problem, skipped.location))
        record |= columns.of_order(skipped.location) | {"skipped": skipped.reason or "yes"}
        yield record | columns.of_identity(skipped.location)


class Columns:
    """This class gives a record its columns, but only those for rules that the problem has.

    `stop_titles` and `vehicle_titles` give the title in a record of each of the user's details.
    """

    def __init__(self, problem: Problem, time_format: TimeFormat = as_clock_text) -> None:
        self._time_format = time_format
        self._problem, self._groups = problem, group_numbers(problem)
        self._has_times, self._has_fleet_rules = has_times(problem), has_fleet_rules(problem)
        has_breaks = any(vehicle.breaks for vehicle in problem.vehicle_types)
        applies = {
            "trip": has_reloads(problem),
            **dict.fromkeys(["earliest", "latest"], bool(problem.multiple_windows) or has_breaks),
            "setup": problem.setup_times.any(),
            **dict.fromkeys(["release", "release wait"], has_release_times(problem)),
            "shipment": bool(problem.shipments),
            "group": bool(problem.groups),
            "priority": has_priorities(problem),
            **dict.fromkeys(["battery", "charge"], is_electric(problem)),
        }
        self._optional = {title for title, is_used in applies.items() if is_used}
        self._has_articles = any(item.name for own in problem.items or () for item in own)
        taken = [*_OURS, *self._optional, *(f"load {own}" for own in problem.extra_demands)]
        taken += ["items"] * self._has_articles
        of_stops = [own for own in problem.details if own != SHIPMENT or not problem.shipments]
        self.stop_titles = retitled(of_stops, taken, "input")
        of_vehicles = titles_of(vehicle.details for vehicle in problem.vehicle_types)
        self.vehicle_titles = retitled(of_vehicles, [*taken, *self.stop_titles.values()], "fleet")

    def of_place(self, location: int | None, name: str, kind: str) -> Record:
        """Return the columns that identify a location and give its coordinates."""
        record: Record = {"name": name, "type": kind, "location": location}
        if (points := self._problem.coordinates) is not None:
            x, y = (None, None) if location is None else points[location].tolist()
            record |= {"lat": y, "lon": x} if self._problem.geographic else {"x": x, "y": y}
        return record

    def of_visit(self, visit: Visit) -> Record:
        """Return the columns of a visit."""
        record = {"stop": visit.stop} | self.of_place(visit.location, visit.name, visit.kind)
        for key in ("arrival", "start", "departure") if self._has_times else ():
            record[key] = self.time(getattr(visit, key))
        record |= {"distance": visit.distance, "load": visit.load}
        record |= {f"load {own}": visit.extra_loads.get(own) for own in self._problem.extra_demands}
        earliest, latest = visit.window or (None, None)
        optional = {"battery": visit.battery, "charge": visit.charge, "trip": visit.trip}
        optional |= {"setup": visit.setup or None, "release wait": visit.release_wait or None}
        times = {"earliest": earliest, "latest": latest, "release": visit.release}
        record |= self._applicable(optional | {key: self.time(own) for key, own in times.items()})
        return record | self.of_order(None if visit.stop is None else visit.location)

    def of_order(self, location: int | None) -> Record:
        """Return a customer's shipment, the number of its group from 1, and its priority."""
        priority = -math.inf if location is None else float(self._problem.priorities[location])
        return self._applicable(
            {
                "shipment": self._shipment(location),
                "group": None if location is None else self._groups.get(location),
                "priority": priority if math.isfinite(priority) else None,
            }
        )

    def of_number(self, number: int | None) -> Record:
        """Return the column for a vehicle's number, if the fleet is listed one by one."""
        return {"vehicle number": number} if self._has_fleet_rules and number is not None else {}

    def of_identity(self, location: int | None) -> Record:
        """Return the columns for a location's id, its articles and its details."""
        problem, record = self._problem, dict[str, Any]()
        if problem.ids:
            record["id"] = None if location is None else id_of(problem, location)
        if problem.items and self._has_articles:
            counts = Counter(() if location is None else (i.name for i in problem.items[location]))
            articles = (f"{n} x " * (n > 1) + (name or "item") for name, n in counts.items())
            record["items"] = "; ".join(articles) or None
        for title, ours in self.stop_titles.items():
            record[ours] = None if location is None else problem.details[title][location] or None
        return record

    def of_vehicle(self, route: Route) -> Record:
        """Return the columns for the details of a replayed route's vehicle."""
        details = route.vehicle_details or {}
        return {ours: details.get(title) for title, ours in self.vehicle_titles.items()}

    def of_progress(self, route: Route, place: int | None) -> Record:
        """Return the filled columns for a place's marks, and for a re-planned day's progress."""
        record: Record = {}
        if place and place <= len(route.stops):
            stop = route.stops[place - 1]
            record |= {"progress": stop.progress, "back at": self.time(stop.back_at)}
            record |= {mark: "yes" for mark in ("pinned", "locked") if getattr(stop, mark)}
        if route.free_at is not None and place == (
            count_past(route) or int(bool(route.open_start))
        ):
            record["free at"] = self.time(route.free_at)
        waypoints = (own for own in route.waypoints if own.after == place)
        record["via"] = VIA_SEPARATOR.join(map(_waypoint_cell, waypoints)) or None
        return {title: cell for title, cell in record.items() if cell is not None}

    def _shipment(self, location: int | None) -> str | int | None:
        """Return the user's label for a customer's shipment, or else its number from 1."""
        if location is None or (index := shipment_of(self._problem, location)) is None:
            return None
        labels = self._problem.details.get(SHIPMENT)
        return (labels and labels[location]) or index + 1

    def _applicable(self, record: Record) -> Record:
        return {title: value for title, value in record.items() if title in self._optional}

    def time(self, time: float | None) -> Any:
        """Return the cell for a time, which is a plain number if times have no unit."""
        if time is None or math.isinf(time):
            return None
        unit, zone = self._problem.time_unit, self._problem.time_zone
        return self._time_format(time, unit, zone) if unit else time


def _waypoint_cell(waypoint: Waypoint) -> str:
    """Return a waypoint's name or number, or its coordinates in brackets."""
    if waypoint.location is None:
        return f"({' '.join(map(str, waypoint.coordinates or ()))})"
    return waypoint.name or str(waypoint.location)


def retitled(titles: list[str], taken: Iterable[str], prefix: str) -> dict[str, str]:
    """Return a title of its own for each of the user's, with a prefix where it is taken."""
    ours = {title.casefold() for title in taken}
    used = ours | {title.casefold() for title in titles}
    found = {}
    for title in titles:
        is_taken = title.casefold() in ours
        found[title] = free_title(f"{prefix} {title}", used) if is_taken else title
        used.add(found[title].casefold())
    return found
