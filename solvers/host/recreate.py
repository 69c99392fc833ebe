"""Putting unplanned customers back, each in its cheapest place."""

import numpy as np

from .chance import below, uniform
from .draft import SKIPPED, Draft, can_open
from .edits import assign, empty_route, splice
from .insertion import NEW_ROUTE, Place, best_place
from .jit import compiled, expanded, inline
from .model import Model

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
def _sort_unplanned(model: Model, draft: Draft) -> None:
    order = _ORDERS[below(draft.rng, len(_ORDERS) if model.is_timed else _NUM_UNTIMED_ORDERS)]
    if model.has_prizes and uniform(draft.rng) < RICH_RATE:
        order = RICH
    customers, keys = draft.unplanned, draft.keys
    for position in range(draft.tally[0].num_unplanned):
        customer = customers[position]
        key = _rank(model, customer, order, draft.rng)
        while position > 0 and keys[position - 1] > key:
            customers[position], keys[position] = customers[position - 1], keys[position - 1]
            position -= 1
        customers[position], keys[position] = customer, key


@expanded
def insert(model: Model, draft: Draft, customer: int, place: Place) -> None:
    index, position = place.route, place.position
    if index == NEW_ROUTE:
        index, position = empty_route(draft), 1
        assign(model, draft, index, place.position)
    draft.incoming[0] = customer
    splice(model, draft, index, position, position, draft.incoming[:1])


@inline
def take_unplanned(draft: Draft, turn: int) -> int:
    """Take a customer off the unplanned list. The last one moves up in its place."""
    tally = draft.tally[0]
    customer, tally.num_unplanned = draft.unplanned[turn], tally.num_unplanned - 1
    draft.unplanned[turn] = draft.unplanned[tally.num_unplanned]
    return customer


@compiled
def open_route(model: Model, draft: Draft) -> None:
    """Start a route with an unplanned customer. It may pay once others join, if not at first."""
    tally, kind = draft.tally[0], below(draft.rng, len(model.vehicles))
    if can_open(model, draft, kind) and tally.num_unplanned:
        customer = take_unplanned(draft, below(draft.rng, tally.num_unplanned))
        insert(model, draft, customer, Place(0.0, NEW_ROUTE, kind))


@compiled
def recreate(model: Model, draft: Draft, ceiling: float, allowance: float, keenness: float) -> None:
    """Insert the unplanned customers, leaving out any whose price would reach `ceiling`.

    Gives up, and leaves out the rest, as soon as the plan's price has risen by `allowance`. An
    optional customer is skipped if its price would reach `keenness` times its prize.
    """
    _sort_unplanned(model, draft)
    tally = draft.tally[0]
    waiting, tally.num_unplanned = draft.unplanned[: tally.num_unplanned], 0
    for customer in waiting:
        prize = model.prizes[customer] if model.has_prizes else np.inf
        limit = min(ceiling, allowance - tally.change, keenness * prize)
        place = best_place(model, draft, customer, limit)
        if place.price < limit:
            insert(model, draft, customer, place)
        elif prize < np.inf:
            draft.places[customer].route = SKIPPED
        else:
            draft.unplanned[tally.num_unplanned] = customer
            tally.num_unplanned += 1
            if allowance < np.inf:
                return
