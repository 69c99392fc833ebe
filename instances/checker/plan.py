"""This module checks a plan in float64 by replaying it stop by stop."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from ..dimensions import Dimension, dimensions_of
from ..errors import InputError, figure
from ..features import has_boxes, time_origin
from ..fields import ByName, whole
from ..messages import label, moment, name_of
from ..plan import Plan, Route, Skipped, Stop, TrunkRoute
from ..problem import Problem
from ..rows import routes_in
from ..skills import missing_skills
from ..vehicles import OPEN, VehicleType
from .charging import replay_charging
from .first_echelon import replay_first_echelon
from .itinerary import Itinerary, forbidden_arc, itinerary, loads_along
from .loading import check_loading, in_loading_order, loads, space_use

# Relative. It forgives the rounding of float64 sums, and nothing that could be measured.
TOLERANCE = 1e-11


@dataclass(frozen=True)
class Violation:
    """A violation is a broken rule, which `str` writes as "rule: message".

    Attributes
    ----------
    rule
        One of "arc", "balance", "battery", "capacity", "cost", "distance", "duration", "fleet",
        "loading", "order", "skills", "status", "time window", "trunk", "vehicle" and "visits".
    message
        What is wrong, with the place and the numbers. It counts routes from 1.
    """

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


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
    """

    cost: float
    violations: tuple[Violation, ...]
    routes: tuple[Route, ...]
    trunk_routes: tuple[TrunkRoute, ...] = ()
    skipped: tuple[Skipped, ...] = ()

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

    The check is in float64, and shares no arithmetic with the searches.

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
    visits = Counter(location for route in plan.routes for location in route.locations)
    violations = list(_check_visits(problem, visits))
    routes = []
    for number, route in enumerate(plan.routes, 1):
        if route.stops:
            replayed, broken = replay(problem, route)
            violations += [Violation(v.rule, f"route {number} {v.message}") for v in broken]
            if replayed:
                routes.append(replayed)
        elif route.items:
            violations.append(Violation("loading", f"route {number} has items and no stops"))
    violations += _check_fleet(problem, routes)
    trunk_routes, faults = replay_first_echelon(problem, plan.trunk_routes, routes)
    violations += starmap(Violation, faults)
    cost = math.fsum(r.cost or 0 for r in routes) + sum(r.cost or 0 for r in trunk_routes)
    skipped = tuple(_skipped(problem, visits))
    cost += math.fsum(customer.prize or 0 for customer in skipped)
    if not violations and plan.cost is not None and not math.isclose(plan.cost, cost, rel_tol=1e-7):
        message = f"the plan states {figure(plan.cost)}, but its routes cost {figure(cost)}"
        violations.append(Violation("cost", f"{message} with rounding {problem.round}"))
    return Verdict(
        cost=cost,
        violations=tuple(violations),
        routes=tuple(routes),
        trunk_routes=tuple(trunk_routes),
        skipped=skipped,
    )


def as_plan(problem: Problem, plan: Plan | Iterable[Any]) -> Plan:
    """Convert a list of routes or of lists of locations, or a row of locations, to a `Plan`."""
    if isinstance(plan, Plan):
        return plan
    try:
        entries = np.asarray(plan).tolist() if hasattr(plan, "dtype") else list(plan)
        if entries and all(map(_is_integer, entries)):
            found = routes_in(problem, [int(entry) for entry in entries])
            entries = [replace(route_through(row, own), depot=depot) for depot, own, row in found]
        return Plan(routes=tuple(r if isinstance(r, Route) else route_through(r) for r in entries))
    except TypeError:
        forms = "a Plan, or a list of lists of locations, or one row of integers"
        raise InputError(f"a plan must be {forms}") from None


def _is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def route_through(locations: Iterable[int], vehicle_type: int | None = None) -> Route:
    """Return a route that visits the locations, with no figures filled in."""
    stops = tuple(Stop(location=whole(location, "location")) for location in locations)
    return Route(stops=stops, vehicle_type=vehicle_type)


def exceeds(value: Any, limit: Any) -> Any:
    """Return whether a value is over a limit by more than rounding, element by element."""
    return value - limit > TOLERANCE * abs(value)


