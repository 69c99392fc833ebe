"""This module assigns customers and vehicles to depots, before ants or water drops build routes."""

from typing import NamedTuple

import numpy as np

from .problem_data import ProblemData
from .routes import Routes


class DepotAssignment(NamedTuple):
    """A depot assignment says which depot serves each customer, and which vehicles may be used."""

    depots: np.ndarray  # one for each customer, in the order of the problem's
    fleet: np.ndarray  # the vehicles of each type


def greedy_assignment(data: ProblemData, order: np.ndarray) -> DepotAssignment:
    """Assign each customer in `order` to the nearest depot whose vehicles can still carry it.

    That counts only the sum of a depot's loads. If no depot can, the one with most room takes it.
    """
    problem, capacities = data.problem, data.fleet("capacity")
    depots, depot_of_type = np.unique(data.fleet("depot"), return_inverse=True)
    loads = np.maximum(problem.demands, problem.pickups)
    assigned = np.zeros(problem.num_locations, int)
    used = np.zeros_like(data.counts)
    rooms = np.full(len(depots), -np.inf)  # until a depot has a vehicle

    def make_room(depot: int, load: float) -> bool:
        """Give a depot its largest spare vehicle if need be, and return whether `load` fits."""
        is_spare = (depot_of_type == depot) & (used < data.counts)
        if rooms[depot] < load and is_spare.any() and used.sum() < data.max_routes:
            vehicle_type = np.where(is_spare, capacities, -1).argmax()
            used[vehicle_type] += 1
            rooms[depot] = max(rooms[depot], 0) + capacities[vehicle_type]
        return rooms[depot] >= load

    for customer in order:
        nearest = data.distances[depots, customer].argsort(kind="stable")
        chosen = next((depot for depot in nearest if make_room(depot, loads[customer])), None)
        chosen = rooms.argmax() if chosen is None else chosen
        assigned[customer] = depots[chosen]
        rooms[chosen] -= loads[customer]
    return DepotAssignment(assigned[problem.customers], _fleet(data, used))


def assignment_of(data: ProblemData, routes: Routes) -> DepotAssignment:
    """Return the depot assignment that some routes follow."""
    assigned = np.zeros(data.problem.num_locations, int)
    assigned[routes.stops] = data.fleet("depot")[routes.vehicle_types][routes.owners]
    used = routes.used(len(data.counts))
    return DepotAssignment(assigned[data.problem.customers], _fleet(data, used))


def reassign_routes(data: ProblemData, routes: Routes, rng: np.random.Generator) -> Routes:
    """Give a random route, or all those of its type, to a vehicle type at another depot.

    Nearer depots are likelier. Customers seldom get there one by one when vehicles are full.
    """
    depots = data.fleet("depot")
    index = rng.integers(len(routes.sizes))
    vehicle_type = routes.vehicle_types[index]
    spare = data.counts - routes.used(len(depots))
    if not len(others := np.flatnonzero((spare > 0) & (depots != depots[vehicle_type]))):
        return routes
    reach = data.distances[depots[others, None], routes.stops[routes.owners == index]].min(axis=1)
    new_type = others[reach.argsort(kind="stable")[min(rng.geometric(0.5), len(others)) - 1]]
    given = (
        np.flatnonzero(routes.vehicle_types == vehicle_type)
        if rng.random() < 0.5
        else np.array([index])
    )
    vehicles = routes.vehicle_types.copy()
    vehicles[given[: spare[new_type]]] = new_type
    return routes._replace(vehicle_types=vehicles)


def _fleet(data: ProblemData, used: np.ndarray) -> np.ndarray:
    """Return the whole fleet, or only the `used` vehicles if the depots compete for vehicles."""
    return data.counts if data.max_routes == data.counts.sum() else used
