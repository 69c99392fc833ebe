"""Moves that change which type of vehicle drives a route."""

from ..compiler.decorators import compiled
from ..edits import assign
from ..model import Model
from ..rng import below
from ..solution import Solution


@compiled
def shake_vehicle(model: Model, solution: Solution) -> None:
    """Give a ruined route a random type: a spare vehicle, or another route's in exchange."""
    tally = solution.tally[0]
    index = solution.journal.touched[below(solution.rng, tally.num_touched)]
    route, wanted = solution.routes[index], below(solution.rng, len(model.vehicles))
    if not route.size:
        return
    if solution.spare[wanted] <= 0:
        other = solution.journal.touched[below(solution.rng, tally.num_touched)]
        if not solution.routes[other].size:
            return
        wanted = solution.routes[other].vehicle
        assign(model, solution, other, route.vehicle)
    assign(model, solution, index, wanted)


@compiled
def refit_vehicles(model: Model, solution: Solution) -> None:
    """Give each touched route the spare vehicle that suits it best.

    It stays at its satellite, since the price of a route does not tell what trucks cost.
    """
    for index in solution.journal.touched[: solution.tally[0].num_touched]:
        route = solution.routes[index]
        best, lowest = route.vehicle, route.price
        for vehicle in range(len(model.vehicles) if route.size else 0):
            is_away = (
                model.is_supplied and model.vehicles[vehicle].depot != solution.stops[index, 0]
            )
            if vehicle != best and solution.spare[vehicle] > 0 and not is_away:
                assign(model, solution, index, vehicle)
                if route.price < lowest:
                    best, lowest = vehicle, route.price
        if best != route.vehicle:
            assign(model, solution, index, best)
