"""This module writes a plan as a CSV list of stops, for a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..clock import clock_time
from ..errors import figure
from ..features import has_priorities, has_release_times, is_electric
from ..plan import Plan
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
# The characters that can start a formula, and their full-width forms.
_FORMULA = tuple("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")


def dumps(plan: Plan, problem: Problem) -> str:
    """Return a plan as CSV, with a byte-order mark so that spreadsheets take it for UTF-8."""
    return "\ufeff" + as_csv(stop_records(problem, plan), ["route", "vehicle", "stop", "name"])


def as_csv(records: Iterable[Mapping[str, Any]], titles: Iterable[str] = ()) -> str:
    """Return records as CSV, with the columns in `titles` first.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    records = list(records)
    text = io.StringIO()
    titles = list(dict.fromkeys([*titles, *(title for record in records for title in record)]))
    rows: list[list[Any]] = [
        titles,
        *([record.get(title) for title in titles] for record in records),
    ]
    csv.writer(text).writerows([*map(_cell, row)] for row in rows)
    return text.getvalue()


def stop_records(problem: Problem, plan: Plan) -> Iterator[Record]:
    """Yield a record for each row of the vehicles, then of the trucks, then each unserved stop."""
    columns = _Columns(problem)
    for number, route in enumerate(plan.routes, 1):
        driver = {"route": number, "vehicle": route.vehicle_name or f"type {route.vehicle_type}"}
        for visit in rows_of(problem, route):
            yield driver | columns.of_visit(visit) | columns.of_vehicle(route.vehicle)
    for number, trunk_route in enumerate(plan.trunk_routes, 1):
        for visit in trunk_visits(problem, trunk_route):
            yield {"route": f"T{number}", "vehicle": "truck"} | columns.of_visit(visit)
    for skipped in (*plan.skipped, *unused_alternatives(problem, plan)):
        where = columns.of_place(*place(problem, skipped.location))
        yield where | columns.of_order(skipped.location) | {"skipped": skipped.reason or "yes"}


class _Columns:
    """This class gives a record its columns, but only those for rules that the problem has."""

    def __init__(self, problem: Problem) -> None:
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
            record[key] = self._time(getattr(visit, key))
        record |= {"distance": visit.distance, "load": visit.load}
        record |= {f"load {own}": visit.extra_loads.get(own) for own in self._problem.extra_demands}
        earliest, latest = visit.window or (None, None)
        optional = {"battery": visit.battery, "charge": visit.charge, "trip": visit.trip}
        optional |= {"setup": visit.setup or None, "release wait": visit.release_wait or None}
        times = {"earliest": earliest, "latest": latest, "release": visit.release}
        record |= self._applicable(optional | {key: self._time(own) for key, own in times.items()})
        return record | self.of_order(None if visit.stop is None else visit.location)

    def of_order(self, location: int | None) -> Record:
        """Return the numbers, from 1, of a customer's shipment and group, and its priority."""
        shipment = shipment_of(self._problem, location)
        priority = -math.inf if location is None else float(self._problem.priorities[location])
        return self._applicable(
            {
                "shipment": None if shipment is None else shipment + 1,
                "group": None if location is None else self._groups.get(location),
                "priority": priority if math.isfinite(priority) else None,
            }
        )

    def of_vehicle(self, number: int | None) -> Record:
        """Return the column for a vehicle's number, if the fleet is listed one by one."""
        return {"vehicle number": number} if self._has_fleet_rules and number is not None else {}

    def _applicable(self, record: Record) -> Record:
        return {title: value for title, value in record.items() if title in self._optional}

    def _time(self, time: float | None) -> float | str | None:
        if time is None or math.isinf(time):
            return None
        unit, zone = self._problem.time_unit, self._problem.time_zone
        return clock_time(time, unit, with_seconds=True, zone=zone) if unit else time


def _cell(value: Any) -> Any:
    """Format a value for a cell, and escape text that looks like a formula."""
    if isinstance(value, str) and (
        value.startswith(_FORMULA) or value.lstrip().startswith(_FORMULA)
    ):
        return f"'{value}"
    return figure(value) if isinstance(value, float) else value
