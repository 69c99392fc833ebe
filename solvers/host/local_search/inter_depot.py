"""Moves and exchanges of customers between depots, among those that pass a threshold.

Unlike the local search, they put a customer in its cheapest place at the other depot, and they find
the changes that only pay by way of the trucks.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..edits import commit, splice, undo
from ..lns.insertion import NEW_ROUTE, Place, best_in_route, best_new_route
from ..lns.recreate import insert
from ..model import Model
from ..rules.hooks import settle
from ..solution import Solution
from .descent import GRANULARITY


class Thresholds(NamedTuple):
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
    """Give a customer its cheapest place at a depot, and say whether there was one."""
    best = Place(np.inf, int64(NEW_ROUTE), int64(0))
    for index in range(solution.tally[0].num_routes):
        if solution.routes[index].size and solution.stops[index, 0] == depot:
            best = best_in_route(model, solution, customer, index, best)
    alone = best_new_route(model, solution, customer, best)
    if alone.route == NEW_ROUTE and model.vehicles[alone.position].depot == depot:
        best = alone
    if best.price < np.inf:
        insert(model, solution, customer, best)
    return best.price < np.inf


@compiled
def _conclude(model: Model, solution: Solution, is_complete: bool, gain: float) -> bool:
    """Keep the changes if they gain so much, and say whether they did."""
    if is_complete and settle(model, solution, -gain):
        commit(solution)
        return True
    undo(solution)
    return False


@compiled
def _move(
    model: Model, solution: Solution, customer: int, depots: np.ndarray, least: Thresholds
) -> bool:
    is_moved, reach = False, model.inbound[customer]
    for depot in depots:
        home = _depot_of(solution, customer)
        if depot != home and reach[home] >= least.ratio * reach[depot]:
            _take_out(model, solution, customer)
            is_moved |= _conclude(
                model, solution, _put_in(model, solution, customer, depot), least.gain
            )
    return is_moved


@compiled
def _exchange(model: Model, solution: Solution, customer: int, thresholds: Thresholds) -> bool:
    """Each pair is tried from the side of its lower depot only."""
    for other in model.neighbours[customer][1 : GRANULARITY + 1]:
        here, there = _depot_of(solution, customer), _depot_of(solution, other)
        if here < there and model.distances[customer, other] <= thresholds.reach:
            _take_out(model, solution, customer)
            _take_out(model, solution, other)
            is_placed = _put_in(model, solution, customer, there) and _put_in(
                model, solution, other, here
            )
            if _conclude(model, solution, is_placed, thresholds.gain):
                return True
    return False


@entry
def reassign(model: Model, solution: Solution, depots: np.ndarray, thresholds: Thresholds) -> bool:
    """A pass of moves and then one of exchanges in a complete plan. Says whether any paid."""
    customers, is_improved = solution.customers[: solution.tally[0].num_customers], False
    for customer in customers:
        is_improved |= _move(model, solution, customer, depots, thresholds)
    for customer in customers:
        is_improved |= _exchange(model, solution, customer, thresholds)
    return is_improved
