"""These moves hand whole routes to another satellite."""

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..edits import commit, confirm, set_vehicle, splice
from ..model import Model, arc_distance, inbound_distance
from ..rng import below
from ..rules import hooks
from ..solution import Solution, customers_of
from ..truck_routes import TruckRouter

DRAWS = 3  # of a vehicle type, of which the nearest takes the route


@inline
def _best_start(model: Model, customers: np.ndarray, depot: int) -> int:
    """Return the position at which a cycle of customers is best cut to pass a depot."""
    best, lowest = 0, np.inf
    for position, first in enumerate(customers):
        last = customers[position - 1]
        detour = (
            arc_distance(model, last, depot)
            + arc_distance(model, depot, first)
            - arc_distance(model, last, first)
        )
        if detour < lowest:
            best, lowest = position, detour
    return best


@compiled
def _move_route(model: Model, solution: Solution, index: int, vehicle_type: int) -> None:
    """Give a route to a vehicle type, and rotate its stops to suit the depot if the rules allow."""
    set_vehicle(model, solution, index, vehicle_type)
    customers = customers_of(solution, index)
    depot = model.vehicles[vehicle_type].depot
    start = _best_start(model, customers, depot) if model.is_plain else 0
    if start:
        for position, customer in enumerate(customers):
            solution.incoming[(position - start) % len(customers)] = customer
        splice(model, solution, index, 1, len(customers) + 1, solution.incoming[: len(customers)])


@compiled
def change_satellite(model: Model, solution: Solution, router: TruckRouter | None) -> None:
    """Give a ruined route to a satellite near it, which may be idle."""
    if router is None:
        return
    if not solution.totals[0].num_touched:  # every customer near the ruin is skipped
        return
    index = solution.journal.touched[below(solution.rng, solution.totals[0].num_touched)]
    route = solution.routes[index]
    if not route.size:
        return
    customer = solution.stops[index, 1 + below(solution.rng, route.size)]
    best, nearest = -1, np.inf
    for _ in range(DRAWS):
        vehicle_type = below(solution.rng, len(model.vehicles))
        depot = model.vehicles[vehicle_type].depot
        distance = inbound_distance(model, depot, customer)
        is_available = solution.spare[vehicle_type] > 0 and depot != solution.stops[index, 0]
        if is_available and distance < nearest:
            best, nearest = vehicle_type, distance
    if best >= 0:
        _move_route(model, solution, index, best)


@entry
def move_to_open_satellites(model: Model, solution: Solution, is_open: np.ndarray) -> None:
    """Move each route to the open satellite that suits it best, as far as vehicles allow.

    Parameters
    ----------
    solution
        Is changed in place and committed, with its trucks routed anew.
    is_open
        Marks the satellites that may be used, bool of shape (locations,).
    """
    for index in range(solution.totals[0].num_routes):
        route = solution.routes[index]
        if not route.size:
            continue
        best, lowest = int64(route.vehicle), np.inf
        for vehicle_type, vehicle in enumerate(model.vehicles):
            available = solution.spare[vehicle_type] + (vehicle_type == route.vehicle)
            if is_open[vehicle.depot] and available > 0:
                _move_route(model, solution, index, vehicle_type)
                if route.penalised_cost < lowest:
                    best, lowest = vehicle_type, route.penalised_cost
        _move_route(model, solution, index, best)
    confirm(model, solution, np.inf)
    hooks.improve_plan(model, solution, 0.0, True)
    commit(solution)
