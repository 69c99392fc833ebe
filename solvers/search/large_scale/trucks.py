"""This module keeps the first echelon out of the subproblems, and plans it for a whole plan.

A large problem fills many trucks, so a subproblem pays for each unit what a full truck would.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ....instances.plan import TrunkRoute
from ....instances.problem import Problem
from ...core.problem_data import ProblemData
from ...core.routes import Routes
from ...core.transforms import reformulate, restrict
from ...host.model import build_model
from ...rules.first_echelon import FirstEchelonRule


def unit_costs(problem: Problem, satellites: np.ndarray) -> np.ndarray:
    """Return what it costs to bring one unit to each of some satellites in a full truck."""
    trucks = problem.trucks
    assert trucks
    trips = problem.distance(trucks.depot, satellites) + problem.distance(satellites, trucks.depot)
    trips[np.isinf(trips)] = trips.max(where=np.isfinite(trips), initial=0)
    load = min(trucks.capacity, problem.demands.sum()) or 1.0
    return (trucks.fixed_cost + trucks.distance_cost * trips) / load


def plan_trucks(data: ProblemData, routes: Routes) -> tuple[tuple[TrunkRoute, ...], float]:
    """Return the trucks' routes that supply a plan, and their cost.

    They are those of a problem in which one customer has the whole demand of each vehicle type.
    """
    problem, fleet = data.problem, np.minimum(routes.used(len(data.counts)), 1)
    trucks = problem.trucks
    assert trucks
    if not (count := fleet.sum()):
        return (), 0.0
    locations = np.union1d(problem.depots, problem.customers[:count])
    small = restrict(problem, locations, fleet)
    demands = np.zeros(len(locations))
    loads = np.bincount(routes.vehicle_types[routes.owners], problem.demands[routes.stops])
    demands[small.customers] = loads[np.flatnonzero(fleet)]
    changes: dict[str, Any] = {"demands": demands, "backhauls": ()}
    own = ProblemData(reformulate(replace(small, **changes)))
    singles = Routes.of(small.customers[:, None].tolist(), range(count))
    found, cost = [], 0.0
    for route in FirstEchelonRule(own, build_model(own)).trunk_routes(singles):
        stops = [replace(stop, location=int(locations[stop.location])) for stop in route.stops]
        path = [trucks.depot, *(stop.location for stop in stops), trucks.depot]
        cost += (
            trucks.fixed_cost + trucks.distance_cost * problem.distance(path[:-1], path[1:]).sum()
        )
        found.append(replace(route, stops=tuple(stops)))
    return tuple(found), float(cost)
