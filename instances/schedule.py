"""This module lays out a plan for a dispatcher, with a row for each place a vehicle is at."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .checker.itinerary import itinerary
from .checker.plan import check
from .errors import InputError
from .features import is_timed
from .messages import location_type, name_of
from .plan import Plan, Route, TrunkRoute
from .problem import Problem
from .vehicles import OPEN


class Visit(NamedTuple):
    """A visit is one row of a schedule: a depot, customer, station or satellite on a route."""

    location: int
    name: str
    kind: str
    distance: float  # since the depot
    load: float | None  # on leaving
    extra_loads: Mapping[str, float] = {}
    arrival: float | None = None
    start: float | None = None
    departure: float | None = None
    battery: float | None = None  # on arrival
    charge: float | None = None


def replayed(problem: Problem, plan: Plan) -> Plan:
    """Return a plan with every figure filled in by the checker, and with its reasons kept.

    A plan whose routes break a rule raises `InputError`.
    """
    if plan.status in ("infeasible", "not-found"):
        return plan
    if not (verdict := check(problem, plan)):
        raise InputError(f"the plan is not feasible ({verdict.violations[0]})")
    reasons = {skipped.location: skipped.reason for skipped in plan.skipped}
    skipped = tuple(replace(own, reason=reasons.get(own.location)) for own in verdict.skipped)
    parts = {"routes": verdict.routes, "trunk_routes": verdict.trunk_routes, "skipped": skipped}
    return replace(plan, cost=verdict.cost, **parts)  # type: ignore[arg-type]


def has_times(problem: Problem) -> bool:
    """Return whether a plan's times say more than its distances."""
    is_given = problem.speed or problem.durations is not None or problem.service_times.any()
    return bool(is_given or is_timed(problem))


def place(problem: Problem, location: int) -> tuple[int, str, str]:
    """Return the first fields of a `Visit`: the location, its name and its role."""
    kind = "backhaul" if location in problem.backhauls else location_type(problem, location)
    return location, name_of(problem, location) or str(location), kind


def visits_of(problem: Problem, route: Route) -> list[Visit]:
    """Return the visits of a replayed route, from its depot to its end."""
    vehicle = problem.vehicle_types[route.vehicle_type or 0]
    battery, way = vehicle.battery, itinerary(problem, vehicle, route.locations)
    distances = way.distances.cumsum().tolist()
    first = Visit(*place(problem, vehicle.depot), 0.0, route.load, route.extra_loads or {})
    visits = [
        first._replace(departure=route.departure, battery=battery.capacity if battery else None)
    ]
    for stop, distance in zip(route.stops, distances, strict=False):
        stay = problem.service_times[stop.location] + (
            battery.charge_time * (stop.charge or 0) if battery else 0
        )
        times = stop.arrival, stop.start, float((stop.start or 0) + stay)
        loads = stop.load, stop.extra_loads or {}
        visits.append(
            Visit(
                *place(problem, stop.location), distance, *loads, *times, stop.battery, stop.charge
            )
        )
    if vehicle.end != OPEN:
        last = Visit(*place(problem, vehicle.terminus), distances[-1], None)
        visits.append(last._replace(arrival=route.arrival, battery=route.battery))
    return visits


def trunk_visits(problem: Problem, route: TrunkRoute) -> list[Visit]:
    """Return the visits of a trunk route, from the trucks' depot and back to it."""
    assert problem.trucks
    path = [problem.trucks.depot, *route.locations, problem.trucks.depot]
    distances = np.append(0, problem.distance(path[:-1], path[1:]).cumsum()).tolist()
    loads = [sum(route.amounts[done:]) for done in range(len(path) - 1)]
    rows = zip(path, distances, [*loads, None], strict=True)
    return [Visit(*place(problem, location), distance, load) for location, distance, load in rows]
