"""This module tries a shipment's pickup in each gap, and its delivery in each from there on."""

from typing import NamedTuple

import numpy as np

from .....instances.penalties import LOAD, TIME
from ...compiler.decorators import compiled, inline, int64
from ...model import Model
from ...scheduling.gaps import trip_release
from ...scheduling.scheduler import NO_RELOAD, Scheduler
from ...segments import excess
from ...solution import Solution
from .pricing import (
    Progress,
    Travel,
    added_warp,
    both,
    detour,
    pass_stop,
    set_out,
    stay_at,
    travel_cost,
    way_in,
    way_out,
)
from .trials import Candidate, consider


class _Pickup(NamedTuple):
    """A pickup is a shipment's first stop, placed in one gap of a route."""

    route: int
    location: int
    leg: int
    base: float  # what the shipment costs in the route, wherever it goes
    into: Travel
    left: Progress


@inline
def _bound_deliveries(
    solution: Solution, scheduler: Scheduler, index: int, delivery: int, rates: Travel
) -> None:
    """Note for each gap the cheapest detour to a delivery from there on, in `least_costs`."""
    route, stops, gaps = solution.routes[index], solution.stops[index], scheduler.gaps[index]
    driver, least = scheduler.drivers[route.vehicle], np.inf
    scheduler.least_costs[route.size + 1] = least
    for leg in range(route.size, 0, -1):
        into = way_in(scheduler, driver, stops[leg], delivery)
        out_of = way_out(scheduler, driver, delivery, stops[leg + 1])
        least = min(least, travel_cost(rates, detour(gaps[leg], into, out_of)))
        scheduler.least_costs[leg] = least


@inline
def _scan_deliveries(
    model: Model, solution: Solution, scheduler: Scheduler, pickup: _Pickup, best: float
) -> float:
    """Drive on from a pickup to the end of its trip, and try the delivery in each gap."""
    index, origin, left = pickup.route, pickup.location, pickup.left
    route, stops, gaps = solution.routes[index], solution.stops[index], scheduler.gaps[index]
    vehicle, driver = model.vehicles[route.vehicle], scheduler.drivers[route.vehicle]
    rates, penalties = Travel(vehicle.distance_cost, driver.driving_cost), solution.penalties
    delivery, first = scheduler.orders[origin].partner, gaps[pickup.leg]
    latest, amount = model.sites[delivery].latest, model.sites[origin].pickup
    before, peak = pickup.into, 0.0  # the travel that is added up to the stop before the delivery
    for leg in range(pickup.leg, route.size + 1):
        gap, after = gaps[leg], stops[leg + 1]
        peak = max(peak, gap.load + amount)
        cost = pickup.base + penalties[LOAD] * max(
            excess(peak, vehicle.capacity) - gap.excess_load, 0.0
        )
        known_warp = gap.warp - first.warp
        least = cost + penalties[TIME] * max(
            left.warp + excess(left.time, latest) - known_warp - gap.late, 0.0
        )
        if (
            leg > pickup.leg
            and least + travel_cost(rates, before) + scheduler.least_costs[leg] >= best
        ):
            break
        into, out_of = (
            way_in(scheduler, driver, origin, delivery),
            way_out(scheduler, driver, delivery, after),
        )
        added = both(before, detour(gap, into, out_of))
        if least + travel_cost(rates, added) < best:
            done = pass_stop(
                model, left, into.duration, delivery, stay_at(model, scheduler, origin, delivery)
            )
            warp = added_warp(scheduler, gap, done, out_of.duration, delivery, after) - known_warp
            cost += travel_cost(rates, added) + penalties[TIME] * max(warp, 0.0)
            if cost < best:
                position, none = pickup.leg + 1, int64(NO_RELOAD)
                candidate = Candidate(
                    cost, index, pickup.location, position, leg + 1, none, False, added
                )
                best = consider(model, solution, scheduler, candidate, best)
        if model.sites[after].is_depot:
            break
        onward, stay = Travel(gap.distance, gap.duration), gaps[leg + 1].stay
        if leg == pickup.leg:
            onward, stay = (
                way_out(scheduler, driver, origin, after),
                stay_at(model, scheduler, origin, after),
            )
            before = detour(gap, pickup.into, onward)
        origin, left = int64(after), pass_stop(model, left, onward.duration, after, stay)
    return best


@compiled
def scan_shipment(
    model: Model,
    solution: Solution,
    scheduler: Scheduler,
    index: int,
    pickup: int,
    base: float,
    best: float,
) -> float:
    """Return the cost of a shipment's cheapest insertion in a route, or `best` if that is lower."""
    route, stops, gaps = solution.routes[index], solution.stops[index], scheduler.gaps[index]
    vehicle, driver = model.vehicles[route.vehicle], scheduler.drivers[route.vehicle]
    rates, delivery = (
        Travel(vehicle.distance_cost, driver.driving_cost),
        scheduler.orders[pickup].partner,
    )
    release = max(scheduler.orders[pickup].release, scheduler.orders[delivery].release)
    direct, is_bounded = way_out(scheduler, driver, pickup, delivery), False
    for leg in range(route.size + 1):
        gap, before, after = gaps[leg], stops[leg], stops[leg + 1]
        into, out_of = (
            way_in(scheduler, driver, before, pickup),
            way_out(scheduler, driver, pickup, after),
        )
        adjacent = detour(gap, both(into, direct), way_out(scheduler, driver, delivery, after))
        travel = min(travel_cost(rates, detour(gap, into, out_of)), travel_cost(rates, adjacent))
        if base + travel >= best:
            continue
        left = set_out(gap, max(trip_release(gap), release))
        left = pass_stop(
            model, left, into.duration, pickup, stay_at(model, scheduler, before, pickup)
        )
        shortest = min(out_of.duration, adjacent.duration + gap.duration - into.duration)
        warp = added_warp(scheduler, gap, left, shortest, after, after)
        if base + travel + solution.penalties[TIME] * max(warp, 0.0) >= best:
            continue
        if not is_bounded:
            _bound_deliveries(solution, scheduler, index, delivery, rates)
            is_bounded = True
        best = _scan_deliveries(
            model, solution, scheduler, _Pickup(index, pickup, leg, base, into, left), best
        )
    return best