def replay(problem: Problem, route: Route) -> tuple[Route | None, list[Violation]]:
    """Return a route with its figures filled in, or None if it cannot be, and its violations."""
    visits = route.locations
    types = possible_types(problem, route)
    if invalid := [v for v in visits if not _is_stop(problem, v)]:
        what = "a customer or a station" if problem.stations else "a customer"
        return None, [Violation("visits", f"stops at {invalid[0]}, which is not {what}")]
    if not (served := [v for v in visits if v not in problem.stations]):
        return None, [Violation("visits", "serves no customer")]
    if len(types) != 1:
        cause = "fits several vehicle types and names none" if types else "fits no vehicle type"
        given = f"(depot {route.depot}, vehicle_type {route.vehicle_type})"
        return None, [Violation("vehicle", f"{cause} {given}")]
    vehicle = problem.vehicle_types[types[0]]
    dimensions = dimensions_of(problem)
    way = itinerary(problem, vehicle, visits)
    distance = math.fsum(way.distances)
    on_board = {d.name: loads_along(d.demands, d.pickups, visits).tolist() for d in dimensions}
    charges, charge_times, levels, battery_faults = replay_charging(problem, vehicle, route, way)
    arrivals, starts = _timetable(problem, way, charge_times)
    broken = [
        *(Violation("arc", forbidden_arc(problem, *arc)) for arc in way.forbidden),
        *_check_order(problem, served),
        *_check_skills(problem, vehicle, served),
        *(v for d in dimensions for v in _check_load(problem, d, types[0], way, on_board[d.name])),
        *_check_windows(problem, vehicle, way, starts),
        *_check_limit("distance", distance, vehicle.max_distance),
        *_check_limit("duration", arrivals[-1] - starts[0], vehicle.max_duration),
        *(Violation("loading", fault) for fault in check_loading(problem, vehicle, route)),
        *(Violation("battery", fault) for fault in battery_faults),
    ]
    origin = time_origin(problem)
    masses = on_board.pop("")

    def extra_loads(position: int) -> ByName | None:
        return ByName((name, own[position]) for name, own in on_board.items()) or None

    stops = tuple(
        Stop(
            location=location,
            name=name_of(problem, location),
            arrival=origin + arrivals[position],
            start=origin + starts[position],
            load=masses[position],
            extra_loads=extra_loads(position),
            battery=levels[position] if levels else None,
            charge=charges[position] if location in problem.stations else None,
        )
        for position, location in enumerate(visits, 1)
    )
    window_cost = _window_cost(problem, way, arrivals)
    replayed = replace(
        route,
        depot=vehicle.depot,
        depot_name=name_of(problem, vehicle.depot),
        end=vehicle.end,
        end_name=name_of(problem, vehicle.end) if isinstance(vehicle.end, int) else None,
        vehicle_type=types[0],
        vehicle_name=vehicle.name,
        cost=vehicle.fixed_cost + vehicle.distance_cost * distance + window_cost,
        distance=distance,
        load=masses[0],
        extra_loads=extra_loads(0),
        departure=origin + starts[0],
        arrival=origin + arrivals[-1],
        battery=levels[-1] if levels else None,
        stops=stops,
    )
    is_packed = all(violation.rule != "loading" for violation in broken)
    return _with_ratios(problem, vehicle, replayed, max(masses), is_packed), broken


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
    return 0 <= location < problem.num_locations and location not in problem.depots


def possible_types(problem: Problem, route: Route) -> list[int]:
    """Return the vehicle types that agree with what a route says of its depot, end and type."""
    return [
        index
        for index, vehicle in enumerate(problem.vehicle_types)
        if route.vehicle_type in (None, index)
        and route.depot in (None, vehicle.depot)
        and route.end in (None, vehicle.depot if vehicle.end is None else vehicle.end)
    ]


def _timetable(
    problem: Problem, way: Itinerary, charge_times: list[float]
) -> tuple[list[float], list[float]]:
    """Return the arrivals and starts of service along a path, counted from the time origin."""
    earliest, latest = way.windows.T.tolist()
    stays = problem.service_times[way.path] + charge_times
    legs = (stays[:-1] + way.durations).tolist()

    def drive(departure: float) -> tuple[list[float], list[float]]:
        arrivals, starts = [departure], [departure]
        for leg, opening in zip(legs, earliest[1:], strict=True):
            arrivals.append(starts[-1] + leg)
            starts.append(max(arrivals[-1], opening))
        return arrivals, starts

    arrivals, starts = drive(earliest[0])
    if problem.soft_windows:
        return arrivals, starts
    # Leaving later, for as long as no window is missed, trades waiting for a shorter shift.
    waited = np.cumsum(np.subtract(starts, arrivals))
    slack = waited + np.maximum(np.subtract(latest, starts), 0)
    return drive(earliest[0] + float(min(waited[-1], slack.min())))


