"""This module builds routes one at a time by RCRS: residual capacity and radial surcharge.

The criterion favours customers that leave room for the deliveries and pickups still to come, and
those far from the depot, which would be dear to serve last.
"""

from typing import NamedTuple

import numpy as np

from ....instances.penalties import FLEET
from ..compiler.decorators import compiled, entry, inline, int64
from ..model import Model, arc_distance
from ..rng import below
from ..solution import Solution, vehicle_of
from .insertion import NEW_ROUTE, Insertion, best_new_route, insertion_cost
from .recreate import insert, take_unassigned


class Criterion(NamedTuple):
    """A criterion weighs the two terms of RCRS against the detour."""

    capacity_weight: float  # a distance
    radial_weight: float


@inline
def _shares_left(model: Model, solution: Solution) -> tuple[float, float]:
    """Return the unassigned share of all deliveries, and of all pickups."""
    delivery = pickup = deliveries = pickups = 0.0
    for customer in solution.customers[: solution.totals[0].num_customers]:
        site, is_left = model.sites[customer], solution.places[customer].route < 0
        deliveries, delivery = deliveries + site.delivery, delivery + is_left * site.delivery
        pickups, pickup = pickups + site.pickup, pickup + is_left * site.pickup
    return delivery and delivery / deliveries, pickup and pickup / pickups


@compiled
def _mean_peak(
    model: Model, solution: Solution, customer: int, insertion: Insertion, load: float, stride: int
) -> float:
    """Return the mean of a route's highest load so far, once a customer is inserted.

    The route is walked in the direction of `stride`, starting with `load`. Each leg is weighed by
    the distance walked.
    """
    stops, end = solution.stops[insertion.route], solution.routes[insertion.route].size + 2
    here, walked, weights, total, peak = int64(stops[0]), 0.0, 0.0, 0.0, 0.0
    for step in range(1, end + 1):
        at = step if stride > 0 else end - step
        stop = (
            customer if at == insertion.position else int64(stops[at - (at > insertion.position)])
        )
        walked += arc_distance(model, here, stop) if stride > 0 else arc_distance(model, stop, here)
        peak = max(peak, load)
        weights, total = weights + walked, total + walked * peak
        here, load = stop, load + stride * (model.sites[stop].pickup - model.sites[stop].delivery)
    return total and total / weights


@inline
def _capacity_used(
    model: Model,
    solution: Solution,
    customer: int,
    insertion: Insertion,
    shares: tuple[float, float],
) -> float:
    """Return how little room an insertion leaves for what is still to come; 0 if it leaves all."""
    route, site = solution.routes[insertion.route], model.sites[customer]
    outward = _mean_peak(model, solution, customer, insertion, route.delivery + site.delivery, 1)
    homeward = _mean_peak(model, solution, customer, insertion, route.pickup + site.pickup, -1)
    peak = shares[0] * outward + shares[1] * homeward
    return peak and peak / vehicle_of(model, route).capacity


@compiled
def _next_customer(
    model: Model, solution: Solution, criterion: Criterion, index: int
) -> tuple[int, Insertion]:
    """Return a route's best customer, as an index into the unassigned or -1, and its insertion."""
    stops, shares = solution.stops[index], _shares_left(model, solution)
    ceiling = model.penalty_range[1, FLEET]  # only a violated rule costs so much
    chosen, best = -1, Insertion(np.inf, index, int64(0))
    for rank, customer in enumerate(solution.unassigned[: solution.totals[0].num_unassigned]):
        trip = arc_distance(model, stops[0], customer) + arc_distance(model, customer, stops[0])
        for leg in range(solution.routes[index].size + 1):
            arcs = arc_distance(model, stops[leg], customer)
            arcs += arc_distance(model, customer, stops[leg + 1])
            value = arcs - solution.legs[index, leg] - criterion.radial_weight * trip
            if value < best.cost:
                insertion = Insertion(value, index, leg + 1)
                used = _capacity_used(model, solution, customer, insertion, shares)
                value += criterion.capacity_weight * used
            if (
                value < best.cost
                and insertion_cost(model, solution, customer, index, leg + 1, ceiling) < ceiling
            ):
                chosen, best = rank, Insertion(value, index, leg + 1)
    return chosen, best


@entry
def construct(model: Model, solution: Solution, criterion: Criterion) -> None:
    """Fill routes from random first customers, until all are assigned or no vehicle is left.

    Parameters
    ----------
    solution
        Is changed in place, and not committed.
    criterion
        The weights. That of capacity is a distance, and the radial one has no unit.
    """
    totals, nowhere = solution.totals[0], Insertion(np.inf, int64(NEW_ROUTE), int64(0))
    while totals.num_unassigned:
        rank = below(solution.rng, totals.num_unassigned)
        insertion = best_new_route(model, solution, solution.unassigned[rank], nowhere)
        if insertion.cost == np.inf:
            return
        while rank >= 0:
            customer = take_unassigned(solution, rank)
            insert(model, solution, customer, insertion)
            rank, insertion = _next_customer(
                model, solution, criterion, solution.places[customer].route
            )
