"""This module lays out a plan for a dispatcher, with a row for each place and each break."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .breaks import RouteBreak
from .checker.itinerary import Itinerary
from .checker.plan import check
from .checker.resumption import count_past, itinerary_of, timetable_of
from .errors import InputError
from .features import FLEET_RULES, features_of, has_profiles, is_timed, time_origin, working_hours
from .identity import identity
from .margins import stated_window
from .matching import match
from .messages import label, location_type, name_of
from .plan import Plan, Route, Skipped, TrunkRoute
from .problem import Problem
from .requests import requests_of
from .vehicles import OPEN, VehicleType
from .windows import Window

BREAK, RELOAD = "break", "reload"
CUSTOMER_KINDS = ("customer", "backhaul", "pickup", "delivery")


class Visit(NamedTuple):
    """A visit is one row of a schedule: a place on a route, or a break."""

    location: int | None  # None for a break on the road
    name: str
    kind: str  # one of `CUSTOMER_KINDS`, "depot", "satellite", "station", `RELOAD` or `BREAK`
    distance: float  # since the start
    load: float | None  # on leaving
    extra_loads: Mapping[str, float] = {}
    arrival: float | None = None
    start: float | None = None
    departure: float | None = None
    battery: float | None = None  # on arrival
    charge: float | None = None
    stop: int | None = None  # its place on the route, with 0 for the depot; None for a break
    trip: int = 1  # a reload belongs to the trip that it starts
    window: Window | None = None  # a customer's or a break's that is used, or a depot's shift
    setup: float = 0.0  # the first part of the time from `start`
    release: float | None = None  # the latest of the trip that starts here
    release_wait: float = 0.0  # the last part of the time until `departure`


def replayed(problem: Problem, plan: Plan) -> Plan:
    """Return a plan with every figure filled in by the checker, and with its reasons kept.

    A plan whose routes break a rule raises `InputError`, unless it is marked "broken".
    """
    if plan.status in ("infeasible", "not-found"):
        return plan
    if not (verdict := check(problem, plan)) and plan.status != "broken":
        raise InputError(f"the plan is not feasible ({verdict.violations[0]})")
    reasons = {own.location: own.reason for own in match(problem, plan).plan.skipped}
    skipped = tuple(replace(own, reason=reasons.get(own.location)) for own in verdict.skipped)
    if not verdict:  # so that no order is missing from the sheets
        visited = [own for route in verdict.routes for own in route.locations]
        missing = np.setdiff1d(problem.required, visited).tolist()
        reason = "visits: it is on no route that can be driven"
        skipped += tuple(Skipped(**identity(problem, own), reason=reason) for own in missing)
    parts = {"routes": verdict.routes, "trunk_routes": verdict.trunk_routes, "skipped": skipped}
    return replace(plan, cost=verdict.cost, **parts)  # type: ignore[arg-type]


def has_times(problem: Problem) -> bool:
    """Return whether a plan's times say more than its distances."""
    is_given = problem.speed or problem.durations is not None or problem.service_times.any()
    is_given = is_given or problem.setup_times.any() or has_profiles(problem)
    return bool(is_given or is_timed(problem) or any(v.reload_time for v in problem.vehicle_types))


def has_fleet_rules(problem: Problem) -> bool:
    """Return whether a problem has any rule for which outputs describe the drivers' work."""
    return bool(features_of(problem) & FLEET_RULES)


def place(problem: Problem, location: int) -> tuple[int, str, str]:
    """Return the first fields of a `Visit`: the location, its name and its role."""
    kind = "backhaul" if location in problem.backhauls else location_type(problem, location)
    if (shipment := shipment_of(problem, location)) is not None:
        kind = "pickup" if location == problem.shipments[shipment][0] else "delivery"
    return location, name_of(problem, location) or str(location), kind


def shipment_of(problem: Problem, location: int | None) -> int | None:
    """Return the index of the shipment of which a location is an end, or None."""
    return next((index for index, ends in enumerate(problem.shipments) if location in ends), None)


def group_numbers(problem: Problem) -> dict[int, int]:
    """Return the number, from 1, of each grouped customer's group, for both ends of a shipment."""
    requests = requests_of(problem)
    numbers = {requests.leader[group[0]]: number for number, group in enumerate(problem.groups, 1)}
    return {own: numbers[first] for own, first in enumerate(requests.leader) if first in numbers}


def unused_alternatives(problem: Problem, plan: Plan) -> list[Skipped]:
    """Return the customers that are not visited because another of their group is."""
    groups = group_numbers(problem)
    visited = [own for route in plan.routes for own in route.locations if own in groups]
    chosen = {groups[own]: own for own in reversed(visited)}
    return [
        Skipped(
            **identity(problem, own),
            reason=f"group: {label(problem, chosen[groups[own]])} is served instead",
        )
        for own in sorted(groups.keys() - visited)
        if groups[own] in chosen
    ]


def visits_of(problem: Problem, route: Route) -> list[Visit]:
    """Return the places of a replayed route, without the depot of an open start or end."""
    return [visit for visit in rows_of(problem, route) if visit.kind != BREAK]


