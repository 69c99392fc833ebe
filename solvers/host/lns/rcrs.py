"""Building routes one at a time by the RCRS criterion: residual capacity and radial surcharge.

It favours customers that leave room for the deliveries and pickups still to come, and those far
from the depot, which would be dear to serve last.
"""

from typing import NamedTuple

import numpy as np

from ....instances.penalties import FLEET
from ..compiler.decorators import compiled, entry, inline, int64
from ..model import Model
from ..rng import below
from ..solution import Solution, vehicle_of
from .insertion import NEW_ROUTE, Place, best_new_route, full_price
from .recreate import insert, take_unplanned


class Criterion(NamedTuple):
    capacity_weight: float  # a distance
    radial_weight: float


@inline
def _shares_left(model: Model, solution: Solution) -> tuple[float, float]:
    """Of all deliveries and of all pickups, the part that is unplanned."""
    delivery = pickup = deliveries = pickups = 0.0
    for customer in solution.customers[: solution.tally[0].num_customers]:
        site, is_left = model.sites[customer], solution.places[customer].route < 0
        deliveries, delivery = deliveries + site.delivery, delivery + is_left * site.delivery
        pickups, pickup = pickups + site.pickup, pickup + is_left * site.pickup
    return delivery and delivery / deliveries, pickup and pickup / pickups


@compiled
def _mean_peak(
    model: Model, solution: Solution, customer: int, place: Place, load: float, stride: int
) -> float:
    """With a customer in its place, the mean of a route's highest load so far.

    The route is walked from either end, which `load` is for. A leg weighs the distance walked.
    """
    stops, end = solution.stops[place.route], solution.routes[place.route].size + 2
    here, walked, weights, total, peak = int64(stops[0]), 0.0, 0.0, 0.0, 0.0
    for step in range(1, end + 1):
        at = step if stride > 0 else end - step
        stop = customer if at == place.position else int64(stops[at - (at > place.position)])
        walked += model.distances[here, stop] if stride > 0 else model.distances[stop, here]
        peak = max(peak, load)
        weights, total = weights + walked, total + walked * peak
        here, load = stop, load + stride * (model.sites[stop].pickup - model.sites[stop].delivery)
    return total and total / weights


@inline
def _crowding(
    model: Model, solution: Solution, customer: int, place: Place, shares: tuple[float, float]
) -> float:
    """How little room an insertion leaves for what is still to come; 0 if it leaves all."""
    route, site = solution.routes[place.route], model.sites[customer]
    outward = _mean_peak(model, solution, customer, place, route.delivery + site.delivery, 1)
    homeward = _mean_peak(model, solution, customer, place, route.pickup + site.pickup, -1)
    peak = shares[0] * outward + shares[1] * homeward
    return peak and peak / vehicle_of(model, route).capacity


@compiled
def _next_customer(
    model: Model, solution: Solution, criterion: Criterion, index: int
) -> tuple[int, Place]:
    """The turn of the best unplanned customer for a route and its place, or a turn of -1."""
    stops, distances, shares = solution.stops[index], model.distances, _shares_left(model, solution)
    ceiling = model.penalty_range[1, FLEET]  # only a broken rule costs so much
    chosen, best = -1, Place(np.inf, index, int64(0))
    for turn, customer in enumerate(solution.unplanned[: solution.tally[0].num_unplanned]):
        trip = distances[stops[0], customer] + distances[customer, stops[0]]
        for leg in range(solution.routes[index].size + 1):
            detour = distances[stops[leg], customer] + distances[customer, stops[leg + 1]]
            rank = detour - solution.legs[index, leg] - criterion.radial_weight * trip
            place = Place(rank, index, leg + 1)
            if rank < best.price:
                rank += criterion.capacity_weight * _crowding(
                    model, solution, customer, place, shares
                )
            if (
                rank < best.price
                and full_price(model, solution, customer, index, leg + 1, ceiling) < ceiling
            ):
                chosen, best = turn, Place(rank, index, leg + 1)
    return chosen, best


@entry
def construct(model: Model, solution: Solution, criterion: Criterion) -> None:
    """Fill routes from random first customers, until all are planned or no vehicle is left."""
    tally, nowhere = solution.tally[0], Place(np.inf, int64(NEW_ROUTE), int64(0))
    while tally.num_unplanned:
        turn = below(solution.rng, tally.num_unplanned)
        place = best_new_route(model, solution, solution.unplanned[turn], nowhere)
        if place.price == np.inf:
            return
        while turn >= 0:
            customer = take_unplanned(solution, turn)
            insert(model, solution, customer, place)
            turn, place = _next_customer(
                model, solution, criterion, solution.places[customer].route
            )
