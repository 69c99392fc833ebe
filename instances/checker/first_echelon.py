"""The checker's rules for the first echelon: the trucks, and the balance of each satellite."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..errors import figure
from ..messages import label, name_of
from ..plan import Route, TrunkRoute
from ..problem import Problem
from ..trucks import Trucks
from .itinerary import forbidden_arc

TOLERANCE = 1e-10  # relative. A split amount is a difference of sums.

Fault = tuple[str, str]  # a rule, and how it is broken


def satellite_loads(problem: Problem, routes: Iterable[Route]) -> dict[int, float]:
    """What each satellite sends out. The routes must name their depots or vehicle types."""
    demands: dict[int, list[float]] = {satellite: [] for satellite in problem.satellites}
    for route in routes:
        kind = route.vehicle_type or 0
        depot = problem.vehicle_types[kind].depot if route.depot is None else route.depot
        demands[depot] += problem.demands[route.locations].tolist()
    return {satellite: math.fsum(amounts) for satellite, amounts in demands.items()}


def replay_first_echelon(
    problem: Problem, trunk_routes: Sequence[TrunkRoute], routes: Sequence[Route]
) -> tuple[list[TrunkRoute], list[Fault]]:
    """The trunk routes that can be driven, with their figures filled in, and what is wrong."""
    given = [(number, route) for number, route in enumerate(trunk_routes, 1) if route.stops]
    if not (trucks := problem.trucks):
        fault = "trunk", "there are trunk routes, and the problem has no trucks"
        return [], [fault] if given else []
    replayed, faults = [], []
    for number, route in given:
        name = f"trunk route {number}"
        if strangers := [stop for stop in route.locations if stop not in problem.satellites]:
            faults.append(("trunk", f"{name} stops at {strangers[0]}, which is not a satellite"))
            continue
        replayed.append(_drive(problem, trucks, route))
        faults += [(rule, f"{name} {cause}") for rule, cause in _faults(problem, trucks, route)]
    if trucks.count is not None and len(given) > trucks.count:
        faults.append(("fleet", f"{len(given)} trunk routes for {trucks.count} trucks"))
    return replayed, [*faults, *_imbalances(problem, replayed, routes)]


def _drive(problem: Problem, trucks: Trucks, route: TrunkRoute) -> TrunkRoute:
    path, amounts = [trucks.depot, *route.locations, trucks.depot], route.amounts
    distance = math.fsum(problem.distance(path[:-1], path[1:]))
    rates = problem.handling_costs[route.locations].tolist()
    handling = sum(rate * amount for rate, amount in zip(rates, amounts, strict=True))
    return TrunkRoute(
        cost=trucks.fixed_cost + trucks.distance_cost * distance + handling,
        distance=distance,
        load=sum(amounts),
        stops=tuple(replace(s, name=name_of(problem, s.location)) for s in route.stops),
    )


def _faults(problem: Problem, trucks: Trucks, route: TrunkRoute) -> Iterator[Fault]:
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
    stops = [stop for route in trunk_routes for stop in route.stops]
    for satellite, sent in satellite_loads(problem, routes).items():
        received = sum(stop.amount for stop in stops if stop.location == satellite)
        if not math.isclose(received, sent, rel_tol=TOLERANCE):
            amounts = f"receives {figure(received)}, but its routes deliver {figure(sent)}"
            yield "balance", f"{label(problem, satellite)} {amounts}"
