"""This module groups the rows of a plan's table into routes, and finds each route's vehicle."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ...checker.plan import replay
from ...matching import UNKNOWN, Directory
from ...plan import Route
from ...problem import Problem
from ...spelling import loosely
from ..text import excerpt
from .rows import PlanRow

_UNNAMED_TYPE = re.compile(r"type (\d{1,6})")
_NOBODY = ("", "-", "none", "unassigned", "unplanned", "skipped")


def rows_by_route(directory: Directory, rows: list[PlanRow]) -> list[list[PlanRow]]:
    """Group the rows by route, in their order, and leave out those that are on none."""
    rows = [row for row in _filled_down(rows) if any(_labels(row))]
    pairs = Counter(map(_labels, rows))
    usual: dict[str, str] = {}  # the vehicle of most of each route's rows
    for (route, vehicle), _ in pairs.most_common():
        if route and vehicle:
            usual.setdefault(route, vehicle)
    routes: dict[tuple[str, str], list[PlanRow]] = {}
    spelt = {_labels(row)[1]: row["vehicle"] for row in rows}
    agree = [at for at, row in enumerate(rows) if _labels(row) in usual.items()]
    numbered = [at for at in agree if rows[at]["stop"]] or agree  # a break has no number
    for at, row in enumerate(rows):
        route, vehicle = _labels(row)
        turn = bisect(numbered, at)
        around = [rows[own] for own in numbered[max(turn - 1, 0) : turn + 1]]
        own = [label for label, driver in usual.items() if driver == vehicle]
        if route and (not vehicle or usual[route] == vehicle):
            key = route, usual.get(route, "")
        elif route and _is_route_edited(row, around):
            key = route, usual[route]
        else:
            key = own[0] if len(own) == 1 else "", vehicle
        if route and vehicle and key != (route, vehicle):
            cause = f"route {excerpt(row['route'])} is not that of {excerpt(row['vehicle'])}"
            row.line.warn(f"{cause}; the stop goes to {excerpt(spelt[key[1]])}")
        routes.setdefault(key, []).append(row)
    return [_with_vehicle_first(key[1], _within_ends(key, own)) for key, own in routes.items()]


def _within_ends(labels: tuple[str, str], rows: list[PlanRow]) -> list[PlanRow]:
    """Put the rows that came from other routes between a route's depots, so that none reloads."""
    own = [at for at, row in enumerate(rows) if _labels(row) == labels]
    if len(own) < 2 or not all(labels):
        return rows
    ends = ((own[0], -1), (own[-1], 1))
    ranks = {at: rank for at, rank in ends if loosely(rows[at]["type"]) == "depot"}
    return [rows[at] for at in sorted(range(len(rows)), key=lambda at: ranks.get(at, 0))]


def _is_route_edited(row: PlanRow, around: list[PlanRow]) -> bool:
    """Return whether a row's route was edited and not its vehicle, by the unedited rows around it.

    A row that was moved has been made to agree with them, and any other to differ.
    """
    route, vehicle = _labels(around[0])
    numbers = [own["stop"] for own in (around[0], row, *around[1:]) if own["stop"].isdecimal()]
    numbers = numbers if _labels(around[-1]) == (route, vehicle) else numbers[:2]
    is_moved = row["stop"].isdecimal() and any(float(a) >= float(b) for a, b in pairwise(numbers))
    return _labels(row)[0] == route if is_moved else _labels(row)[1] == vehicle


def _with_vehicle_first(vehicle: str, rows: list[PlanRow]) -> list[PlanRow]:
    """Return a route's rows, of which the first names the route's vehicle."""
    named = next((row for row in rows if _labels(row)[1] == vehicle), rows[0])
    cells = {role: named[role] for role in ("vehicle", "vehicle number")}
    return [PlanRow(rows[0].line, rows[0].cells | cells), *rows[1:]]


def _labels(row: PlanRow) -> tuple[str, str]:
    route, vehicle = loosely(row["route"]), loosely(row["vehicle"])
    return "" if route in _NOBODY else route, "" if vehicle in _NOBODY else vehicle


def _filled_down(rows: list[PlanRow]) -> list[PlanRow]:
    """Give blank rows the route above, if each route is named only once, as in merged cells."""
    labels = Counter(own for own in map(_labels, rows) if any(own))
    if set(labels.values()) != {1} or not any(_labels(rows[0])) or "skipped" in rows[0].cells:
        return rows
    filled, above = [], rows[0]
    for row in rows:
        above = row if row["route"] or row["vehicle"] else above
        cells = {role: above[role] for role in ("route", "vehicle")}
        filled.append(PlanRow(row.line, row.cells | cells))
    return filled


def vehicle_fields(directory: Directory, firsts: Sequence[PlanRow]) -> list[dict[str, Any]]:
    """Return the fields by which each route names its vehicle, given the routes' first rows.

    Labels are no names of vehicles if the fleet has none, or is of one type that none of them is.
    """
    types, find = directory.problem.vehicle_types, directory.vehicles.find
    is_one_kind = len(types) == 1 and types[0].count != 1
    are_names = bool(directory.vehicles) and (
        not is_one_kind or any(find(row["vehicle"]) for row in firsts)
    )
    is_by_route = all(find(row["route"]) for row in firsts if not row["vehicle"])
    found = []
    for row in firsts:
        name = row["vehicle"] or (row["route"] if is_by_route else "")
        fields: dict[str, Any] = {}
        if not find(name) and (unnamed := _UNNAMED_TYPE.fullmatch(name)):
            index = int(unnamed[1])
            fields = {"vehicle_type": index} if index < len(types) else {"vehicle_name": name}
            fields.setdefault("vehicle_type", UNKNOWN)
        elif name and are_names:
            fields = {"vehicle_name": name}
        if row["vehicle number"].isdecimal():
            fields["vehicle"] = int(row["vehicle number"])
        found.append(fields)
    return found


def with_types(problem: Problem, routes: Sequence[Route]) -> list[Route]:
    """Give each route that names no vehicle the type that suits it best, while there are any."""
    used, found = Counter(route.vehicle_type for route in routes), []
    for route in routes:
        if route.vehicle_type is None and route.stops and len(problem.vehicle_types) > 1:

            def rank(index: int, route: Route = route) -> tuple[bool, bool, int, float]:
                count = problem.vehicle_types[index].count
                replayed, violations = replay(problem, replace(route, vehicle_type=index))
                is_full = count is not None and used[index] >= count
                return not replayed, is_full, len(violations), (replayed and replayed.cost) or 0

            route = replace(route, vehicle_type=min(range(len(problem.vehicle_types)), key=rank))
            used[route.vehicle_type] += 1
        found.append(route)
    return found
