"""A walk among single routes, in search of those that set partitioning would pay for.

A step changes one route and packs one load, and what it finds is kept whatever becomes of the plan.
So where packing is dear, this finds far more good routes than annealing does.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.routes import Routes
from ..compiler.decorators import compiled, entry, inline
from ..edits import assign, commit, splice, undo
from ..lns.insertion import NEW_ROUTE, Place, best_in_route
from ..lns.ruin import reverse_route
from ..model import Model
from ..rng import below, uniform
from ..route_buffer import RouteBuffer, gather
from ..rules.hooks import settle
from ..rules.loading import is_worth_reversing, redraw_hopes
from ..solution import Solution, customers_of

STEPS = 25  # from each route
MAX_REMOVED, MAX_INSERTED = 2, 3
CANDIDATES = 16  # the customers nearest to one on the route


class Prices(NamedTuple):
    """The duals of set partitioning. A route's reduced cost is its cost less what it is paid."""

    customers: np.ndarray  # by location
    vehicles: np.ndarray  # by type
    temperature: float


@inline
def _reduced_cost(solution: Solution, prices: Prices) -> float:
    reduced = solution.routes[0].cost - prices.vehicles[solution.routes[0].vehicle]
    for customer in customers_of(solution, 0):
        reduced -= prices.customers[customer]
    return reduced


@inline
def _serves(customers: np.ndarray, customer: int) -> bool:
    found = False
    for other in customers:
        found |= other == customer
    return found


@compiled
def _insert_one(
    model: Model, solution: Solution, prices: Prices, removed: int, limit: float
) -> bool:
    """Add the near customer that lowers the reduced cost most, if by more than minus `limit`."""
    customers, chosen, position = customers_of(solution, 0), 0, 0
    for customer in model.neighbours[customers[below(solution.rng, len(customers))]][:CANDIDATES]:
        if customer != removed and not _serves(customers, customer):
            pay = prices.customers[customer] - prices.temperature * uniform(solution.rng)
            place = best_in_route(model, solution, customer, 0, Place(limit + pay, NEW_ROUTE, 0))
            if place.route != NEW_ROUTE:
                limit, chosen, position = place.price - pay, customer, place.position
    if position:
        solution.incoming[0] = chosen
        splice(model, solution, 0, position, position, solution.incoming[:1])
    return position > 0


@compiled
def _step(model: Model, solution: Solution, prices: Prices) -> bool:
    route, rng, removed = solution.routes[0], solution.rng, -1
    threshold = -prices.temperature * math.log(1.0 - uniform(rng))
    redraw_hopes(solution, solution.loader)
    for _ in range(min(below(rng, MAX_REMOVED + 1), route.size - 1)):
        position = 1 + below(rng, route.size)
        removed = solution.stops[0, position] if below(rng, 2) else removed
        splice(model, solution, 0, position, position + 1, solution.incoming[:0])
    if is_worth_reversing(model, solution, solution.loader):
        reverse_route(model, solution, 0)
    for _ in range(MAX_INSERTED):
        reduced = _reduced_cost(solution, prices)
        is_enough = reduced < threshold and solution.tally[0].num_touched and below(rng, 2)
        if is_enough or not _insert_one(
            model, solution, prices, removed, max(threshold - reduced, 0)
        ):
            break
    is_hopeful = solution.tally[0].num_touched and _reduced_cost(solution, prices) < threshold
    if is_hopeful and not route.broken and settle(model, solution, np.inf) and not route.broken:
        commit(solution)
        return True
    undo(solution)
    return False


@entry
def prospect(
    model: Model, solution: Solution, prices: Prices, seeds: Routes, route_buffer: RouteBuffer
) -> None:
    """Walk from each of the seeds. The draft must hold one route, and is left with any."""
    start = 0
    for size, vehicle in zip(seeds.sizes, seeds.vehicle_types):  # noqa: B905 (Numba has no `strict`)
        for position in range(size):
            solution.incoming[position] = seeds.stops[start + position]
        splice(model, solution, 0, 1, solution.routes[0].size + 1, solution.incoming[:0])
        assign(model, solution, 0, vehicle)
        splice(model, solution, 0, 1, 1, solution.incoming[:size])
        commit(solution)
        for _ in range(STEPS):
            if _step(model, solution, prices):
                gather(model, solution, route_buffer, _reduced_cost(solution, prices))
        start += size
