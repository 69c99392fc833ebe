"""Finding the cheapest place for a customer.

Distance alone rules out most places. The other rules are asked only about those that remain.
"""

from typing import NamedTuple

import numpy as np

from .chance import uniform
from .charging import NO_ROUTE, Trial, toll
from .dimensions import extra_overload, least_extra_overload
from .draft import Draft, can_open, customers_of, head, tail, vehicle_of
from .jit import Record, compiled, expanded, inline, int64
from .loading import least_surcharge, surcharge, surcharge_alone
from .model import LOAD, ORDER, SPACE, TIME, Model
from .segments import (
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
from .supply import opening_cost

BLINK_RATE = 0.01  # how often a better place is overlooked, which varies the search
NEW_ROUTE = -1


class Place(NamedTuple):
    """Before `position` in a route; or in a `NEW_ROUTE`, whose vehicle type is `position`."""

    price: float
    route: int
    position: int


@compiled
def _driven_price(model: Model, draft: Draft, index: int, position: int, customer: int) -> float:
    """With one more customer, a route's price under the rules that have no joinable summary."""
    others = customers_of(draft, index)
    for offset, other in enumerate(others):
        draft.trial[offset + (offset + 1 >= position)] = other
    draft.trial[position - 1] = customer
    customers = draft.trial[: len(others) + 1]
    overload = extra_overload(model, draft.routes[index].vehicle, customers)
    cost = window_cost(model, draft.stops[index, 0], customers) if model.is_soft else 0.0
    return cost + draft.penalties[LOAD] * overload


@inline
def full_price(
    model: Model, draft: Draft, customer: int, index: int, position: int, limit: float
) -> float:
    """The price of an insertion under every rule. Costly ones are asked only below `limit`."""
    route = draft.routes[index]
    front = join(model, head(model, draft, index, position - 1), visit(model, customer))
    whole = join(model, front, tail(model, draft, index, position))
    new_price = price(model, draft.penalties, score(model, vehicle_of(model, route), whole))
    added = new_price + draft.penalties[SPACE] * route.shortfall - route.price
    if (model.is_soft or model.has_dimensions) and added < limit:
        added += _driven_price(model, draft, index, position, customer)
    if added < limit:
        added += surcharge(model, draft, draft.loader, index, position - 1, customer)
    trial = Trial(index, position, customer, int64(route.vehicle), whole.distance)
    return added + toll(model, draft, draft.charger, trial, whole, limit - added)


@inline
def _least_lateness(model: Model, origin: int, destination: int) -> float:
    """How late an arc makes a vehicle, whatever the rest of its route."""
    site = model.sites[origin]
    arrival = site.earliest + site.service + model.durations[origin, destination]
    return max(arrival - model.sites[destination].latest, 0.0)


@inline
def _floor(model: Model, draft: Draft, route: Record, site: Record) -> float:
    """The least that joining a route adds to its price, apart from the detour."""
    load = max(route.delivery + site.delivery, route.pickup + site.pickup)
    vehicle = vehicle_of(model, route)
    overload = max(excess(load, vehicle.capacity) - route.overload, 0.0)
    return draft.penalties[LOAD] * overload + vehicle.handling_cost * site.delivery


@compiled
def _extra_floor(model: Model, draft: Draft, customer: int, index: int) -> float:
    """What the extra load dimensions add to `_floor`."""
    route, others = draft.routes[index], customers_of(draft, index)
    draft.trial[0] = customer
    overload = least_extra_overload(model, route.vehicle, others, 0, 0, draft.trial[:1])
    return draft.penalties[LOAD] * max(overload - route.extra_overload, 0.0)


@inline
def _scan_plain(
    model: Model, draft: Draft, customer: int, index: int, floor: float, best: Place
) -> Place:
    route, stops, legs = draft.routes[index], draft.stops[index], draft.legs[index]
    into, out_of = model.inbound[customer], model.distances[customer]
    rate = vehicle_of(model, route).distance_cost
    for leg in range(route.size + 1):
        added = floor + rate * (into[stops[leg]] + out_of[stops[leg + 1]] - legs[leg])
        if added < best.price:
            added += surcharge(model, draft, draft.loader, index, leg, customer)
        if added < best.price and uniform(draft.rng) > BLINK_RATE:
            best = Place(added, index, leg + 1)
    return best


@inline
def _least_breach(model: Model, draft: Draft, before: int, customer: int, after: int) -> float:
    """The least that two new arcs cost in penalties, in a route that is on time and in order."""
    lateness = _least_lateness(model, before, customer) + _least_lateness(model, customer, after)
    sites = model.sites
    is_wrong = model.has_backhauls and (
        is_misordered(sites[before], sites[customer]) | is_misordered(sites[customer], sites[after])
    )
    return draft.penalties[TIME] * lateness + draft.penalties[ORDER] * is_wrong


@inline
def _scan_in_full(
    model: Model, draft: Draft, customer: int, index: int, floor: float, best: Place
) -> Place:
    route, stops, legs = draft.routes[index], draft.stops[index], draft.legs[index]
    into, out_of = model.inbound[customer], model.distances[customer]
    rate = vehicle_of(model, route).distance_cost
    is_sound = not route.broken & (1 << TIME | 1 << ORDER)
    for leg in range(route.size + 1):
        before, after = stops[leg], stops[leg + 1]
        added = floor + rate * (into[before] + out_of[after] - legs[leg])
        if added >= best.price:
            continue
        if is_sound and added + _least_breach(model, draft, before, customer, after) >= best.price:
            continue
        added = full_price(model, draft, customer, index, leg + 1, best.price)
        if added < best.price and uniform(draft.rng) > BLINK_RATE:
            best = Place(added, index, leg + 1)
    return best


@compiled
def _price_alone(model: Model, draft: Draft, customer: int, kind: int) -> float:
    vehicle = model.vehicles[kind]
    front = join(model, recall(draft.heads[vehicle.depot]), visit(model, customer))
    whole = join(model, front, recall(draft.tails[vehicle.depot]))
    arrival = model.sites[vehicle.depot].earliest + model.durations[vehicle.depot, customer]
    extra = miss_cost(model, model.sites[customer], arrival)
    if model.has_dimensions:
        draft.trial[0] = customer
        extra += draft.penalties[LOAD] * extra_overload(model, kind, draft.trial[:1])
    extra += surcharge_alone(draft, draft.loader, kind, model.sites[customer], customer)
    trial = Trial(int64(NO_ROUTE), int64(1), customer, kind, whole.distance)
    extra += toll(model, draft, draft.charger, trial, whole, np.inf)
    extra += opening_cost(model, draft, draft.trunk, vehicle.depot)
    return price(model, draft.penalties, score(model, vehicle, whole)) + extra


@inline
def best_new_route(model: Model, draft: Draft, customer: int, best: Place) -> Place:
    for kind, vehicle in enumerate(model.vehicles):
        trip = model.inbound[customer, vehicle.depot] + model.distances[customer, vehicle.depot]
        cost = vehicle.fixed_cost + vehicle.distance_cost * trip
        if (cost < best.price or model.is_exact) and can_open(model, draft, kind):
            added = _price_alone(model, draft, customer, kind)
            if added < best.price:
                best = Place(added, NEW_ROUTE, kind)
    return best


@inline
def best_in_route(model: Model, draft: Draft, customer: int, index: int, best: Place) -> Place:
    """A customer's cheapest place in a route that is not empty, or `best` if that is cheaper."""
    route = draft.routes[np.uint32(index)]
    floor = _floor(model, draft, route, model.sites[customer]) - route.curable
    if floor + least_surcharge(model, draft, draft.loader, route, customer) >= best.price:
        return best
    if model.is_plain:
        return _scan_plain(model, draft, customer, index, floor, best)
    if model.has_dimensions:
        floor += _extra_floor(model, draft, customer, index)
    return _scan_in_full(model, draft, customer, index, floor, best)


@expanded
def best_place(model: Model, draft: Draft, customer: int, limit: float) -> Place:
    """The cheapest place for a customer. Its price is `limit` if there is none below that."""
    best, tally = Place(limit, NEW_ROUTE, 0), draft.tally[0]
    # The routes just ruined come first, because a good place found early prunes the rest.
    for turn in range(-tally.num_touched, tally.num_routes):
        index = int64(draft.journal.touched[-1 - turn]) if turn < 0 else turn
        route = draft.routes[np.uint32(index)]
        if route.size and not (turn >= 0 and route.is_touched):
            best = best_in_route(model, draft, customer, index, best)
    return best_new_route(model, draft, customer, best)
