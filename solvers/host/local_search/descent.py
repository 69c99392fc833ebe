"""The granular local search tries only the moves that bring a customer next to a near one."""

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..edits import commit, confirm, empty_route, set_vehicle, undo
from ..lns.vehicle_moves import choose_best_vehicles
from ..model import Model
from ..rng import below
from ..snapshot import Snapshot, save_if_best
from ..solution import Solution, can_open
from .moves import String, try_exchange, try_reversal

_REST = 2**30  # of a route
# The customer's string: where it starts relative to the customer, its length, and whether it is
# reversed. Then the start and length of the neighbour's.
_EXCHANGES = np.array(
    [
        (0, 1, False, 1, 0),  # relocate, after the neighbour
        (0, 1, False, 0, 0),  # and before it
        (0, 2, False, 1, 0),  # or-opt
        (0, 2, True, 0, 0),
        (0, 3, False, 1, 0),
        (0, 1, False, 0, 1),  # swap
        (0, 2, False, 0, 1),
        (0, 2, False, 0, 2),
        (1, _REST, False, 0, _REST),  # 2-opt*
    ]
)


@inline
def _string(
    solution: Solution, customer: int, offset: int, length: int, is_reversed: bool
) -> String:
    """Return the string that starts `offset` after a customer, cut off at the route's end."""
    place = solution.places[customer]
    index, start = int64(place.route), place.position + offset
    return String(index, start, min(start + length, solution.routes[index].size + 1), is_reversed)


@compiled
def _improve_pair(model: Model, solution: Solution, customer: int, neighbour: int) -> bool:
    """Make the first move that pays for a customer and a neighbour, and return whether one did."""
    for move in _EXCHANGES:
        own = _string(solution, customer, move[0], move[1], move[2] != 0)
        if try_exchange(
            model, solution, own, _string(solution, neighbour, move[3], move[4], False)
        ):
            return True
    here, there = solution.places[customer], solution.places[neighbour]
    if here.route != there.route:
        return False
    if here.position < there.position:
        start, end = here.position + 1, there.position + 1
    else:
        start, end = there.position + 0, here.position + 0
    return try_reversal(model, solution, here.route, start, end)


@compiled
def _open_route(model: Model, solution: Solution, customer: int) -> bool:
    """Try to give a spare vehicle the customer alone, or its route from there on."""
    for vehicle_type in range(len(model.vehicles)):
        for length in (1, _REST):
            if can_open(model, solution, vehicle_type):
                index, one = empty_route(solution), int64(1)
                set_vehicle(model, solution, index, vehicle_type)
                commit(solution)
                own = _string(solution, customer, 0, length, False)
                if try_exchange(model, solution, own, String(index, one, one, False)):
                    return True
    return False


@compiled
def _improve_vehicles(model: Model, solution: Solution) -> bool:
    """Offer every route the spare vehicles, and return whether one changed."""
    is_changed = False
    for index in range(solution.totals[0].num_routes):
        route = solution.routes[index]
        vehicle_type = route.vehicle
        set_vehicle(model, solution, index, vehicle_type)
        choose_best_vehicles(model, solution)
        if confirm(model, solution, 0.0) and solution.totals[0].change:
            commit(solution)
        else:
            undo(solution)
        is_changed |= route.vehicle != vehicle_type
    return is_changed


@inline
def _shuffle(values: np.ndarray, rng: np.ndarray) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(rng, last + 1)
        values[last], values[other] = values[other], values[last]


@compiled
def _improve_customer(
    model: Model,
    solution: Solution,
    customer: int,
    changed: np.ndarray,
    sweep: int,
    granularity: int,
) -> bool:
    """Try a customer with each neighbour, unless both routes are as the last sweep left them."""
    is_improved, place = False, solution.places[customer]
    if place.route < 0:  # it is skipped
        return False
    for neighbour in model.neighbours[customer][1 : granularity + 1]:
        own, other = place.route, solution.places[neighbour].route
        is_fresh = other >= 0 and max(changed[own], changed[other]) >= sweep - 1
        if is_fresh and _improve_pair(model, solution, customer, neighbour):
            is_improved, changed[own], changed[other] = True, sweep, sweep
    own = place.route
    # Routes opened in the first sweep, while all is in disorder, would only have to be closed.
    if sweep > 1 and _open_route(model, solution, customer):
        is_improved, changed[own], changed[place.route] = True, sweep, sweep
    return is_improved


@entry
def descend(
    model: Model, solution: Solution, granularity: int, changed: np.ndarray, best: Snapshot
) -> None:
    """Make improving moves until there is none.

    Parameters
    ----------
    solution
        A complete plan, which is changed in place.
    granularity
        How many of its nearest customers each customer is tried with.
    changed
        The last sweep that changed each route, int64 of shape (routes,). It starts at 0, or at -1
        for routes that are as an earlier descent left them.
    best
        An aggressive search may end dearer than it has been, so it saves its best plan here.
    """
    customers, sweep, is_improved = solution.customers[: solution.totals[0].num_customers], 0, True
    _shuffle(customers, solution.rng)
    while is_improved or sweep < 2:
        sweep += 1
        is_improved = model.is_mixed and _improve_vehicles(model, solution)
        if is_improved:
            for index in range(len(changed)):
                changed[index] = sweep
        for customer in customers:
            if solution.totals[0].is_aggressive:
                save_if_best(model, solution, best)
            is_improved |= _improve_customer(model, solution, customer, changed, sweep, granularity)
