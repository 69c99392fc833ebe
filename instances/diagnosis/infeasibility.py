"""This module looks for quick proofs that a problem has no plan.

Each test is a necessary condition, so passing them all proves nothing.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..checker.tolerance import exceeds
from ..dimensions import Dimension, dimensions_of
from ..errors import figure
from ..features import FLEET_RULES, features_of, has_boxes, time_origin
from ..messages import label, moment
from ..problem import Problem
from ..vehicles import VehicleType
from .shortest_paths import Ends, backwards, trips, ways_from
from .unservable import cargo_volume, why_unservable


def why_infeasible(problem: Problem) -> str | None:
    """Return the first reason found why no plan can exist, or None."""
    fleet = [vehicle for vehicle in problem.vehicle_types if vehicle.count != 0]
    if len(required := problem.required) and (not fleet or problem.max_vehicles == 0):
        total = problem.demands[required].sum()
        demand = f", for a demand of {figure(total)}" if total else ""
        return f"fleet: {len(required)} customers and 0 vehicles{demand}"
    if features_of(problem) & FLEET_RULES:
        return None
    tests = _unservable, _fleet_faults, _truck_shortage, _space_shortage, _early_backhauls
    return next((reason for test in tests for reason in test(problem, fleet)), None)


def _unservable(problem: Problem, _: list[VehicleType]) -> Iterator[str]:
    """Yield a reason for each required customer that no vehicle can serve."""
    yield from why_unservable(problem, problem.required.tolist()).values()


def _required_backhauls(problem: Problem) -> list[int]:
    return [backhaul for backhaul in problem.backhauls if problem.prizes[backhaul] == math.inf]


def _most_routes(problem: Problem) -> int:
    """Return an upper bound on the routes, each of which needs a linehaul customer."""
    linehauls = len(problem.customers) - len(problem.backhauls)
    return linehauls if problem.max_vehicles is None else min(linehauls, problem.max_vehicles)


def _fleet_faults(problem: Problem, fleet: list[VehicleType]) -> Iterator[str]:
    """Yield reasons why there are too few linehauls for the routes, or too little capacity."""
    linehauls = len(problem.customers) - len(problem.backhauls)
    who = "linehaul customers" if problem.backhauls else "customers"
    if _required_backhauls(problem) and not linehauls:
        yield f"order: {len(problem.backhauls)} backhauls and 0 linehauls to start a route with"
    if problem.exact_fleet and (count := sum(v.count or 0 for v in fleet)) > linehauls:
        yield f"fleet: all {count} vehicles must be used, but there are only {linehauls} {who}"
    for dimension in dimensions_of(problem):
        yield from _capacity_shortage(problem, dimension)


def _capacity_shortage(problem: Problem, dimension: Dimension) -> Iterator[str]:
    """Yield reasons why the largest usable vehicles cannot carry the loads of a dimension."""
    most = _most_routes(problem)
    counts = [most if v.count is None else min(most, v.count) for v in problem.vehicle_types]
    order = np.argsort(-dimension.capacities)
    used = np.diff(np.cumsum(np.take(counts, order)).clip(max=most), prepend=0)
    if not len(capacities := np.repeat(dimension.capacities[order], used)):
        return
    for what, column in (("demands", dimension.demands), ("pickups", dimension.pickups)):
        what, amounts = what + dimension.suffix, column[problem.required]
        if exceeds(total := amounts.sum(), room := capacities.sum()):
            who = (
                "1 vehicle carries" if len(capacities) == 1 else f"{len(capacities)} vehicles carry"
            )
            yield f"fleet: the {what} add up to {figure(total)}, but {who} at most {figure(room)}"
        if (bulky := np.sum(exceeds(2 * amounts, capacities[0]))) > len(capacities):
            each = f"{bulky} {what} are each over half the capacity of {figure(capacities[0])}"
            yield f"fleet: {each}, but there are only {len(capacities)} vehicles"


def _truck_shortage(problem: Problem, _: list[VehicleType]) -> Iterator[str]:
    """Yield a reason if the trucks cannot carry the total demand, which they may split freely."""
    if not (trucks := problem.trucks):
        return
    count = math.inf if trucks.count is None else trucks.count
    room = count * trucks.capacity if count and trucks.capacity else 0
    if exceeds(total := problem.demands[problem.required].sum(), room):
        which = "the" if trucks.count is None else trucks.count
        carried = f"{which} {'truck carries' if count == 1 else 'trucks carry'} at most"
        yield f"fleet: the demands add up to {figure(total)}, but {carried} {figure(room)}"


def _space_shortage(problem: Problem, fleet: list[VehicleType]) -> Iterator[str]:
    """Yield a reason if the items to deliver or collect overfill the largest usable vehicles."""
    if problem.items is None:
        return
    backhauls, most = _required_backhauls(problem), _most_routes(problem)
    every_room = (cargo_volume(v) for v in fleet for _ in range(min(most, v.count or most)))
    rooms = sorted(every_room, reverse=True)[:most]
    volumes = [sum(math.prod(item.size) for item in items) for items in problem.items]
    collected = sum(volumes[backhaul] for backhaul in backhauls)
    delivered = sum(volumes[customer] for customer in problem.required) - collected
    measure, spaces = ("a volume", "cargo spaces") if has_boxes(problem) else ("an area", "floors")
    for what, total in (("deliver", delivered), ("collect", collected)):
        if total > sum(rooms):
            room = f"the {spaces} of {len(rooms)} vehicles have at most {sum(rooms)}"
            yield f"fleet: the items to {what} have {measure} of {total}, but {room}"


def _early_backhauls(problem: Problem, fleet: list[VehicleType]) -> Iterator[str]:
    """Yield a reason for each backhaul that closes before it can follow any linehaul."""
    if not (backhauls := _required_backhauls(problem)) or problem.soft_windows:
        return
    origin, size = time_origin(problem), problem.num_locations
    earliest, latest = (problem.time_windows - origin).T
    linehauls = np.setdiff1d(problem.customers, problem.backhauls)
    starts = {Ends(vehicle.depot, None) for vehicle in fleet}

    def finishes(detours: bool) -> np.ndarray:
        arrivals = np.min([earliest[e.start] + trips(problem, e, detours)[:, 2] for e in starts], 0)
        return (np.maximum(arrivals, earliest) + problem.service_times)[linehauls]

    direct = finishes(detours=False)
    for backhaul in backhauls:
        if latest[backhaul] == math.inf:
            continue
        if not exceeds((direct + problem.duration(linehauls, backhaul)).min(), latest[backhaul]):
            continue
        ways = ways_from([backhaul], backwards(problem.duration), size, detours=True)
        if exceeds(arrival := (finishes(detours=True) + ways[linehauls]).min(), latest[backhaul]):
            first, last = (moment(problem, origin + time) for time in (arrival, latest[backhaul]))
            who = f"{label(problem, backhaul)} is a backhaul, so it follows a linehaul"
            yield f"time window: {who}; it cannot be reached before {first}, and closes at {last}"
