"""Granular insertion tries only the positions near a customer, however long the routes are.

It can miss a long leg that passes by, so some steps of the search still scan every route.
"""

import numpy as np

from ..compiler.decorators import compiled, inline, int64
from ..model import Model, distances_at
from ..solution import Solution, vehicle_of
from .insertion import NEW_ROUTE, Insertion, Legs, best_in_legs, best_new_route, has_room

SHORT_ROUTE = 12  # customers. A ruined route of up to so many is scanned whole.
GRANULARITY = 40  # neighbours, at most
LONG_LEG = 1.2  # in mean legs. Of a far neighbour's legs, only a longer one could be cheap enough.
# It pays from so many customers, and so many on a route: with only capacity, and with other rules.
MIN_CUSTOMERS, MIN_PLAIN_SIZE, MIN_SIZE = 100, 30, 8


@inline
def suits_granular(model: Model, solution: Solution) -> bool:
    """Return whether granular insertion is faster than a scan of every route."""
    totals = solution.totals[0]
    size = MIN_PLAIN_SIZE if model.is_plain | model.is_plain_in_order else MIN_SIZE
    return model.has_cheap_rules and totals.num_customers > max(
        MIN_CUSTOMERS, size * totals.num_used
    )


@inline
def _edited_legs(solution: Solution, index: int) -> Legs:
    """Return the legs of a touched route from its first edit to its last."""
    route = solution.routes[np.uint32(index)]
    is_long = route.size > SHORT_ROUTE
    return Legs(
        index, is_long * int64(route.kept_heads), route.size + 1 - is_long * route.kept_tails
    )


@inline
def _least_detour(model: Model, solution: Solution, customer: int, neighbour: int) -> float:
    """Return the distance that a customer adds just before or just after a neighbour."""
    near = np.uint32(neighbour)
    row, position = (
        np.uint32(solution.places[near].route),
        np.uint32(solution.places[near].position),
    )
    stops, legs, leg = solution.stops[row], solution.legs[row], np.uint32(position - 1)
    into, out_of = distances_at(model, customer)
    before = into[stops[leg]] + out_of[near] - legs[leg]
    return min(before, into[near] + out_of[stops[np.uint32(position + 1)]] - legs[position])


@compiled
def best_granular_insertion(
    model: Model, solution: Solution, customer: int, limit: float
) -> Insertion:
    """Return a customer's cheapest insertion where the step has edited, or beside a neighbour.

    Its cost is `limit` if there is none below that.
    """
    best, totals = Insertion(limit, NEW_ROUTE, int64(0)), solution.totals[0]
    site = model.sites[np.uint64(customer)]
    for index in solution.journal.touched[: totals.num_touched]:
        if has_room(solution, solution.routes[index], site, best.cost):
            best = best_in_legs(model, solution, customer, _edited_legs(solution, index), best)
    into, out_of = distances_at(model, customer)
    long_leg = LONG_LEG * totals.mean_leg
    for neighbour in model.neighbours[np.uint64(customer)][1 : 1 + GRANULARITY]:
        place = solution.places[neighbour]
        if place.route < 0:
            continue
        route = solution.routes[np.uint32(place.route)]
        rate = vehicle_of(model, route).distance_cost
        if rate * (into[neighbour] + out_of[neighbour] - long_leg) >= best.cost:
            break
        cost = rate * _least_detour(model, solution, customer, neighbour) - route.reducible_cost
        if (cost < best.cost) & has_room(solution, route, site, best.cost - max(cost, 0.0)):
            span = Legs(int64(place.route), place.position - 1, place.position + 1)
            best = best_in_legs(model, solution, customer, span, best)
    return best_new_route(model, solution, customer, best)
