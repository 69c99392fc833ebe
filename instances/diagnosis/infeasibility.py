"""This module looks for quick proofs that a problem has no plan.

Each test is a necessary condition, so passing them all proves nothing.
"""

import math
from collections.abc import Hashable, Iterator

import numpy as np

from ..checker.tolerance import exceeds
from ..errors import figure
from ..features import is_straight, time_origin, working_hours
from ..margins import noting_margins, with_margins
from ..messages import label, moment
from ..problem import Problem
from .shortages import most_requests, required_groups, shortages
from .shortest_paths import Ways, roads_of
from .unservable import FULL_EFFORT, why_unservable


def why_infeasible(problem: Problem) -> str | None:
    """Return the first reason found why no plan can exist, or None."""
    tests = (
        _no_vehicles,
        _unservable,
        _too_few_linehauls,
        shortages,
        _truck_shortage,
        _early_backhauls,
    )
    if reason := next((reason for test in tests for reason in test(problem)), None):
        return reason
    if (tight := with_margins(problem)) is not problem and (reason := why_infeasible(tight)):
        return noting_margins(problem, reason)
    return None


def _no_vehicles(problem: Problem) -> Iterator[str]:
    has_none = problem.max_vehicles == 0 or all(own.count == 0 for own in problem.vehicle_types)
    if has_none and (count := len(problem.required) + len(required_groups(problem))):
        total = problem.demands[problem.required].sum()
        demand = f", for a demand of {figure(total)}" if total else ""
        yield f"fleet: {count} customers and 0 vehicles{demand}"


def _unservable(problem: Problem) -> Iterator[str]:
    """Yield a reason for each required customer or group that no vehicle can serve."""
    yield from why_unservable(problem, problem.required.tolist()).values()
    groups = required_groups(problem)
    reasons = why_unservable(problem, (member for group in groups for member in group))
    for group in groups:
        if all(member in reasons for member in group):
            whose = f"the {len(group)} in the group of {label(problem, group[0])}"
            yield f"group: none of {whose} can be served ({reasons[group[0]]})"


def _required_backhauls(problem: Problem) -> list[int]:
    return sorted(set(problem.backhauls).intersection(problem.required.tolist()))


def _too_few_linehauls(problem: Problem) -> Iterator[str]:
    """Yield reasons why there are too few customers to start the routes with."""
    linehauls = most_requests(problem)
    who = "linehaul customers" if problem.backhauls else "customers"
    if problem.shipments or problem.groups:
        who += ", with each shipment or group as one"
    if not linehauls and (_required_backhauls(problem) or required_groups(problem)):
        yield f"order: {len(problem.backhauls)} backhauls and 0 linehauls to start a route with"
    if (
        problem.exact_fleet
        and (count := sum(v.count or 0 for v in problem.vehicle_types)) > linehauls
    ):
        yield f"fleet: all {count} vehicles must be used, but there are only {linehauls} {who}"


def _truck_shortage(problem: Problem) -> Iterator[str]:
    """Yield a reason if the trucks cannot carry the total demand, which they may split freely."""
    if not (trucks := problem.trucks):
        return
    count = math.inf if trucks.count is None else trucks.count
    room = count * trucks.capacity if count and trucks.capacity else 0
    if exceeds(total := problem.demands[problem.required].sum(), room):
        which = "the" if trucks.count is None else trucks.count
        carried = f"{which} {'truck carries' if count == 1 else 'trucks carry'} at most"
        yield f"fleet: the demands add up to {figure(total)}, but {carried} {figure(room)}"


def _early_backhauls(problem: Problem) -> Iterator[str]:
    """Yield a reason for each backhaul that closes before it can follow any linehaul."""
    if not (backhauls := _required_backhauls(problem)) or problem.soft_windows:
        return
    origin = time_origin(problem)
    earliest, latest = (problem.time_windows - origin).T
    linehauls = np.setdiff1d(problem.customers, problem.backhauls)
    fleet = [vehicle for vehicle in problem.vehicle_types if vehicle.count != 0]
    drivers = {roads_of(vehicle): vehicle for vehicle in fleet}

    def finishes(ways: Ways) -> dict[Hashable, np.ndarray]:
        """Return the earliest end of each linehaul's service, for each kind of roads."""
        arrivals = dict.fromkeys(drivers, np.full(len(earliest), np.inf))
        for own in fleet:
            reached = working_hours(problem, own)[0] - origin + ways.out(own, "duration")
            arrivals[roads_of(own)] = np.minimum(arrivals[roads_of(own)], reached)
        return {
            key: (np.maximum(own, earliest) + problem.service_times)[linehauls]
            for key, own in arrivals.items()
        }

    direct, ways = (
        finishes(Ways(problem)),
        Ways(problem, 0 if is_straight(problem) else FULL_EFFORT),
    )
    for backhaul in (own for own in backhauls if latest[own] < math.inf):
        arrivals = (
            direct[key] + problem.for_vehicle(own).duration(linehauls, backhaul)
            for key, own in drivers.items()
        )
        if not all(exceeds(own.min(), latest[backhaul]) for own in arrivals):
            continue
        arrival = min(
            (own + ways.from_nearest(drivers[key], "duration", (backhaul,), True)[linehauls]).min()
            for key, own in finishes(ways).items()
        )
        if exceeds(arrival, latest[backhaul]):
            first, last = (moment(problem, origin + time) for time in (arrival, latest[backhaul]))
            who = f"{label(problem, backhaul)} is a backhaul, so it follows a linehaul"
            yield f"time window: {who}; it cannot be reached before {first}, and closes at {last}"
