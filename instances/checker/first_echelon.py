"""This module checks the first echelon: the trucks, and the balance of each satellite."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..errors import figure
from ..messages import label, name_of
from ..plan import Route, TrunkRoute, kept_geometry
from ..problem import Problem
from ..trucks import Trucks
from .itinerary import forbidden_arc

TOLERANCE = 1e-10  # relative. A split amount is a difference of sums.

Fault = tuple[str, str]  # a rule, and how it is broken


def satellite_loads(problem: Problem, routes: Iterable[Route]) -> dict[int, float]:
    """Return what each satellite sends out, on routes that name their depot or vehicle type."""
    demands: dict[int, list[float]] = {satellite: [] for satellite in problem.satellites}
    for route in routes:
        vehicle = problem.vehicle_types[route.vehicle_type or 0]
        depot = vehicle.depot if route.depot is None else route.depot
        demands[depot] += problem.demands[route.locations].tolist()
    return {satellite: math.fsum(amounts) for satellite, amounts in demands.items()}


def spare_supply(problem: Problem, trunk_routes: Iterable[TrunkRoute]) -> np.ndarray:
    """Return, by location, the room that is left in the trucks that stop there."""
    assert problem.trucks
    room = np.zeros(problem.num_locations)
    for route in trunk_routes:
        room[route.locations] += max(problem.trucks.capacity - sum(route.amounts), 0)
    return room * (1 + TOLERANCE)


def replay_first_echelon(
    problem: Problem, trunk_routes: Sequence[TrunkRoute], routes: Sequence[Route]
) -> tuple[list[TrunkRoute], list[Fault]]:
    """Return the trunk routes that can be driven, with figures filled in, and the violations."""
    given = [(number, route) for number, route in enumerate(trunk_routes, 1) if route.stops]
    if not (trucks := problem.trucks):
        fault = "trunk", "there are trunk routes, and the problem has no trucks"
        return [], [fault] if given else []
    replayed, faults = [], []
    for number, route in given:
        name = f"trunk route {number}"
        if invalid := [stop for stop in route.locations if stop not in problem.satellites]:
            faults.append(("trunk", f"{name} stops at {invalid[0]}, which is not a satellite"))
            continue
        replayed.append(_drive(problem, trucks, route))
        faults += [(rule, f"{name} {cause}") for rule, cause in _faults(problem, trucks, route)]
    if trucks.count is not None and len(given) > trucks.count:
        faults.append(("fleet", f"{len(given)} trunk routes for {trucks.count} trucks"))
    return replayed, [*faults, *_imbalances(problem, replayed, routes)]


def _drive(problem: Problem, trucks: Trucks, route: TrunkRoute) -> TrunkRoute:
    """Return a trunk route with its cost, distance, load and names filled in."""
    path, amounts = [trucks.depot, *route.locations, trucks.depot], route.amounts
    distance = math.fsum(problem.distance(path[:-1], path[1:]))
    rates = problem.handling_costs[route.locations].tolist()
    handling = sum(rate * amount for rate, amount in zip(rates, amounts, strict=True))
    return TrunkRoute(
        cost=trucks.fixed_cost + trucks.distance_cost * distance + handling,
        distance=distance,
        load=sum(amounts),
        stops=tuple(replace(s, name=name_of(problem, s.location)) for s in route.stops),
        geometry=kept_geometry(route, distance),
    )


def _faults(problem: Problem, trucks: Trucks, route: TrunkRoute) -> Iterator[Fault]:
    """Yield the forbidden arcs, bad amounts and excess load of one trunk route."""
    for arc in pairwise([trucks.depot, *route.locations, trucks.depot]):
        if np.isinf(problem.distance(*arc)):
            yield "arc", forbidden_arc(problem, *arc)
    for stop in route.stops:
        if not 0 <= stop.amount < math.inf:
            left = f"leaves {figure(stop.amount)} at {label(problem, stop.location)}"
            yield "trunk", f"{left}; an amount must be 0 or more"
    if (load := sum(route.amounts)) > trucks.capacity * (1 + TOLERANCE):
        yield "capacity", f"carries {figure(load)}, over the capacity of {figure(trucks.capacity)}"


def _imbalances(
    problem: Problem, trunk_routes: Sequence[TrunkRoute], routes: Sequence[Route]
) -> Iterator[Fault]:
    """Yield a violation for each satellite that does not receive what it sends out."""
    stops = [stop for route in trunk_routes for stop in route.stops]
    for satellite, sent in satellite_loads(problem, routes).items():
        received = sum(stop.amount for stop in stops if stop.location == satellite)
        if not math.isclose(received, sent, rel_tol=TOLERANCE):
            amounts = f"receives {figure(received)}, but its routes deliver {figure(sent)}"
            yield "balance", f"{label(problem, satellite)} {amounts}"
