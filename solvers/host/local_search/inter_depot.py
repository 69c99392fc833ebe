"""These moves relocate and swap customers between depots, among those that pass a threshold.

Unlike the descent, they give a customer its cheapest insertion at the other depot, and they find
the changes that only pay by way of the trucks.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..edits import commit, confirm, splice, undo
from ..lns.insertion import NEW_ROUTE, Insertion, best_in_route, best_new_route
from ..lns.recreate import insert
from ..model import Model, arc_distance, inbound_distance
from ..solution import Solution


class Thresholds(NamedTuple):
    """Thresholds limit which relocations and swaps are tried, and which are kept."""

    ratio: float  # for a move: the least distance to the old depot, over that to the new one
    reach: float  # for an exchange: the greatest distance between the customers
    gain: float  # the least that counts


@inline
def _depot_of(solution: Solution, customer: int) -> int:
    return int64(solution.stops[solution.places[customer].route, 0])


@inline
def _take_out(model: Model, solution: Solution, customer: int) -> None:
    place = solution.places[customer]
    splice(model, solution, place.route, place.position, place.position + 1, solution.incoming[:0])


@compiled
def _put_in(model: Model, solution: Solution, customer: int, depot: int) -> bool:
    """Give a customer its cheapest insertion at a depot, and return whether there was one."""
    best = Insertion(np.inf, int64(NEW_ROUTE), int64(0))
    for index in range(solution.totals[0].num_routes):
        if solution.routes[index].size and solution.stops[index, 0] == depot:
            best = best_in_route(model, solution, customer, index, best)
    alone = best_new_route(model, solution, customer, best)
    if alone.route == NEW_ROUTE and model.vehicles[alone.position].depot == depot:
        best = alone
    if best.cost < np.inf:
        insert(model, solution, customer, best)
    return best.cost < np.inf


@compiled
def _conclude(model: Model, solution: Solution, is_complete: bool, gain: float) -> bool:
    """Keep the edits if they save at least `gain`, and return whether they did."""
    if is_complete and confirm(model, solution, -gain):
        commit(solution)
        return True
    undo(solution)
    return False


@compiled
def _move(
    model: Model, solution: Solution, customer: int, depots: np.ndarray, least: Thresholds
) -> bool:
    """Try to relocate a customer to each other depot, and return whether that paid."""
    is_moved = False
    for depot in depots:
        home = _depot_of(solution, customer)
        old, new = inbound_distance(model, home, customer), inbound_distance(model, depot, customer)
        if depot != home and old >= least.ratio * new:
            _take_out(model, solution, customer)
            is_placed = _put_in(model, solution, customer, depot)
            is_moved |= _conclude(model, solution, is_placed, least.gain)
    return is_moved


@compiled
def _exchange(
    model: Model, solution: Solution, customer: int, thresholds: Thresholds, granularity: int
) -> bool:
    """Try to swap a customer with its neighbours at higher depots, until one swap pays."""
    for other in model.neighbours[customer][1 : granularity + 1]:
        here, there = _depot_of(solution, customer), _depot_of(solution, other)
        if here < there and arc_distance(model, customer, other) <= thresholds.reach:
            _take_out(model, solution, customer)
            _take_out(model, solution, other)
            is_placed = _put_in(model, solution, customer, there)
            is_placed = is_placed and _put_in(model, solution, other, here)
            if _conclude(model, solution, is_placed, thresholds.gain):
                return True
    return False


@entry
def reassign(
    model: Model, solution: Solution, depots: np.ndarray, thresholds: Thresholds, granularity: int
) -> bool:
    """Make a pass of relocations between depots, and then one of swaps.

    Parameters
    ----------
    solution
        A complete plan, which is changed in place.
    depots
        The locations that have vehicles, int64 of shape (depots,).
    granularity
        How many of its nearest customers each customer may be swapped with.

    Returns
    -------
    bool
        Whether any move paid.
    """
    customers, is_improved = solution.customers[: solution.totals[0].num_customers], False
    for customer in customers:
        is_improved |= _move(model, solution, customer, depots, thresholds)
    for customer in customers:
        is_improved |= _exchange(model, solution, customer, thresholds, granularity)
    return is_improved