def rows_of(problem: Problem, route: Route) -> list[Visit]:
    """Return the places and the breaks of a replayed route, in the order of time.

    The vehicle drives from each row's `departure` to the next one's `arrival`, and then waits for
    its `start`. So a place's `arrival` is the end of any break that is taken there before service.
    """
    vehicle = problem.vehicle_types[route.vehicle_type or 0]
    way = itinerary_of(problem, vehicle, route)
    places = list(_places(problem, vehicle, route, way))
    rows = [] if vehicle.open_start else places[:1]
    for arc, (origin, end) in enumerate(pairwise(places)):
        rows += _breaks(vehicle, route, origin, end, float(way.durations[arc]))
        rows.append(end)
    return rows[:-1] if vehicle.end == OPEN else rows


def _places(
    problem: Problem, vehicle: VehicleType, route: Route, way: Itinerary
) -> Iterator[Visit]:
    """Yield a visit for each place of a route's path, with both its depots."""
    battery, origin = vehicle.battery, time_origin(problem)
    charging = [battery.charge_time * (own.charge or 0) if battery else 0.0 for own in route.stops]
    windows = problem.time_windows[way.path]
    if not problem.multiple_windows.keys().isdisjoint(way.path):
        used = timetable_of(problem, vehicle, way, [0.0, *charging, 0.0]).windows + origin
        windows = np.array([*map(partial(stated_window, problem), way.path, used.tolist())])
    releases = [origin + own if own > 0 else None for own in way.releases.tolist()]
    past = count_past(route) if way.past else -1
    busy = {own.after for own in route.waypoints} | {own.after for own in route.breaks}
    releases[: past + 1] = [None] * (past + 1)
    distances, trip = way.distances.cumsum().tolist(), 1
    has_shift = (vehicle.shift_start, vehicle.shift_end) != (None, None)
    shift = working_hours(problem, vehicle) if has_shift else None
    yield Visit(
        *place(problem, vehicle.depot),
        distance=0.0,
        load=route.load,
        extra_loads=route.extra_loads or {},
        departure=route.departure,
        battery=battery.capacity if battery else None,
        stop=0,
        window=shift,
        release=releases[0],
    )
    for number, stop in enumerate(route.stops, 1):
        location, name, kind = place(problem, stop.location)
        trip += (is_reload := location in problem.depots)
        ready = float((stop.start or 0) + (way.stays[number] + charging[number - 1]))
        departure = ready if (release := releases[number]) is None else max(ready, release)
        is_held = number == past < len(route.stops)  # there, until its day was re-planned
        if is_held and past not in busy:
            ready = departure = route.free_at or 0
        elif number <= past:  # the vehicle may have been quicker than planned
            following = route.stops[number].arrival if number < past else route.free_at
            ready = departure = min(ready, following or 0)
        earliest, latest = windows[number].tolist()
        yield Visit(
            *(location, name, RELOAD if is_reload else kind),
            distance=distances[number - 1],
            load=stop.load,
            extra_loads=stop.extra_loads or {},
            arrival=stop.arrival,
            start=stop.start,
            departure=departure,
            battery=stop.battery,
            charge=stop.charge,
            stop=number,
            trip=trip,
            window=(earliest, latest) if kind in CUSTOMER_KINDS else None,
            setup=float(way.setups[number]),
            release=release,
            release_wait=departure - ready,
        )
    last = Visit(*place(problem, vehicle.terminus), distances[-1], None, trip=trip, window=shift)
    yield last._replace(arrival=route.arrival, battery=route.battery, stop=len(route.stops) + 1)


def _breaks(
    vehicle: VehicleType, route: Route, origin: Visit, end: Visit, travel: float
) -> Iterator[Visit]:
    """Yield the breaks between two places. The vehicle drives on until each one starts."""
    free, left = origin.departure or 0, travel
    for rule, rest in zip(vehicle.breaks, route.breaks, strict=True):
        if rest.after != origin.stop:
            continue
        driven = min(left, rest.start - free)
        driven = 0.0 if _is_noise(driven, rest) else driven
        left = 0.0 if _is_noise(left - driven, rest) else left - driven
        is_at_origin = left == travel and not (vehicle.open_start and origin.stop == 0)
        share = 0.0 if is_at_origin else 1 - left / travel if left else 1.0
        level = None if origin.battery is None else origin.battery + (origin.charge or 0)
        yield Visit(
            origin.location if is_at_origin else None if left else end.location,
            rest.name or BREAK,
            BREAK,
            distance=origin.distance + share * (end.distance - origin.distance),
            load=origin.load,
            extra_loads=origin.extra_loads,
            arrival=min(free + driven, rest.start),
            start=rest.start,
            departure=(free := rest.start + rest.duration),
            battery=None if level is None else level + share * ((end.battery or 0) - level),
            trip=origin.trip,
            window=min(rule.windows, key=lambda own: max(own[0] - rest.start, rest.start - own[1])),
        )


def _is_noise(time: float, rest: RouteBreak) -> bool:
    """Return whether a time is within the rounding of float64 at the start of a break."""
    return time <= 1e-14 * max(abs(rest.start), 1)


def trunk_visits(problem: Problem, route: TrunkRoute) -> list[Visit]:
    """Return the visits of a trunk route, from the trucks' depot and back to it."""
    assert problem.trucks
    path = [problem.trucks.depot, *route.locations, problem.trucks.depot]
    distances = np.append(0, problem.distance(path[:-1], path[1:]).cumsum()).tolist()
    loads = [sum(route.amounts[done:]) for done in range(len(path) - 1)]
    rows = enumerate(zip(path, distances, [*loads, None], strict=True))
    return [Visit(*place(problem, at), far, load, stop=stop) for stop, (at, far, load) in rows]
