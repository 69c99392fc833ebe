"""This module gathers what each driver is given, and the rules that each route breaks."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...instances.checker.plan import Verdict
from ...instances.checker.tolerance import exceeds
from ...instances.plan import Plan, Route, TrunkRoute
from ...instances.problem import Problem
from ...instances.schedule import BREAK, Visit, rows_of, trunk_visits
from ...instances.violations import describe_violation
from ...instances.workload import Workload, workload
from ..geometry import colour_routes
from ..style import INK
from .loads import Load, loads_of
from .wording import readable

_OF_ROUTE = re.compile(r"route (\d+)\b")
_DRIVER = re.compile(r"(driver|chauffeur|fahrer|courier|conductor|technician)('?s?[ _]?name)?")


class Fault(NamedTuple):
    """A fault is a violation, with the number of its route, or "" if it is the whole plan's."""

    rule: str
    message: str
    route: str


class Sheet(NamedTuple):
    """A sheet holds what the driver of one route is given."""

    number: str
    vehicle: str  # with its driver
    colour: str
    route: Route | TrunkRoute
    rows: list[Visit]
    delays: list[float]  # by row: how long after its window it starts
    details: dict[str, str]  # the vehicle's
    faults: list[Fault]
    loads: list[Load]
    work: Workload | None = None  # a truck has none

    @property
    def visits(self) -> list[Visit]:
        """Return the rows that are places, and not breaks."""
        return [row for row in self.rows if row.kind != BREAK]

    @property
    def is_truck(self) -> bool:
        """Return whether the route belongs to the first echelon."""
        return isinstance(self.route, TrunkRoute)


def faults_of(problem: Problem, verdict: Verdict | None) -> list[Fault]:
    """Return the violations of a verdict, each tied to its route if that has a sheet."""
    if verdict is None:
        return []
    drawn, faults = set(_numbers(verdict, len(verdict.routes))), []
    for violation in verdict.violations:
        match = _OF_ROUTE.match(violation.message)
        route = match[1] if match and match[1] in drawn else ""
        message = describe_violation(problem, violation).removeprefix(f"{violation.rule}: ")
        faults.append(Fault(violation.rule, message, route))
    return faults


def sheets_of(
    problem: Problem, plan: Plan, points: np.ndarray, faults: list[Fault], verdict: Verdict | None
) -> list[Sheet]:
    """Return a sheet for each route and then each truck. `points` are the locations on the map."""
    by_route, sheets = defaultdict(list), []
    for fault in faults:
        by_route[fault.route].append(fault)
    numbers, colours = _numbers(verdict, len(plan.routes)), colour_routes(points, plan.routes)
    for number, route, colour in zip(numbers, plan.routes, colours, strict=True):
        rows, own = rows_of(problem, route), by_route[number]
        # Positions that break the rules of loading may name items that do not exist.
        is_packed = all(fault.rule != "loading" for fault in own)
        vehicle, details = _vehicle(problem, route)
        delays = [_delay(problem, row) for row in rows]
        loads = loads_of(problem, route) if is_packed else []
        work = workload(problem, route)
        sheets.append(
            Sheet(number, vehicle, colour, route, rows, delays, details, own, loads, work)
        )
    for count, trunk in enumerate(plan.trunk_routes, 1):
        rows = trunk_visits(problem, trunk)
        sheets.append(Sheet(f"T{count}", "truck", INK, trunk, rows, [0.0] * len(rows), {}, [], []))
    return sheets


def _numbers(verdict: Verdict | None, count: int) -> list[str]:
    """Return the routes' numbers, which are those that a verdict's violations use."""
    given = () if verdict is None else verdict.route_numbers
    return list(map(str, given if len(given) == count else range(1, count + 1)))


def _vehicle(problem: Problem, route: Route) -> tuple[str, dict[str, str]]:
    """Return the words for a route's driver and vehicle, and the vehicle's other details."""
    vehicle = problem.vehicle_types[route.vehicle_type or 0]
    name = vehicle.name or (f"type {route.vehicle_type}" if len(problem.vehicle_types) > 1 else "")
    if route.vehicle is not None and not (vehicle.name and vehicle.count == 1):
        name = f"{vehicle.name or ''} (vehicle {route.vehicle})".lstrip()
    details = {title: text for title, text in (route.vehicle_details or {}).items() if text}
    drivers = [details.pop(own) for own in list(details) if _DRIVER.fullmatch(own.casefold())]
    return readable(", ".join(dict.fromkeys(filter(None, [*drivers, name])))), details


def _delay(problem: Problem, row: Visit) -> float:
    """Return how long after the end of its window a row starts, or 0."""
    time = row.arrival if row.start is None else row.start
    latest = row.window[1] if row.window else problem.time_windows[row.location, 1]
    return float(time - latest) if time is not None and exceeds(time, latest) else 0.0
