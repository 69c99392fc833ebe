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
    rates_of,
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


class _Drive(NamedTuple):
    """A drive is how far a vehicle has come since the pickup, on leaving the origin of a gap."""

    leg: int
    origin: int  # the pickup itself, in the pickup's own gap
    added: Travel
    left: Progress
    peak: float  # the highest load with the shipment on board


@inline
def _drive_on(
    model: Model, solution: Solution, scheduler: Scheduler, pickup: _Pickup, drive: _Drive
) -> _Drive:
    """Return a drive after the next stop of the route, which must be a customer."""
    gaps, stop = scheduler.gaps[pickup.route], int64(solution.stops[pickup.route, drive.leg + 1])
    gap, following, added = gaps[drive.leg], gaps[drive.leg + 1], drive.added
    onward, stay = Travel(gap.distance, gap.duration), following.stay
    if drive.leg == pickup.leg:
        driver = scheduler.drivers[solution.routes[pickup.route].vehicle]
        onward = way_out(scheduler, driver, pickup.location, stop)
        stay = stay_at(model, scheduler, pickup.location, stop)
        added = detour(gap, pickup.into, onward)
    left = pass_stop(model, drive.left, onward.duration, stop, stay)
    peak = max(drive.peak, following.load + model.sites[pickup.location].pickup)
    return _Drive(drive.leg + 1, stop, added, left, peak)


@inline
def _scan_deliveries(
    model: Model, solution: Solution, scheduler: Scheduler, pickup: _Pickup, best: float
) -> float:
    """Drive on from a pickup to the end of its trip, and try the delivery in each gap."""
    index, location, penalties = pickup.route, pickup.location, solution.penalties
    vehicle_type, gaps = solution.routes[index].vehicle, scheduler.gaps[index]
    driver, rates = scheduler.drivers[vehicle_type], rates_of(model, scheduler, vehicle_type)
    delivery, first = scheduler.orders[location].partner, gaps[pickup.leg]
    load = first.load + model.sites[location].pickup
    drive = _Drive(pickup.leg, location, pickup.into, pickup.left, load)
    while True:
        leg, origin, before, left, peak = drive
        gap, after = gaps[leg], solution.stops[index, leg + 1]
        overload = excess(peak, model.vehicles[vehicle_type].capacity) - gap.excess_load
        cost, old_warp = pickup.base + penalties[LOAD] * max(overload, 0.0), gap.warp - first.warp
        warp = left.warp + excess(left.time, model.sites[delivery].latest) - old_warp - gap.late
        least = cost + penalties[TIME] * max(warp, 0.0)
        least_travel = travel_cost(rates, before) + scheduler.least_costs[leg]
        if leg > pickup.leg and least + least_travel >= best:
            return best
        into = way_in(scheduler, driver, origin, delivery)
        out_of = way_out(scheduler, driver, delivery, after)
        added = both(before, detour(gap, into, out_of))
        if least + travel_cost(rates, added) < best:
            stay = stay_at(model, scheduler, origin, delivery)
            done = pass_stop(model, left, into.duration, delivery, stay)
            warp = added_warp(scheduler, gap, done, out_of.duration, delivery, after) - old_warp
            cost += travel_cost(rates, added) + penalties[TIME] * max(warp, 0.0)
            if cost < best:
                start, reload = pickup.leg + 1, int64(NO_RELOAD)
                candidate = Candidate(cost, index, location, start, leg + 1, reload, False, added)
                best = consider(model, solution, scheduler, candidate, best)
        if model.sites[after].is_depot:
            return best
        drive = _drive_on(model, solution, scheduler, pickup, drive)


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
    driver, rates = scheduler.drivers[route.vehicle], rates_of(model, scheduler, route.vehicle)
    delivery = scheduler.orders[pickup].partner
    release = max(scheduler.orders[pickup].release, scheduler.orders[delivery].release)
    direct, is_bounded = way_out(scheduler, driver, pickup, delivery), False
    for leg in range(route.size + 1):
        gap, before, after = gaps[leg], stops[leg], stops[leg + 1]
        into = way_in(scheduler, driver, before, pickup)
        out_of = way_out(scheduler, driver, pickup, after)
        adjacent = detour(gap, both(into, direct), way_out(scheduler, driver, delivery, after))
        travel = min(travel_cost(rates, detour(gap, into, out_of)), travel_cost(rates, adjacent))
        if base + travel >= best:
            continue
        left = set_out(gap, max(trip_release(gap), release))
        stay = stay_at(model, scheduler, before, pickup)
        left = pass_stop(model, left, into.duration, pickup, stay)
        shortest = min(out_of.duration, adjacent.duration + gap.duration - into.duration)
        warp = added_warp(scheduler, gap, left, shortest, after, after)
        if base + travel + solution.penalties[TIME] * max(warp, 0.0) >= best:
            continue
        if not is_bounded:
            _bound_deliveries(solution, scheduler, index, delivery, rates)
            is_bounded = True
        placed = _Pickup(index, pickup, leg, base, into, left)
        best = _scan_deliveries(model, solution, scheduler, placed, best)
    return best