def _window_cost(problem: Problem, way: Itinerary, arrivals: list[float]) -> float:
    """Return the cost of arriving early or late at soft windows."""
    if not (soft := problem.soft_windows):
        return 0.0
    earliest, latest = way.windows[1:-1].T
    times = arrivals[1:-1]
    early, late = np.maximum(earliest - times, 0), np.maximum(times - latest, 0)
    return soft.early_cost * math.fsum(early) + soft.late_cost * math.fsum(late)


def _check_skills(problem: Problem, vehicle: VehicleType, stops: list[int]) -> Iterator[Violation]:
    for stop in stops:
        if problem.skills and (missing := missing_skills(problem.skills[stop], vehicle.skills)):
            cause = f"serves {label(problem, stop)} with a vehicle that lacks {missing}"
            yield Violation("skills", cause)


def _check_visits(problem: Problem, visits: Counter[int]) -> Iterator[Violation]:
    for customer in problem.customers.tolist():
        if (count := visits[customer]) > 1:
            yield Violation("visits", f"{label(problem, customer)} is visited {count} times")
        elif not count and problem.prizes[customer] == math.inf:
            yield Violation("visits", f"{label(problem, customer)} is not visited")


def _skipped(problem: Problem, visits: Counter[int]) -> Iterator[Skipped]:
    """Yield the optional customers that are not visited."""
    for customer in np.flatnonzero(np.isfinite(problem.prizes)).tolist():
        if not visits[customer]:
            prize = float(problem.prizes[customer])
            yield Skipped(location=customer, name=name_of(problem, customer), prize=prize)


def _check_fleet(problem: Problem, routes: Sequence[Route]) -> Iterator[Violation]:
    used = Counter(route.vehicle_type for route in routes)
    for index, vehicle in enumerate(problem.vehicle_types):
        which = f" of type {index}" if len(problem.vehicle_types) > 1 else ""
        which += f" at {label(problem, vehicle.depot)}" if problem.trucks else ""
        counts = f"{used[index]} routes for {vehicle.count} vehicles{which}"
        if vehicle.count is not None and used[index] > vehicle.count:
            yield Violation("fleet", counts)
        elif problem.exact_fleet and used[index] != vehicle.count:
            yield Violation("fleet", f"{counts}, and every vehicle must be used")
    if problem.max_vehicles is not None and len(routes) > problem.max_vehicles:
        yield Violation("fleet", f"{len(routes)} routes for {problem.max_vehicles} vehicles in all")


def _check_order(problem: Problem, customers: list[int]) -> Iterator[Violation]:
    """Yield a violation for a backhaul that starts a route or comes before a linehaul."""
    backhauls = set(problem.backhauls)
    if customers[0] in backhauls:
        yield Violation("order", f"starts with {label(problem, customers[0])}, a backhaul")
    for first, second in pairwise(customers):
        if first in backhauls and second not in backhauls:
            pair = f"{label(problem, second)} after {label(problem, first)}"
            yield Violation("order", f"serves {pair}, a backhaul")


def _check_load(
    problem: Problem, dimension: Dimension, vehicle_type: int, way: Itinerary, on_board: list[float]
) -> Iterator[Violation]:
    if exceeds(peak := max(on_board), capacity := dimension.capacities[vehicle_type]):
        where = f"on leaving {label(problem, way.path[on_board.index(peak)])}"
        over = f"over the capacity of {figure(capacity)}"
        yield Violation("capacity", f"carries {figure(peak)}{dimension.suffix} {where}, {over}")


def _check_windows(
    problem: Problem, vehicle: VehicleType, way: Itinerary, starts: list[float]
) -> Iterator[Violation]:
    origin = time_origin(problem)
    last = len(starts) - 1
    for position in [last] if problem.soft_windows else range(1, last + 1):
        if exceeds(starts[position], way.windows[position, 1]):
            place = label(problem, way.path[position])
            times = origin + starts[position], problem.time_windows[way.path[position], 1]
            start, closing = (moment(problem, time) for time in times)
            cause = f"reaches {place} at {start}, after it closes at {closing}"
            if position == last and vehicle.end == OPEN:
                cause = f"ends at {start}, after {place} closes at {closing}"
            yield Violation("time window", cause)


def _check_limit(rule: str, value: float, limit: float) -> Iterator[Violation]:
    if exceeds(value, limit):
        yield Violation(rule, f"has a {rule} of {figure(value)}, over the limit of {figure(limit)}")
