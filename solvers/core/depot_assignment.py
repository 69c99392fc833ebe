"""Which depot serves each customer, and with which vehicles: the tasks that ants are given."""

from typing import NamedTuple

import numpy as np

from .problem_data import ProblemData
from .routes import Routes


class DepotAssignment(NamedTuple):
    homes: np.ndarray  # a depot for each customer, in the order of the problem's
    fleet: np.ndarray  # the vehicles of each type


def greedy_assignment(data: ProblemData, order: np.ndarray) -> DepotAssignment:
    """Each customer in turn goes to the nearest depot at which the fleet can still carry it.

    That counts only the sum of a depot's loads. At a dead end, the one with most room takes it.
    """
    problem, capacities = data.problem, data.fleet("capacity")
    depots, stables = np.unique(data.fleet("depot"), return_inverse=True)
    loads = np.maximum(problem.demands, problem.pickups)
    homes, used = np.zeros(problem.num_locations, int), np.zeros_like(data.counts)
    rooms = np.full(len(depots), -np.inf)  # until a depot has a vehicle

    def make_room(stable: int, load: float) -> bool:
        is_spare = (stables == stable) & (used < data.counts)
        if rooms[stable] < load and is_spare.any() and used.sum() < data.max_routes:
            vehicle_type = np.where(is_spare, capacities, -1).argmax()
            used[vehicle_type] += 1
            rooms[stable] = max(rooms[stable], 0) + capacities[vehicle_type]
        return rooms[stable] >= load

    for customer in order:
        nearest = data.distances[depots, customer].argsort(kind="stable")
        chosen = next((stable for stable in nearest if make_room(stable, loads[customer])), None)
        chosen = rooms.argmax() if chosen is None else chosen
        homes[customer] = depots[chosen]
        rooms[chosen] -= loads[customer]
    return DepotAssignment(homes[problem.customers], _fleet(data, used))


def assignment_of(data: ProblemData, routes: Routes) -> DepotAssignment:
    homes = np.zeros(data.problem.num_locations, int)
    homes[routes.stops] = data.fleet("depot")[routes.vehicle_types][routes.owners]
    used = routes.used(len(data.counts))
    return DepotAssignment(homes[data.problem.customers], _fleet(data, used))


def reassign_routes(data: ProblemData, routes: Routes, rng: np.random.Generator) -> Routes:
    """Give a random route, or all those of its type, to a vehicle type at another depot.

    The nearer that is, the likelier. Customers seldom get there one by one when vehicles are full.
    """
    index, depots = rng.integers(len(routes.sizes)), data.fleet("depot")
    vehicle_type, spare = routes.vehicle_types[index], data.counts - routes.used(len(depots))
    if not len(others := np.flatnonzero((spare > 0) & (depots != depots[vehicle_type]))):
        return routes
    reach = data.distances[depots[others, None], routes.stops[routes.owners == index]].min(axis=1)
    taker = others[reach.argsort(kind="stable")[min(rng.geometric(0.5), len(others)) - 1]]
    given = (
        np.flatnonzero(routes.vehicle_types == vehicle_type)
        if rng.random() < 0.5
        else np.array([index])
    )
    vehicles = routes.vehicle_types.copy()
    vehicles[given[: spare[taker]]] = taker
    return routes._replace(vehicle_types=vehicles)


def _fleet(data: ProblemData, used: np.ndarray) -> np.ndarray:
    """Every vehicle, unless the depots compete for them."""
    return data.counts if data.max_routes == data.counts.sum() else used
