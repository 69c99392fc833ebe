"""This module checks a plan in float64 by replaying it stop by stop."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from os import PathLike
from typing import Any

import numpy as np

from ..cargo import Placement
from ..dimensions import depot_dimensions
from ..errors import InputError, figure
from ..features import has_boxes
from ..fields import ByName, whole
from ..identity import identity
from ..lookups import roles_of
from ..matching import UNKNOWN, Match, describe_stop, match
from ..messages import label, name_of
from ..plan import Plan, Route, Skipped, Stop, TrunkRoute, kept_geometry
from ..problem import Problem
from ..rows import routes_in
from ..vehicles import VehicleType, most_reloads, time_cost
from .charging import replay_charging
from .commitments import check_commitments, commitment_cost, time_already_out
from .first_echelon import replay_first_echelon
from .itinerary import Itinerary, forbidden_arc, loads_along, trips_of
from .loading import check_loading, in_loading_order, loads, space_use
from .resumption import (
    carried_loads,
    check_resumption,
    count_past,
    has_left,
    itinerary_of,
    record_fault,
    with_return,
)
from .route_rules import (
    Violation,
    check_limit,
    check_load,
    check_order,
    check_reloads,
    check_shipments,
    check_times,
    check_vehicle,
)
from .timetable import Timetable
from .visits import skipped_customers, visit_faults


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A verdict is the result of `check`, and is true if the plan is feasible.

    Attributes
    ----------
    cost
        The recomputed cost, with the prizes of skipped customers. It leaves out any route that
        could not be replayed, and is infinite for a plan marked "infeasible" or "not-found".
    violations
        Each `Violation` that was found.
    routes
        The routes that have stops and could be replayed, with their times and loads filled in.
    trunk_routes
        The same for the trucks' routes.
    skipped
        The optional customers that no route visits.
    route_numbers
        The number in the plan, from 1, of each of `routes`. The violations use these numbers.
    """

    cost: float
    violations: tuple[Violation, ...]
    routes: tuple[Route, ...]
    trunk_routes: tuple[TrunkRoute, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    route_numbers: tuple[int, ...] = ()

    @property
    def feasible(self) -> bool:
        """Return whether the plan breaks no rule."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.feasible

    def __repr__(self) -> str:
        return f"Verdict(cost={figure(self.cost)}, violations={list(map(str, self.violations))})"


def check(
    problem: Problem, plan: Plan | Iterable[Route | Iterable[int]] | Iterable[int]
) -> Verdict:
    """Check a plan against every rule of a problem, and recompute its cost.

    The check is in float64, and shares no arithmetic with the searches. Stops go by their ids or
    names, and routes by their vehicles' names, if they have any. One that the problem lacks is a
    violation.

    Parameters
    ----------
    problem
        The problem that the plan is for.
    plan
        A `Plan`, or a list of routes. Each is a `Route` or, if the problem has one vehicle type, a
        list of locations without the depot. A cost that a `Plan` states must be right to 1 in 1e7.
        It may also be one row of locations with a depot between routes, as the kernels write it.

    Returns
    -------
    Verdict
        The cost, the violations and the routes with their figures filled in.

    Raises
    ------
    InputError
        If `plan` has none of these forms. A plan that breaks a rule raises nothing.
    """
    plan = as_plan(problem, plan)
    if plan.status in ("infeasible", "not-found"):
        violation = Violation("status", f"the plan is marked {plan.status}: {plan.reason}")
        return Verdict(cost=math.inf, violations=(violation,), routes=())
    plan = (matched := match(problem, plan)).plan
    visits = Counter(location for route in plan.routes for location in route.locations)
    violations = [
        *_mismatches(problem, matched),
        *starmap(Violation, visit_faults(problem, visits)),
    ]
    routes, numbers = [], []
    for number, route in enumerate(plan.routes, 1):
        if route.stops:
            replayed, broken = replay(problem, route)
            violations += [replace(v, message=f"route {number} {v.message}") for v in broken]
            if replayed:
                routes.append(replayed)
                numbers.append(number)
        elif route.items:
            violations.append(Violation("loading", f"route {number} has items and no stops"))
    violations += _check_fleet(problem, routes)
    trunk_routes, faults = replay_first_echelon(problem, plan.trunk_routes, routes)
    violations += starmap(Violation, faults)
    cost = math.fsum(r.cost or 0 for r in routes) + sum(r.cost or 0 for r in trunk_routes)
    skipped = tuple(skipped_customers(problem, visits))
    cost += math.fsum(customer.prize or 0 for customer in skipped)
    if problem.longest_route_cost:
        durations = (
            duration_of(r) + time_already_out(problem, r.vehicle_type or 0) for r in routes
        )
        cost += problem.longest_route_cost * max(durations, default=0)
    if not violations and plan.cost is not None and not math.isclose(plan.cost, cost, rel_tol=1e-7):
        message = f"the plan states {figure(plan.cost)}, but its routes cost {figure(cost)}"
        violations.append(Violation("cost", f"{message} with rounding {problem.round}"))
    return Verdict(
        cost=cost,
        violations=tuple(violations),
        routes=tuple(_with_vehicles(problem, routes)),
        trunk_routes=tuple(trunk_routes),
        skipped=skipped,
        route_numbers=tuple(numbers),
    )


def _mismatches(problem: Problem, matched: Match) -> Iterator[Violation]:
    """Yield a violation for each stop that the problem lacks, or knows by another name."""
    for number, stop in matched.unknown:
        cause = f"stops at {describe_stop(stop)!r}, which the problem lacks"
        yield Violation("visits", f"route {number} {cause}")
    for number, stop in matched.renamed:
        cause = f"stops at {describe_stop(stop)!r}, but that id is {label(problem, stop.location)}"
        yield Violation("visits", f"route {number} {cause}")


def as_plan(problem: Problem, plan: Plan | Iterable[Any]) -> Plan:
    """Convert a list of routes or of lists of locations, or a row of locations, to a `Plan`."""
    if isinstance(plan, Plan):
        return plan
    forms = "a Plan, or a list of lists of locations, or one row of integers"
    if isinstance(plan, str | PathLike) or hasattr(plan, "columns"):
        raise InputError(f"a plan must be {forms}; read_plan reads one from a file")
    try:
        entries = np.asarray(plan).tolist() if hasattr(plan, "dtype") else list(plan)
        if entries and all(map(_is_integer, entries)):
            found = routes_in(problem, [int(entry) for entry in entries])
            entries = [replace(route_through(row, own), depot=depot) for depot, own, row in found]
        return Plan(routes=tuple(r if isinstance(r, Route) else route_through(r) for r in entries))
    except TypeError:
        raise InputError(f"a plan must be {forms}") from None


def duration_of(route: Route) -> float:
    """Return the time from the departure of a replayed route to its end."""
    return (route.arrival or 0) - (route.departure or 0)


def _is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def route_through(locations: Iterable[int], vehicle_type: int | None = None) -> Route:
    """Return a route that visits the locations, with no figures filled in."""
    stops = tuple(Stop(location=whole(location, "location")) for location in locations)
    return Route(stops=stops, vehicle_type=vehicle_type)


def replay(problem: Problem, route: Route) -> tuple[Route | None, list[Violation]]:
    """Return a route with its figures filled in, or None if it cannot be, and its violations."""
    visits = route.locations
    types, (depots, stations, *_) = possible_types(problem, route), roles_of(problem)
    is_out = has_left(route)
    if invalid := [v for v in visits if not (_is_stop(problem, v) or (is_out and v in depots))]:
        what = "a customer or a station" if problem.stations else "a customer"
        return None, [Violation("visits", f"stops at {invalid[0]}, which is not {what}")]
    if not (served := [v for v in visits if v not in stations and v not in depots]):
        return None, [Violation("visits", "serves no customer")]
    if route.vehicle_type == UNKNOWN and route.vehicle_name:
        return None, [Violation("vehicle", f"is for {route.vehicle_name!r}, which the fleet lacks")]
    if len(types) != 1:
        cause = "fits several vehicle types and names none" if types else "fits no vehicle type"
        given = f"depot {route.depot}, vehicle_type {route.vehicle_type}"
        given += "" if route.vehicle is None else f", vehicle {route.vehicle}"
        return None, [Violation("vehicle", f"{cause} ({given})")]
    vehicle = problem.vehicle_types[types[0]]
    if fault := record_fault(problem, vehicle, route):
        return None, [Violation("status", fault)]
    dimensions, trips = depot_dimensions(problem), [trip for _, trip in trips_of(problem, visits)]
    way = itinerary_of(problem, vehicle, route)
    distance, driving = math.fsum(way.distances), math.fsum(way.durations)
    on_board = {
        own.name: (
            np.concatenate([loads_along(own.demands, own.pickups, trip) for trip in trips])
            + carried_loads(problem, types[0], route, own)
        ).tolist()
        for own in dimensions
    }
    charges, levels, battery_faults, times = replay_charging(problem, vehicle, route, way)
    arrivals, starts = times.arrivals, times.starts
    customers = ([stop for stop in trip if stop not in stations] for trip in trips)
    broken = [
        *(Violation("arc", forbidden_arc(problem, *arc)) for arc in way.forbidden),
        *(v for trip in customers for v in check_order(problem, trip)),
        *(v for trip in trips for v in check_shipments(problem, trip)),
        *check_vehicle(problem, types[0], served),
        *check_reloads(problem, with_return(vehicle) if is_out else vehicle, visits),
        *check_resumption(problem, way, route),
        *check_commitments(problem, types[0], visits),
        *(v for d in dimensions for v in check_load(problem, d, types[0], way, on_board[d.name])),
        *check_times(problem, vehicle, way, times),
        *check_limit("distance", distance, vehicle.max_distance),
        *check_limit("duration", times.duration, vehicle.max_duration),
        *check_limit("driving time", driving, vehicle.max_driving_time),
        *(Violation("loading", fault) for fault in check_loading(problem, vehicle, route)),
        *(Violation("battery", fault) for fault in battery_faults),
    ]
    origin = way.origin
    masses = on_board.pop("")

    def extra_loads(position: int) -> ByName | None:
        return ByName((name, own[position]) for name, own in on_board.items()) or None

    stops = tuple(
        Stop(
            **identity(problem, location),
            arrival=origin + arrivals[position],
            start=origin + starts[position],
            load=masses[position],
            extra_loads=extra_loads(position),
            battery=levels[position] if levels else None,
            charge=charges[position] if location in stations else None,
            progress=given.progress,
            back_at=given.back_at,
            done=given.done,
            pinned=given.pinned,
            locked=given.locked,
        )
        for position, (location, given) in enumerate(zip(visits, route.stops, strict=True), 1)
    )
    cost = vehicle.fixed_cost + vehicle.distance_cost * distance + _window_cost(problem, way, times)
    cost += vehicle.driving_cost * driving + time_cost(vehicle, times.duration)
    cost += commitment_cost(problem, types[0], visits)
    replayed = replace(
        route,
        depot=vehicle.depot,
        depot_name=name_of(problem, vehicle.depot),
        end=vehicle.end,
        end_name=name_of(problem, vehicle.end) if isinstance(vehicle.end, int) else None,
        vehicle_type=types[0],
        vehicle_name=vehicle.name,
        vehicle_details=vehicle.details or None,
        open_start=vehicle.open_start or None,
        cost=cost,
        distance=distance,
        load=masses[0],
        extra_loads=extra_loads(0),
        departure=origin + starts[0],
        arrival=origin + arrivals[-1],
        battery=levels[-1] if levels else None,
        stops=stops,
        breaks=tuple(replace(own, start=origin + own.start) for own in times.breaks),
        geometry=kept_geometry(route, distance),
    )
    is_packed = all(violation.rule != "loading" for violation in broken)
    if is_packed and problem.items:
        replayed = replace(replayed, items=tuple(_labelled(problem, own) for own in route.items))
    return _with_ratios(problem, vehicle, replayed, max(masses), is_packed), broken


def _labelled(problem: Problem, placement: Placement) -> Placement:
    """Return a valid placement with the name and the details of its item."""
    assert problem.items
    item = problem.items[placement.customer][placement.item]
    if (item.name, item.details or None) == (placement.name, placement.details):
        return placement
    return replace(placement, name=item.name, details=item.details or None)


def _with_ratios(
    problem: Problem, vehicle: VehicleType, route: Route, peak: float, is_packed: bool
) -> Route:
    """Add a route's profit ratio and, for boxes, their loading order and the shares used."""
    revenue = math.fsum(problem.revenues[route.locations])
    space = vehicle.cargo_space
    profit_ratio = 1 - (route.cost or 0) / revenue if revenue else None
    route = replace(route, volume_use=None, mass_use=None, profit_ratio=profit_ratio)
    if not (space and has_boxes(problem) and is_packed):
        return route
    return replace(
        route,
        volume_use=max(space_use(load, space) for load in loads(problem, route)),
        mass_use=peak / vehicle.capacity if 0 < vehicle.capacity < math.inf else None,
        items=in_loading_order(problem, space, route),
    )


def _is_stop(problem: Problem, location: int) -> bool:
    if location in roles_of(problem).depots:
        return any(map(most_reloads, problem.vehicle_types))
    return 0 <= location < problem.num_locations


def possible_types(problem: Problem, route: Route) -> list[int]:
    """Return the vehicle types that agree with what a route says of its depot and vehicle."""
    types, named = problem.vehicle_types, route.vehicle_type
    is_named = isinstance(named, int) and 0 <= named < len(types)
    return [
        index
        for index, vehicle in ([(named or 0, types[named or 0])] if is_named else enumerate(types))
        if named in (None, index)
        and route.depot in (None, vehicle.depot)
        and (route.vehicle is None or route.vehicle in vehicle.numbers)
        and route.end in (None, vehicle.depot if vehicle.end is None else vehicle.end)
    ]


def _window_cost(problem: Problem, way: Itinerary, times: Timetable) -> float:
    """Return the cost of arriving early or late at soft windows."""
    if not (soft := problem.soft_windows):
        return 0.0
    is_soft = ~np.isin(way.path, problem.depots)
    (earliest, latest), arrivals = times.windows[is_soft].T, np.array(times.arrivals)[is_soft]
    early, late = np.maximum(earliest - arrivals, 0), np.maximum(arrivals - latest, 0)
    return soft.early_cost * math.fsum(early) + soft.late_cost * math.fsum(late)


def _with_vehicles(problem: Problem, routes: list[Route]) -> list[Route]:
    """Give each route that names no vehicle the first free one of its type, if they are listed."""
    taken = {route.vehicle for route in routes}
    free = [(n for n in vehicle.numbers if n not in taken) for vehicle in problem.vehicle_types]
    return [
        replace(route, vehicle=next(free[route.vehicle_type or 0], None))
        if route.vehicle is None
        else route
        for route in routes
    ]


def _check_fleet(problem: Problem, routes: Sequence[Route]) -> Iterator[Violation]:
    # A vehicle that is taken out keeps the record of what it has done.
    used = Counter(
        route.vehicle_type
        for route in routes
        if problem.vehicle_types[route.vehicle_type or 0].count != 0
        or count_past(route) < len(route.stops)
    )
    for index, vehicle in enumerate(problem.vehicle_types):
        which = f" of type {index}" if len(problem.vehicle_types) > 1 else ""
        which += f" at {label(problem, vehicle.depot)}" if problem.trucks else ""
        counts = f"{used[index]} routes for {vehicle.count} vehicles{which}"
        if vehicle.count is not None and used[index] > vehicle.count:
            yield Violation("fleet", counts)
        elif problem.exact_fleet and used[index] != vehicle.count:
            yield Violation("fleet", f"{counts}, and every vehicle must be used")
    for number, count in Counter(route.vehicle for route in routes).items():
        if number is not None and count > 1:
            yield Violation("fleet", f"{count} routes for vehicle {number}")
    if problem.max_vehicles is not None and len(routes) > problem.max_vehicles:
        yield Violation("fleet", f"{len(routes)} routes for {problem.max_vehicles} vehicles in all")
