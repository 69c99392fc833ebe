"""Putting unplanned customers back, each in its cheapest place."""

import numpy as np

from ..compiler.decorators import compiled, expanded, inline
from ..edits import assign, empty_route, splice
from ..model import Model
from ..rng import below, uniform
from ..solution import SKIPPED, Solution, can_open
from .insertion import NEW_ROUTE, Place, best_place

# The orders in which customers go back, each listed as often as it should be drawn.
RANDOM, HEAVY, FAR, NEAR, NARROW, EARLY, LATE, RICH = range(8)
_ORDERS = (*[RANDOM] * 4, *[HEAVY] * 4, FAR, FAR, NEAR, NARROW, NARROW, EARLY, LATE)
_NUM_UNTIMED_ORDERS = _ORDERS.index(NARROW)
RICH_RATE = 0.3  # with prizes, how often the highest go first


@inline
def _rank(model: Model, customer: int, order: int, rng: np.ndarray) -> float:
    site = model.sites[customer]
    if order == RICH:
        return -model.prizes[customer] * (1 + uniform(rng))
    if order == RANDOM:
        return uniform(rng)
    if order == HEAVY:
        return -(site.delivery + site.pickup)
    if order == FAR:
        return -site.remoteness
    if order == NEAR:
        return site.remoteness
    if order == NARROW:
        return site.due - site.earliest
    return site.earliest if order == EARLY else -site.due


@inline
def _sort_unplanned(model: Model, solution: Solution) -> None:
    order = _ORDERS[below(solution.rng, len(_ORDERS) if model.is_timed else _NUM_UNTIMED_ORDERS)]
    if model.has_prizes and uniform(solution.rng) < RICH_RATE:
        order = RICH
    customers, keys = solution.unplanned, solution.keys
    for position in range(solution.tally[0].num_unplanned):
        customer = customers[position]
        key = _rank(model, customer, order, solution.rng)
        while position > 0 and keys[position - 1] > key:
            customers[position], keys[position] = customers[position - 1], keys[position - 1]
            position -= 1
        customers[position], keys[position] = customer, key


@expanded
def insert(model: Model, solution: Solution, customer: int, place: Place) -> None:
    index, position = place.route, place.position
    if index == NEW_ROUTE:
        index, position = empty_route(solution), 1
        assign(model, solution, index, place.position)
    solution.incoming[0] = customer
    splice(model, solution, index, position, position, solution.incoming[:1])


@inline
def take_unplanned(solution: Solution, turn: int) -> int:
    """Take a customer off the unplanned list. The last one moves up in its place."""
    tally = solution.tally[0]
    customer, tally.num_unplanned = solution.unplanned[turn], tally.num_unplanned - 1
    solution.unplanned[turn] = solution.unplanned[tally.num_unplanned]
    return customer


@compiled
def open_route(model: Model, solution: Solution) -> None:
    """Start a route with an unplanned customer. It may pay once others join, if not at first."""
    tally, vehicle_type = solution.tally[0], below(solution.rng, len(model.vehicles))
    if can_open(model, solution, vehicle_type) and tally.num_unplanned:
        customer = take_unplanned(solution, below(solution.rng, tally.num_unplanned))
        insert(model, solution, customer, Place(0.0, NEW_ROUTE, vehicle_type))


@compiled
def recreate(
    model: Model, solution: Solution, ceiling: float, allowance: float, keenness: float
) -> None:
    """Insert the unplanned customers, leaving out any whose price would reach `ceiling`.

    Gives up, and leaves out the rest, as soon as the plan's price has risen by `allowance`. An
    optional customer is skipped if its price would reach `keenness` times its prize.
    """
    _sort_unplanned(model, solution)
    tally = solution.tally[0]
    waiting, tally.num_unplanned = solution.unplanned[: tally.num_unplanned], 0
    for customer in waiting:
        prize = model.prizes[customer] if model.has_prizes else np.inf
        limit = min(ceiling, allowance - tally.change, keenness * prize)
        place = best_place(model, solution, customer, limit)
        if place.price < limit:
            insert(model, solution, customer, place)
        elif prize < np.inf:
            solution.places[customer].route = SKIPPED
        else:
            solution.unplanned[tally.num_unplanned] = customer
            tally.num_unplanned += 1
            if allowance < np.inf:
                return
