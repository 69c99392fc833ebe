"""Heuristic pricing anneals single routes, in search of those with a low reduced cost.

A step changes one route and packs one load, and what it finds is kept whatever becomes of the plan.
So where packing is dear, this finds far more good routes than annealing whole plans does.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.routes import Routes
from ..compiler.decorators import compiled, entry, inline
from ..edits import commit, confirm, set_vehicle, splice, undo
from ..lns.insertion import NEW_ROUTE, Insertion, best_in_route
from ..lns.ruin import reverse_route
from ..model import Model
from ..rng import below, uniform
from ..route_buffer import RouteBuffer, collect_routes
from ..rules import hooks
from ..solution import Solution, customers_of

STEPS = 25  # from each route
MAX_REMOVED, MAX_INSERTED = 2, 3
CANDIDATES = 16  # the customers nearest to one on the route


class Duals(NamedTuple):
    """The duals of set partitioning turn a route's cost into its reduced cost."""

    customers: np.ndarray  # by location
    vehicles: np.ndarray  # by type
    temperature: float


@inline
def _reduced_cost(solution: Solution, duals: Duals) -> float:
    reduced = solution.routes[0].cost - duals.vehicles[solution.routes[0].vehicle]
    for customer in customers_of(solution, 0):
        reduced -= duals.customers[customer]
    return reduced


@inline
def _serves(customers: np.ndarray, customer: int) -> bool:
    found = False
    for other in customers:
        found |= other == customer
    return found


@compiled
def _insert_one(model: Model, solution: Solution, duals: Duals, removed: int, limit: float) -> bool:
    """Add the near customer that changes the reduced cost least, if by less than `limit`."""
    customers, chosen, position = customers_of(solution, 0), 0, 0
    for customer in model.neighbours[customers[below(solution.rng, len(customers))]][:CANDIDATES]:
        if customer != removed and not _serves(customers, customer):
            dual = duals.customers[customer] - duals.temperature * uniform(solution.rng)
            insertion = best_in_route(
                model, solution, customer, 0, Insertion(limit + dual, NEW_ROUTE, 0)
            )
            if insertion.route != NEW_ROUTE:
                limit, chosen, position = insertion.cost - dual, customer, insertion.position
    if position:
        solution.incoming[0] = chosen
        splice(model, solution, 0, position, position, solution.incoming[:1])
    return position > 0


@compiled
def _step(model: Model, solution: Solution, duals: Duals) -> bool:
    """Remove and insert a few customers, and return whether the new route was accepted."""
    route, rng, removed = solution.routes[0], solution.rng, -1
    threshold = -duals.temperature * math.log(1.0 - uniform(rng))
    hooks.on_step(solution)
    for _ in range(min(below(rng, MAX_REMOVED + 1), route.size - 1)):
        position = 1 + below(rng, route.size)
        removed = solution.stops[0, position] if below(rng, 2) else removed
        splice(model, solution, 0, position, position + 1, solution.incoming[:0])
    if hooks.wants_reversal(model, solution):
        reverse_route(model, solution, 0)
    for _ in range(MAX_INSERTED):
        reduced = _reduced_cost(solution, duals)
        is_enough = reduced < threshold and solution.totals[0].num_touched and below(rng, 2)
        if is_enough or not _insert_one(
            model, solution, duals, removed, max(threshold - reduced, 0)
        ):
            break
    is_promising = solution.totals[0].num_touched and _reduced_cost(solution, duals) < threshold
    if (
        is_promising
        and not route.violated
        and confirm(model, solution, np.inf)
        and not route.violated
    ):
        commit(solution)
        return True
    undo(solution)
    return False


@entry
def search_columns(
    model: Model, solution: Solution, duals: Duals, seeds: Routes, route_buffer: RouteBuffer
) -> None:
    """Take `STEPS` steps from each of some routes, and collect every route that is accepted.

    Parameters
    ----------
    solution
        Must hold one route, and is left with any.
    duals
        By location and by vehicle type, in units of cost.
    seeds
        The routes to start from.
    route_buffer
        Receives the routes, with their reduced costs as priorities.
    """
    start = 0
    for size, vehicle in zip(seeds.sizes, seeds.vehicle_types):  # noqa: B905 (Numba has no `strict`)
        for position in range(size):
            solution.incoming[position] = seeds.stops[start + position]
        splice(model, solution, 0, 1, solution.routes[0].size + 1, solution.incoming[:0])
        set_vehicle(model, solution, 0, vehicle)
        splice(model, solution, 0, 1, 1, solution.incoming[:size])
        commit(solution)
        for _ in range(STEPS):
            if _step(model, solution, duals):
                collect_routes(model, solution, route_buffer, _reduced_cost(solution, duals))
        start += size
