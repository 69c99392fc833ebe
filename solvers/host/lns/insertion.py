"""This module finds a customer's cheapest insertion, with SISR's blinks.

Distance alone rules out most positions. The other rules are asked only about those that remain.
"""

from typing import NamedTuple

import numpy as np

from ....instances.penalties import LOAD, ORDER, TIME
from ..compiler.decorators import compiled, inline, int64
from ..model import Model, Site, arc_distance, arc_duration, distances_at, inbound_distance
from ..rng import uniform
from ..rules import hooks
from ..segments import excess, is_misordered, join, penalised_cost, read_segment, score, visit
from ..solution import Route, Solution, can_open, head, is_plain, is_scheduled, tail, vehicle_of
from .scheduled.insertion import cheapest_new_route, scan_route

NEW_ROUTE = -1
# Few positions of a scan are ever its best so far, so only this multiple of the blink rate of the
# plain scans draws blinks at all.
BLINKS = 3


class Insertion(NamedTuple):
    """An insertion goes before `position` in a route, or opens a `NEW_ROUTE`.

    For a new route, `position` is the vehicle type. In a scheduled route, the scheduler's best
    choice takes its place.
    """

    cost: float  # the rise in the penalised cost
    route: int
    position: int


class Legs(NamedTuple):
    """These are the legs of a route from `start` up to `end`. Leg 0 leaves the depot."""

    route: int
    start: int
    end: int


@compiled
def insertion_cost(
    model: Model, solution: Solution, customer: int, index: int, position: int, limit: float
) -> float:
    """Return the cost of one insertion under every rule. It is exact only below `limit`."""
    route = solution.routes[index]
    front = join(model, head(model, solution, index, position - 1), visit(model, customer))
    whole = join(model, front, tail(model, solution, index, position))
    cost = penalised_cost(model, solution.penalties, score(vehicle_of(model, route), whole))
    cost = cost + hooks.kept_penalty(solution, route) - route.penalised_cost
    return hooks.add_insertion_costs(model, solution, index, position, customer, whole, cost, limit)


@inline
def _least_lateness(model: Model, origin: int, destination: int) -> float:
    """Return how late an arc makes a vehicle, whatever the rest of its route."""
    site = model.sites[np.uint64(origin)]
    arrival = site.earliest + site.service + arc_duration(model, origin, destination)
    return max(arrival - model.sites[np.uint64(destination)].latest, 0.0)


@inline
def _load_cost(model: Model, solution: Solution, route: Route, site: Site) -> float:
    """Return the least that a customer's load adds to a route's penalised cost."""
    load = max(route.delivery + site.delivery, route.pickup + site.pickup)
    vehicle = vehicle_of(model, route)
    more_excess = max(excess(load, vehicle.capacity) - route.excess_load, 0.0)
    return solution.penalties[LOAD] * more_excess + vehicle.handling_cost * site.delivery


@inline
def _scan_plain(
    model: Model, solution: Solution, customer: int, span: Legs, base: float, best: Insertion
) -> Insertion:
    """Scan a route's positions when `base` and the detour give the cost of the cheap rules."""
    index, row = span.route, np.uint32(span.route)
    route, stops, legs = solution.routes[row], solution.stops[row], solution.legs[row]
    rate = vehicle_of(model, route).distance_cost
    into, out_of = distances_at(model, customer)
    for leg in range(np.uint32(span.start), np.uint32(span.end)):
        cost = base + rate * (into[stops[leg]] + out_of[stops[leg + 1]] - legs[leg])
        if cost < best.cost:
            cost += hooks.plain_insertion_cost(model, solution, index, leg + 1, customer)
        if cost < best.cost and uniform(solution.rng) > solution.sisr.blink_rate:
            best = Insertion(cost, index, leg + 1)
    return best


@inline
def _scan_without_blinks(
    model: Model, solution: Solution, customer: int, span: Legs, base: float, best: Insertion
) -> Insertion:
    """Scan a plain route with no blinks or costly rules, and so with no branch to mispredict."""
    row = np.uint32(span.route)
    stops, legs = solution.stops[row], solution.legs[row]
    into, out_of = distances_at(model, customer)
    lowest, chosen = np.inf, int64(0)
    for leg in range(np.uint32(span.start), np.uint32(span.end)):
        detour = into[stops[leg]] + out_of[stops[np.uint32(leg + 1)]] - legs[leg]
        chosen = int64(leg) if detour < lowest else chosen
        lowest = min(lowest, detour)
    cost = base + vehicle_of(model, solution.routes[row]).distance_cost * lowest
    return Insertion(cost, span.route, chosen + 1) if cost < best.cost else best


@inline
def _legs_in_order(route: Route, site: Site, span: Legs) -> Legs:
    """Narrow some legs down to those where a customer keeps the linehauls before the backhauls."""
    turn = route.size - route.num_backhauls
    start = max(span.start, turn * site.is_backhaul)
    return Legs(span.route, start, span.end if site.is_backhaul else min(span.end, turn + 1))


@inline
def _least_penalty(
    model: Model, solution: Solution, before: int, customer: int, after: int
) -> float:
    """Return the least penalty for two new arcs, in a route that is on time and in order."""
    lateness = _least_lateness(model, before, customer) + _least_lateness(model, customer, after)
    sites = model.sites
    is_wrong = model.has_backhauls and (
        is_misordered(sites[before], sites[customer]) | is_misordered(sites[customer], sites[after])
    )
    return solution.penalties[TIME] * lateness + solution.penalties[ORDER] * is_wrong


