"""This module reads and writes VRPLIB `.sol` plans.

With listed vehicles or several vehicle types, route k belongs to vehicle k. A depot inside a route
is a reload.
"""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, starmap

from ...checker.plan import possible_types, route_through
from ...errors import InputError, figure
from ...limits import MAX_LOCATIONS, too_many
from ...plan import Plan, Route
from ...problem import Problem
from ..text import Line, excerpt

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\s*:?\s*(\S+)", re.IGNORECASE)
_REMARK = re.compile(r"(optimal|comment)\s*:.*", re.IGNORECASE)


def parse(lines: list[Line], problem: Problem) -> tuple[Plan, float | None]:
    """Return the plan and any stated cost, whose rounding and scale are unknown."""
    routes = []
    cost = None
    others = []
    types = _listed_types(problem)
    seen: dict[int, Line] = {}
    for line in lines:
        if route := _ROUTE.fullmatch(line.text):
            locations = [line.whole(word, "a location") for word in route[2].split()]
            number = int(route[1])
            own = route_through(locations, _vehicle_type(problem, types, number, line))
            if number - 1 in types and locations:
                if (other := seen.setdefault(number, line)) is line:
                    own = replace(own, vehicle=number - 1)
                else:
                    cause = f"route {number} is already on line {other.number}"
                    line.warn(f"{cause}, so this one gets another vehicle of its type")
            routes.append(own)
        elif stated := _COST.fullmatch(line.text):
            cost = line.real(stated[1])
        elif not (routes and _REMARK.fullmatch(line.text)):
            others.append(line)
    for line in others:
        cause = f"expected 'Route #1: 4 17 2' or 'Cost 412.5', found {excerpt(line.text)}"
        if not routes or line.text.lower().startswith("route") or not line.text[0].isalpha():
            raise line.error(cause)
        line.warn(f"{cause}, which is ignored")
    return Plan(routes=tuple(routes)), cost


def dumps(plan: Plan, problem: Problem) -> str:
    """Return a plan as the text of a `.sol` file."""
    is_named = any(route.vehicle is not None for route in plan.routes)
    is_plain = len(problem.vehicle_types) == 1 and not (is_named and _listed_types(problem))
    routes = plan.routes if is_plain else _by_vehicle(plan, problem)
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
    driven: dict[int, Route] = {}
    is_listed = bool(_listed_types(problem))
    for index, (own, numbers) in enumerate(zip(by_type, _numbers(problem), strict=True)):
        if len(own) > len(numbers):
            detail = f"{len(own)} routes for {len(numbers)} vehicles of type {index}"
            raise InputError(f"a .sol file cannot hold {detail}")
        free = (number for number in numbers if number not in driven)
        for route in sorted(own, key=lambda route: route.vehicle is None):
            number = route.vehicle if route.vehicle is not None and is_listed else next(free)
            if number in driven:
                raise InputError(f"a .sol file cannot hold two routes for vehicle {number}")
            driven[number] = route
    size = max(driven, default=-1) + 1
    if cause := too_many(size - len(driven), MAX_LOCATIONS, "idle vehicles in a .sol file"):
        raise InputError(cause)
    return [driven.get(number, Route(stops=())) for number in range(size)]


def _listed_types(problem: Problem) -> dict[int, int]:
    """Return the type of each vehicle by its number from 0, or nothing unless all are listed."""
    if any(not vehicle.numbers and vehicle.count != 0 for vehicle in problem.vehicle_types):
        return {}
    return {n: index for index, own in enumerate(problem.vehicle_types) for n in own.numbers}


def _numbers(problem: Problem) -> list[Sequence[int]]:
    """Return the vehicles of each type, which are numbered through all types unless listed."""
    if _listed_types(problem):
        return [vehicle.numbers for vehicle in problem.vehicle_types]
    return list(starmap(range, pairwise(accumulate(_counts(problem), initial=0))))


def _counts(problem: Problem) -> list[int]:
    """Return the count of each vehicle type, with one per customer if it has no limit."""
    return [len(problem.customers) if v.count is None else v.count for v in problem.vehicle_types]


def _vehicle_type(problem: Problem, listed: dict[int, int], vehicle: int, line: Line) -> int:
    """Return the type of a vehicle, whose number counts from 1."""
    if len(problem.vehicle_types) == 1:
        return 0
    if vehicle - 1 in listed:
        return listed[vehicle - 1]
    if listed and 1 <= vehicle <= max(listed) + 1:
        raise line.error(f"route {vehicle} has no vehicle: none has the number {vehicle - 1}")
    lasts = [max(listed) + 1] if listed else list(accumulate(_counts(problem)))
    if not 1 <= vehicle <= lasts[-1]:
        raise line.error(f"route {vehicle} has no vehicle: they are numbered 1 to {lasts[-1]}")
    return bisect_left(lasts, vehicle)
