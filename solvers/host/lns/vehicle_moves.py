"""These moves change which type of vehicle drives a route."""

from ..compiler.decorators import compiled
from ..edits import set_vehicle, unassign
from ..model import Model
from ..rng import below
from ..solution import Solution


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
