"""These moves change which type of vehicle drives a route."""

import numpy as np

from ..compiler.decorators import compiled, inline
from ..edits import set_vehicle, unassign
from ..model import Model
from ..rng import below, uniform
from ..solution import Solution, vehicle_of
from .recreate import open_route


@compiled
def choose_random_vehicle(model: Model, solution: Solution) -> None:
    """Give a ruined route a random type: a spare vehicle, or another route's in exchange."""
    totals = solution.totals[0]
    index = solution.journal.touched[below(solution.rng, totals.num_touched)]
    route, wanted = solution.routes[index], below(solution.rng, len(model.vehicles))
    if not route.size:
        return
    if solution.spare[wanted] <= 0:
        other = solution.journal.touched[below(solution.rng, totals.num_touched)]
        if not solution.routes[other].size:
            return
        wanted = solution.routes[other].vehicle
        set_vehicle(model, solution, other, route.vehicle)
    set_vehicle(model, solution, index, wanted)


@inline
def _unload(model: Model, solution: Solution, index: int) -> None:
    """Widen the cut of a ruined route until its vehicle can carry the rest."""
    route, stops = solution.routes[index], solution.stops[index]
    over = route.delivery - vehicle_of(model, route).capacity
    start = end = route.kept_heads + 1
    while over > 0 and end - start < route.size:
        is_forward = start == 1 or (end <= route.size and uniform(solution.rng) < 0.5)
        start, end = (start, end + 1) if is_forward else (start - 1, end)
        over -= model.sites[stops[end - 1 if is_forward else start]].delivery
    if start < end:
        unassign(model, solution, index, start, end)


@compiled
def match_capacities(model: Model, solution: Solution) -> None:
    """Fit the ruined routes to new vehicles: open one if they lack room, or empty one to spare."""
    totals, room = solution.totals[0], 0.0
    touched = solution.journal.touched[: totals.num_touched]
    for index in touched:
        _unload(model, solution, index)
        room += max(solution.routes[index].room, 0.0)
    for customer in solution.unassigned[: totals.num_unassigned]:
        room -= model.sites[customer].delivery
    index = touched[below(solution.rng, len(touched))]
    route = solution.routes[index]
    if room < 0:
        open_route(model, solution)
    elif route.size and vehicle_of(model, route).capacity <= room < np.inf:
        unassign(model, solution, index, 1, route.size + 1)


@compiled
def unassign_unservable(model: Model, solution: Solution) -> None:
    """Unassign the customers of the touched routes that their vehicles cannot serve."""
    for index in solution.journal.touched[: solution.totals[0].num_touched]:
        route = solution.routes[index]
        for position in range(route.size if route.skill_violation else 0, 0, -1):
            if model.cannot_serve[route.vehicle, solution.stops[index, position]]:
                unassign(model, solution, index, position, position + 1)


@compiled
def choose_best_vehicles(model: Model, solution: Solution) -> None:
    """Give each touched route the spare vehicle that suits it best.

    It stays at its satellite, since the cost of a route does not tell what trucks cost.
    """
    for index in solution.journal.touched[: solution.totals[0].num_touched]:
        route = solution.routes[index]
        best, lowest = route.vehicle, route.penalised_cost
        for vehicle in range(len(model.vehicles) if route.size else 0):
            is_away = model.has_trucks and model.vehicles[vehicle].depot != solution.stops[index, 0]
            if vehicle != best and solution.spare[vehicle] > 0 and not is_away:
                set_vehicle(model, solution, index, vehicle)
                if route.penalised_cost < lowest:
                    best, lowest = vehicle, route.penalised_cost
        if best != route.vehicle:
            set_vehicle(model, solution, index, best)
