"""SISR's recreate inserts the unassigned customers one by one, each where it is cheapest."""

import numpy as np

from ..compiler.decorators import compiled, expanded, inline, int64
from ..edits import empty_route, insert_customer, set_vehicle
from ..model import Model
from ..requests import next_alternative, settle_requests
from ..rng import below, uniform
from ..rules import hooks
from ..solution import SKIPPED, Solution, can_open, is_scheduled
from .granular import best_granular_insertion
from .groups import rechoose_members
from .insertion import NEW_ROUTE, Insertion, best_insertion
from .scheduled.reloads import reconsider_reloads
from .scheduled.trials import insert_request

# The orders in which customers go back, each listed as often as it should be drawn.
RANDOM, HEAVY, FAR, NEAR, NARROW, EARLY, LATE, PRIZE = range(8)
_ORDERS = (*[RANDOM] * 4, *[HEAVY] * 4, FAR, FAR, NEAR, NARROW, NARROW, EARLY, LATE)
_NUM_UNTIMED_ORDERS = _ORDERS.index(NARROW)
CAP_GROWTH = 4.0  # of the cost below which an insertion is looked for, from try to try
LAST_CAP = 10.0  # as a multiple of the first cap: the next try has none
PRIZE_ORDER_RATE = 0.3  # with prizes, how often the highest go first


@inline
def _rank(model: Model, customer: int, order: int, rng: np.ndarray) -> float:
    """Return a customer's key in one of the sort orders. The lowest goes first."""
    site = model.sites[customer]
    if order == PRIZE:
        return -model.prizes[customer] * (1 + uniform(rng))
    if order == RANDOM:
        return uniform(rng)
    if order == HEAVY:
        return -(site.delivery + site.pickup)
    if order == FAR:
        return -site.depot_distance
    if order == NEAR:
        return site.depot_distance
    if order == NARROW:
        return site.due - site.earliest
    return site.earliest if order == EARLY else -site.due


@inline
def _sort_unassigned(model: Model, solution: Solution) -> None:
    """Sort the unassigned customers in an order that is drawn at random."""
    order = _ORDERS[below(solution.rng, len(_ORDERS) if model.is_timed else _NUM_UNTIMED_ORDERS)]
    if model.has_prizes and uniform(solution.rng) < PRIZE_ORDER_RATE:
        order = PRIZE
    customers, keys = solution.unassigned, solution.keys
    for position in range(solution.totals[0].num_unassigned):
        customer = customers[position]
        key = _rank(model, customer, order, solution.rng)
        while position > 0 and keys[position - 1] > key:
            customers[position], keys[position] = customers[position - 1], keys[position - 1]
            position -= 1
        customers[position], keys[position] = customer, key


@expanded
def insert(model: Model, solution: Solution, customer: int, insertion: Insertion) -> None:
    """Make an insertion, opening a route if it says so."""
    index, position = insertion.route, insertion.position
    if index == NEW_ROUTE:
        index, position = empty_route(solution), 1
        set_vehicle(model, solution, index, insertion.position)
    if is_scheduled(solution.scheduler):
        insert_request(model, solution, solution.scheduler, index, customer)
    else:
        insert_customer(model, solution, index, position, customer)


@inline
def take_unassigned(solution: Solution, index: int) -> int:
    """Take the customer at an index off the unassigned list. The last one takes its place."""
    totals = solution.totals[0]
    customer, totals.num_unassigned = solution.unassigned[index], totals.num_unassigned - 1
    solution.unassigned[index] = solution.unassigned[totals.num_unassigned]
    return customer


@compiled
def open_route(model: Model, solution: Solution) -> None:
    """Start a route with an unassigned customer. It may pay once others join, if not at first."""
    settle_requests(model, solution, solution.requests)
    totals, vehicle_type = solution.totals[0], below(solution.rng, len(model.vehicles))
    if can_open(model, solution, vehicle_type) and totals.num_unassigned:
        customer = take_unassigned(solution, below(solution.rng, totals.num_unassigned))
        insert(model, solution, customer, Insertion(0.0, NEW_ROUTE, vehicle_type))


@inline
def _best_alternative(
    model: Model, solution: Solution, leader: int, limit: float
) -> tuple[int, Insertion]:
    """Return the request of a leader's group that is cheapest to insert, and its insertion."""
    chosen = member = leader
    best = Insertion(limit, NEW_ROUTE, int64(0))
    while True:
        if solution.totals[0].is_granular:
            found = best_granular_insertion(model, solution, member, best.cost)
        else:
            found = best_insertion(model, solution, member, best.cost)
        if found.cost < best.cost:
            chosen, best = member, found
        member = next_alternative(solution.requests, member)
        if member == leader:
            return chosen, best


@inline
def _best_under_rising_caps(
    model: Model, solution: Solution, leader: int, limit: float
) -> tuple[int, Insertion]:
    """Look first for cheap insertions only, where positions are costly to try, then for dearer."""
    first = model.first_insertion_cap
    cap = min(limit, first)
    while True:
        chosen, best = _best_alternative(model, solution, leader, cap)
        if best.cost < cap or cap == limit:
            return chosen, best
        cap = min(limit, CAP_GROWTH * cap) if cap < LAST_CAP * first else limit


@compiled
def recreate(
    model: Model, solution: Solution, ceiling: float, allowance: float, prize_factor: float
) -> None:
    """Insert the unassigned customers, leaving out any whose cost would reach `ceiling`.

    Gives up, and leaves out the rest, as soon as the penalised cost has risen by `allowance`. An
    optional customer is skipped if its cost would reach `prize_factor` times its prize.
    """
    settle_requests(model, solution, solution.requests)
    _sort_unassigned(model, solution)
    totals = solution.totals[0]
    waiting, totals.num_unassigned = solution.unassigned[: totals.num_unassigned], 0
    for customer in waiting:
        prize = model.prizes[customer] if model.has_prizes else np.inf
        is_forced = totals.forced_share > 0 and uniform(solution.rng) < totals.forced_share
        worth = np.inf if is_forced else prize_factor * prize
        limit = min(ceiling, allowance - totals.change, worth)
        chosen, insertion = _best_under_rising_caps(model, solution, customer, limit)
        cost, index, position = insertion
        if cost < limit and (
            prize == np.inf or hooks.allows(model, solution, chosen, index, position, limit - cost)
        ):
            insert(model, solution, chosen, insertion)
        elif prize < np.inf:
            solution.places[customer].route = SKIPPED
        else:
            solution.unassigned[totals.num_unassigned] = customer
            totals.num_unassigned += 1
            if allowance < np.inf:
                return
    reconsider_reloads(model, solution, solution.scheduler)
    rechoose_members(model, solution, solution.requests)
