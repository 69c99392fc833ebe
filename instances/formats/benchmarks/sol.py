"""This module reads and writes VRPLIB `.sol` plans.

With several vehicle types, route k belongs to vehicle k.
"""

import re
from bisect import bisect_left
from itertools import accumulate

from ...checker.plan import possible_types, route_through
from ...errors import InputError, figure
from ...limits import MAX_LOCATIONS, too_many
from ...plan import Plan, Route
from ...problem import Problem
from ..text import Line, excerpt

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\s*:?\s*(\S+)", re.IGNORECASE)


def parse(lines: list[Line], problem: Problem) -> tuple[Plan, float | None]:
    """Return the plan and any stated cost, whose rounding and scale are unknown."""
    routes = []
    cost = None
    others = []
    for line in lines:
        if route := _ROUTE.fullmatch(line.text):
            locations = [line.whole(word, "a location") for word in route[2].split()]
            routes.append(route_through(locations, _vehicle_type(problem, int(route[1]), line)))
        elif stated := _COST.fullmatch(line.text):
            cost = line.real(stated[1])
        else:
            others.append(line)
    for line in others:
        cause = f"expected 'Route #1: 4 17 2' or 'Cost 412.5', found {excerpt(line.text)}"
        if not routes or line.text.lower().startswith("route") or not line.text[0].isalpha():
            raise line.error(cause)
        line.warn(f"{cause}, which is ignored")
    return Plan(routes=tuple(routes)), cost


def dumps(plan: Plan, problem: Problem) -> str:
    """Return a plan as the text of a `.sol` file."""
    routes = plan.routes if len(problem.vehicle_types) == 1 else _by_vehicle(plan, problem)
    lines = [
        " ".join([f"Route #{number}:", *map(str, route.locations)])
        for number, route in enumerate(routes, 1)
    ]
    return "\n".join([*lines, *([] if plan.cost is None else [f"Cost {figure(plan.cost)}"]), ""])


def _by_vehicle(plan: Plan, problem: Problem) -> list[Route]:
    """Return a route for each vehicle up to the last one used, empty if the vehicle is idle."""
    by_type: list[list[Route]] = [[] for _ in problem.vehicle_types]
    for number, route in enumerate(plan.routes, 1):
        if route.stops:
            if len(types := possible_types(problem, route)) != 1:
                raise InputError(f"a .sol file needs the vehicle type of route {number}")
            by_type[types[0]].append(route)
    routes: list[Route] = []
    for index, (own, count) in enumerate(zip(by_type, _counts(problem), strict=True)):
        if len(own) > count:
            detail = f"{len(own)} routes for {count} vehicles of type {index}"
            raise InputError(f"a .sol file cannot hold {detail}")
        idle = count - len(own) if any(by_type[index + 1 :]) else 0
        if cause := too_many(idle, MAX_LOCATIONS, "idle vehicles in a .sol file"):
            raise InputError(cause)
        routes += own + [Route(stops=())] * idle
    return routes


def _counts(problem: Problem) -> list[int]:
    """Return the count of each vehicle type, with one per customer if it has no limit."""
    return [len(problem.customers) if v.count is None else v.count for v in problem.vehicle_types]


def _vehicle_type(problem: Problem, vehicle: int, line: Line) -> int:
    """Return the type of a vehicle, where vehicles are numbered from 1 through all types."""
    if len(problem.vehicle_types) == 1:
        return 0
    lasts = list(accumulate(_counts(problem)))
    if not 1 <= vehicle <= lasts[-1]:
        raise line.error(f"route {vehicle} has no vehicle: they are numbered 1 to {lasts[-1]}")
    return bisect_left(lasts, vehicle)
