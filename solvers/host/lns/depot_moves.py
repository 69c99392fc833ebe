"""Moves that hand whole routes to another satellite."""

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..edits import assign, commit, splice
from ..model import Model
from ..rng import below
from ..rules.first_echelon import reroute_trucks
from ..rules.hooks import settle
from ..solution import Solution, customers_of
from ..truck_routes import TruckRouter

DRAWS = 3  # of a vehicle type, of which the nearest takes the route


@inline
def _best_start(model: Model, customers: np.ndarray, depot: int) -> int:
    """The customer before which a ring of them is best broken to pass a depot."""
    best, lowest, distances = 0, np.inf, model.distances
    for position, first in enumerate(customers):
        last = customers[position - 1]
        detour = distances[last, depot] + distances[depot, first] - distances[last, first]
        if detour < lowest:
            best, lowest = position, detour
    return best


@compiled
def _rebase(model: Model, solution: Solution, index: int, vehicle_type: int) -> None:
    """If no rule depends on where a route starts, it starts where that is shortest."""
    assign(model, solution, index, vehicle_type)
    customers = customers_of(solution, index)
    start = (
        _best_start(model, customers, model.vehicles[vehicle_type].depot) if model.is_plain else 0
    )
    if start:
        for position, customer in enumerate(customers):
            solution.incoming[(position - start) % len(customers)] = customer
        splice(model, solution, index, 1, len(customers) + 1, solution.incoming[: len(customers)])


@compiled
def shift_route(model: Model, solution: Solution, trunk: TruckRouter | None) -> None:
    """Give a ruined route to a satellite near it, which may be idle."""
    if trunk is None:
        return
    index = solution.journal.touched[below(solution.rng, solution.tally[0].num_touched)]
    route = solution.routes[index]
    if not route.size:
        return
    reach = model.inbound[solution.stops[index, 1 + below(solution.rng, route.size)]]
    best, nearest = -1, np.inf
    for _ in range(DRAWS):
        vehicle_type = below(solution.rng, len(model.vehicles))
        depot = model.vehicles[vehicle_type].depot
        if (
            solution.spare[vehicle_type] > 0
            and depot != solution.stops[index, 0]
            and reach[depot] < nearest
        ):
            best, nearest = vehicle_type, reach[depot]
    if best >= 0:
        _rebase(model, solution, index, best)


@entry
def redeploy(model: Model, solution: Solution, is_open: np.ndarray) -> None:
    """Move each route to the open satellite that suits it best, as far as vehicles allow."""
    for index in range(solution.tally[0].num_routes):
        route = solution.routes[index]
        best, lowest = int64(route.vehicle), np.inf
        for vehicle_type, vehicle in enumerate(
            model.vehicles[: len(model.vehicles) * (route.size > 0)]
        ):
            if (
                is_open[vehicle.depot]
                and solution.spare[vehicle_type] + (vehicle_type == route.vehicle) > 0
            ):
                _rebase(model, solution, index, vehicle_type)
                if route.price < lowest:
                    best, lowest = vehicle_type, route.price
        if route.size:
            _rebase(model, solution, index, best)
    settle(model, solution, np.inf)
    reroute_trucks(model, solution, solution.trunk, 0.0, True)
    commit(solution)
