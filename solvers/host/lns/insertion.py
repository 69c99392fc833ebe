"""Finding the cheapest place for a customer.

Distance alone rules out most places. The other rules are asked only about those that remain.
"""

from typing import NamedTuple

import numpy as np

from ....instances.penalties import LOAD, ORDER, SPACE, TIME
from ..compiler.decorators import Record, compiled, expanded, inline, int64
from ..model import Model
from ..rng import uniform
from ..rules.capacities import extra_overload, least_extra_overload
from ..rules.charging import NO_ROUTE, Trial, toll
from ..rules.first_echelon import opening_cost
from ..rules.loading import least_surcharge, surcharge, surcharge_alone
from ..segments import (
    excess,
    is_misordered,
    join,
    miss_cost,
    price,
    recall,
    score,
    visit,
    window_cost,
)
from ..solution import Solution, can_open, customers_of, head, tail, vehicle_of

BLINK_RATE = 0.01  # how often a better place is overlooked, which varies the search
NEW_ROUTE = -1


class Place(NamedTuple):
    """Before `position` in a route; or in a `NEW_ROUTE`, whose vehicle type is `position`."""

    price: float
    route: int
    position: int


@compiled
def _driven_price(
    model: Model, solution: Solution, index: int, position: int, customer: int
) -> float:
    """With one more customer, a route's price under the rules that have no joinable summary."""
    others = customers_of(solution, index)
    for offset, other in enumerate(others):
        solution.trial[offset + (offset + 1 >= position)] = other
    solution.trial[position - 1] = customer
    customers = solution.trial[: len(others) + 1]
    overload = extra_overload(model, solution.routes[index].vehicle, customers)
    cost = window_cost(model, solution.stops[index, 0], customers) if model.is_soft else 0.0
    return cost + solution.penalties[LOAD] * overload


@inline
def full_price(
    model: Model, solution: Solution, customer: int, index: int, position: int, limit: float
) -> float:
    """The price of an insertion under every rule. Costly ones are asked only below `limit`."""
    route = solution.routes[index]
    front = join(model, head(model, solution, index, position - 1), visit(model, customer))
    whole = join(model, front, tail(model, solution, index, position))
    new_price = price(model, solution.penalties, score(model, vehicle_of(model, route), whole))
    added = new_price + solution.penalties[SPACE] * route.shortfall - route.price
    if (model.is_soft or model.has_dimensions) and added < limit:
        added += _driven_price(model, solution, index, position, customer)
    if added < limit:
        added += surcharge(model, solution, solution.loader, index, position - 1, customer)
    trial = Trial(index, position, customer, int64(route.vehicle), whole.distance)
    return added + toll(model, solution, solution.charger, trial, whole, limit - added)


@inline
def _least_lateness(model: Model, origin: int, destination: int) -> float:
    """How late an arc makes a vehicle, whatever the rest of its route."""
    site = model.sites[origin]
    arrival = site.earliest + site.service + model.durations[origin, destination]
    return max(arrival - model.sites[destination].latest, 0.0)


@inline
def _floor(model: Model, solution: Solution, route: Record, site: Record) -> float:
    """The least that joining a route adds to its price, apart from the detour."""
    load = max(route.delivery + site.delivery, route.pickup + site.pickup)
    vehicle = vehicle_of(model, route)
    overload = max(excess(load, vehicle.capacity) - route.overload, 0.0)
    return solution.penalties[LOAD] * overload + vehicle.handling_cost * site.delivery


@compiled
def _extra_floor(model: Model, solution: Solution, customer: int, index: int) -> float:
    """What the extra load dimensions add to `_floor`."""
    route, others = solution.routes[index], customers_of(solution, index)
    solution.trial[0] = customer
    overload = least_extra_overload(model, route.vehicle, others, 0, 0, solution.trial[:1])
    return solution.penalties[LOAD] * max(overload - route.extra_overload, 0.0)


@inline
def _scan_plain(
    model: Model, solution: Solution, customer: int, index: int, floor: float, best: Place
) -> Place:
    route, stops, legs = solution.routes[index], solution.stops[index], solution.legs[index]
    into, out_of = model.inbound[customer], model.distances[customer]
    rate = vehicle_of(model, route).distance_cost
    for leg in range(route.size + 1):
        added = floor + rate * (into[stops[leg]] + out_of[stops[leg + 1]] - legs[leg])
        if added < best.price:
            added += surcharge(model, solution, solution.loader, index, leg, customer)
        if added < best.price and uniform(solution.rng) > BLINK_RATE:
            best = Place(added, index, leg + 1)
    return best