@inline
def _scan_in_full(
    model: Model, solution: Solution, customer: int, span: Legs, base: float, best: Insertion
) -> Insertion:
    """Scan a route's positions when `base` and the detour only bound the cost from below."""
    index, row = span.route, np.uint32(span.route)
    route, stops, legs = solution.routes[row], solution.stops[row], solution.legs[row]
    rate = vehicle_of(model, route).distance_cost
    is_on_schedule = not route.violated & (1 << TIME | 1 << ORDER)
    into, out_of = distances_at(model, customer)
    site, time_penalty = model.sites[np.uint64(customer)], solution.penalties[TIME]
    ready, latest = site.earliest + site.service, site.latest
    for leg in range(np.uint32(span.start), np.uint32(span.end)):
        before, after = stops[leg], stops[leg + 1]
        bound = base + rate * (into[before] + out_of[after] - legs[leg])
        if bound >= best.cost:
            continue
        if is_on_schedule:
            # Most positions are late even with no travel, whose times are slow to look up.
            left, right = model.sites[before], model.sites[after]
            late = max(left.earliest + left.service - latest, ready - right.latest)
            if bound + time_penalty * late >= best.cost:
                continue
            bound += _least_penalty(model, solution, before, customer, after)
        if bound >= best.cost:
            continue
        cost = insertion_cost(model, solution, customer, index, leg + 1, best.cost)
        if cost < best.cost and uniform(solution.rng) > solution.sisr.blink_rate:
            best = Insertion(cost, index, leg + 1)
    return best


@compiled
def _new_route_cost(model: Model, solution: Solution, customer: int, vehicle_type: int) -> float:
    vehicle = model.vehicles[vehicle_type]
    front = join(model, read_segment(solution.heads[vehicle.depot]), visit(model, customer))
    whole = join(model, front, read_segment(solution.tails[vehicle.depot]))
    cheap = penalised_cost(model, solution.penalties, score(vehicle, whole))
    return cheap + hooks.new_route_cost(model, solution, customer, vehicle_type, whole)


@inline
def best_new_route(model: Model, solution: Solution, customer: int, best: Insertion) -> Insertion:
    """Return the cheapest new route for a customer alone, or `best` if that is cheaper."""
    if is_scheduled(solution.scheduler):
        cost, chosen = cheapest_new_route(model, solution, solution.scheduler, customer, best.cost)
        return Insertion(cost, NEW_ROUTE, chosen) if cost < best.cost else best
    for vehicle_type, vehicle in enumerate(model.vehicles):
        trip = inbound_distance(model, vehicle.depot, customer)
        trip += arc_distance(model, customer, vehicle.depot)
        bound = vehicle.fixed_cost + vehicle.distance_cost * trip
        if (bound < best.cost or model.is_exact) and can_open(model, solution, vehicle_type):
            cost = _new_route_cost(model, solution, customer, vehicle_type)
            if cost < best.cost:
                best = Insertion(cost, NEW_ROUTE, vehicle_type)
    return best


@inline
def has_room(solution: Solution, route: Route, site: Site, limit: float) -> bool:
    """Return whether a route is used, and a customer's delivery alone costs less than `limit`."""
    return solution.penalties[LOAD] * (site.delivery - route.room) < limit


@inline
def best_in_legs(
    model: Model, solution: Solution, customer: int, span: Legs, best: Insertion
) -> Insertion:
    """Return a customer's cheapest insertion in some legs, or `best` if that is cheaper."""
    route, site = solution.routes[np.uint32(span.route)], model.sites[np.uint64(customer)]
    base = _load_cost(model, solution, route, site) - route.reducible_cost
    if base + hooks.insertion_bound(model, solution, route, customer) >= best.cost:
        return best
    base = hooks.add_route_insertion_costs(model, solution, span.route, customer, base)
    if not is_plain(model, route):
        return _scan_in_full(model, solution, customer, span, base, best)
    if model.is_plain_in_order:
        span = _legs_in_order(route, site, span)
    if model.has_cheap_rules and uniform(solution.rng) > BLINKS * solution.sisr.blink_rate:
        return _scan_without_blinks(model, solution, customer, span, base, best)
    return _scan_plain(model, solution, customer, span, base, best)


@inline
def best_in_route(
    model: Model, solution: Solution, customer: int, index: int, best: Insertion
) -> Insertion:
    """Return a customer's cheapest insertion in a used route, or `best` if that is cheaper."""
    if is_scheduled(solution.scheduler):
        cost = scan_route(model, solution, solution.scheduler, index, customer, best.cost)
        return Insertion(cost, index, int64(0)) if cost < best.cost else best
    span = Legs(index, int64(0), solution.routes[np.uint32(index)].size + 1)
    return best_in_legs(model, solution, customer, span, best)


@inline
def _next_with_room(solution: Solution, site: Site, start: int, limit: float) -> int:
    """Return the first untouched route from `start` on that has room, or the number of routes."""
    end = solution.totals[0].num_routes
    for index in range(start, end):
        route = solution.routes[np.uint32(index)]
        if has_room(solution, route, site, limit) & (not route.is_touched):
            return index
    return end


@compiled
def best_insertion(model: Model, solution: Solution, customer: int, limit: float) -> Insertion:
    """Return a customer's cheapest insertion. Its cost is `limit` if there is none below that."""
    best, totals = Insertion(limit, NEW_ROUTE, int64(0)), solution.totals[0]
    # The routes just ruined come first, because a good insertion found early prunes the rest.
    site, rank = model.sites[np.uint64(customer)], -totals.num_touched
    while rank < totals.num_routes:
        index = int64(solution.journal.touched[np.uint32(-1 - rank)]) if rank < 0 else rank
        if rank >= 0:
            rank = index = _next_with_room(solution, site, rank, best.cost)
        if rank < totals.num_routes and solution.routes[np.uint32(index)].size:
            best = best_in_route(model, solution, customer, index, best)
        rank += 1
    return best_new_route(model, solution, customer, best)