@inline
def _least_breach(
    model: Model, solution: Solution, before: int, customer: int, after: int
) -> float:
    """The least that two new arcs cost in penalties, in a route that is on time and in order."""
    lateness = _least_lateness(model, before, customer) + _least_lateness(model, customer, after)
    sites = model.sites
    is_wrong = model.has_backhauls and (
        is_misordered(sites[before], sites[customer]) | is_misordered(sites[customer], sites[after])
    )
    return solution.penalties[TIME] * lateness + solution.penalties[ORDER] * is_wrong


@inline
def _scan_in_full(
    model: Model, solution: Solution, customer: int, index: int, floor: float, best: Place
) -> Place:
    route, stops, legs = solution.routes[index], solution.stops[index], solution.legs[index]
    into, out_of = model.inbound[customer], model.distances[customer]
    rate = vehicle_of(model, route).distance_cost
    is_sound = not route.broken & (1 << TIME | 1 << ORDER)
    for leg in range(route.size + 1):
        before, after = stops[leg], stops[leg + 1]
        added = floor + rate * (into[before] + out_of[after] - legs[leg])
        if added >= best.price:
            continue
        if (
            is_sound
            and added + _least_breach(model, solution, before, customer, after) >= best.price
        ):
            continue
        added = full_price(model, solution, customer, index, leg + 1, best.price)
        if added < best.price and uniform(solution.rng) > BLINK_RATE:
            best = Place(added, index, leg + 1)
    return best


@compiled
def _price_alone(model: Model, solution: Solution, customer: int, vehicle_type: int) -> float:
    vehicle = model.vehicles[vehicle_type]
    front = join(model, recall(solution.heads[vehicle.depot]), visit(model, customer))
    whole = join(model, front, recall(solution.tails[vehicle.depot]))
    arrival = model.sites[vehicle.depot].earliest + model.durations[vehicle.depot, customer]
    extra = miss_cost(model, model.sites[customer], arrival)
    if model.has_dimensions:
        solution.trial[0] = customer
        extra += solution.penalties[LOAD] * extra_overload(model, vehicle_type, solution.trial[:1])
    extra += surcharge_alone(
        solution, solution.loader, vehicle_type, model.sites[customer], customer
    )
    trial = Trial(int64(NO_ROUTE), int64(1), customer, vehicle_type, whole.distance)
    extra += toll(model, solution, solution.charger, trial, whole, np.inf)
    extra += opening_cost(model, solution, solution.trunk, vehicle.depot)
    return price(model, solution.penalties, score(model, vehicle, whole)) + extra


@inline
def best_new_route(model: Model, solution: Solution, customer: int, best: Place) -> Place:
    for vehicle_type, vehicle in enumerate(model.vehicles):
        trip = model.inbound[customer, vehicle.depot] + model.distances[customer, vehicle.depot]
        cost = vehicle.fixed_cost + vehicle.distance_cost * trip
        if (cost < best.price or model.is_exact) and can_open(model, solution, vehicle_type):
            added = _price_alone(model, solution, customer, vehicle_type)
            if added < best.price:
                best = Place(added, NEW_ROUTE, vehicle_type)
    return best


@inline
def best_in_route(
    model: Model, solution: Solution, customer: int, index: int, best: Place
) -> Place:
    """A customer's cheapest place in a route that is not empty, or `best` if that is cheaper."""
    route = solution.routes[np.uint32(index)]
    floor = _floor(model, solution, route, model.sites[customer]) - route.curable
    if floor + least_surcharge(model, solution, solution.loader, route, customer) >= best.price:
        return best
    if model.is_plain:
        return _scan_plain(model, solution, customer, index, floor, best)
    if model.has_dimensions:
        floor += _extra_floor(model, solution, customer, index)
    return _scan_in_full(model, solution, customer, index, floor, best)


@expanded
def best_place(model: Model, solution: Solution, customer: int, limit: float) -> Place:
    """The cheapest place for a customer. Its price is `limit` if there is none below that."""
    best, tally = Place(limit, NEW_ROUTE, 0), solution.tally[0]
    # The routes just ruined come first, because a good place found early prunes the rest.
    for turn in range(-tally.num_touched, tally.num_routes):
        index = int64(solution.journal.touched[-1 - turn]) if turn < 0 else turn
        route = solution.routes[np.uint32(index)]
        if route.size and not (turn >= 0 and route.is_touched):
            best = best_in_route(model, solution, customer, index, best)
    return best_new_route(model, solution, customer, best)
