"""This module moves a whole trip to another vehicle, which frees time without adding distance."""

import numpy as np

from .....instances.penalties import TIME
from ...compiler.decorators import compiled, copy, inline
from ...edits import empty_route, set_vehicle, splice
from ...model import Model
from ...requests import settle_requests
from ...rng import below, uniform
from ...scheduling.gaps import trip_release
from ...scheduling.scheduler import Scheduler
from ...segments import excess
from ...solution import Solution, can_open
from .pricing import (
    both,
    detour,
    pass_stop,
    rates_of,
    reload,
    set_out,
    travel_cost,
    way_out,
)
from .trials import update_gaps

SPARE_RATE = 0.5  # how often a trip goes to a spare vehicle, if there is one
TIE_NOISE = 1e-6  # relative: many places are equally good for a trip


@inline
def _reload_depot(scheduler: Scheduler, vehicle_type: int, preferred: int) -> int:
    """Return a depot at which a vehicle type may reload: the preferred one, or else any."""
    chosen = preferred
    for depot in scheduler.reload_depots:
        if not scheduler.can_reload[vehicle_type, chosen]:
            chosen = depot
    return chosen


@inline
def _trip_cost(
    model: Model, solution: Solution, scheduler: Scheduler, index: int, leg: int, trip: np.ndarray
) -> float:
    """Estimate what a trip costs after the one that a gap ends. `trip` starts with its depot."""
    vehicle_type, gap = solution.routes[index].vehicle, scheduler.gaps[index, leg]
    driver, stops = scheduler.drivers[vehicle_type], solution.stops[index]
    release = -np.inf
    for customer in trip[1:]:
        release = max(release, scheduler.orders[customer].release)
    way = way_out(scheduler, driver, stops[leg], trip[0])
    left = reload(model, driver, set_out(gap, trip_release(gap)), way.duration, trip[0], release)
    for place in range(1, len(trip)):
        arc = way_out(scheduler, driver, trip[place - 1], trip[place])
        left = pass_stop(model, left, arc.duration, trip[place], model.sites[trip[place]].service)
        way = both(way, arc)
    home = way_out(scheduler, driver, trip[-1], stops[leg + 1])
    warp = left.warp + excess(left.time + home.duration, gap.due) - gap.late
    added = detour(gap, way, home)
    return (
        travel_cost(rates_of(model, scheduler, vehicle_type), added)
        + solution.penalties[TIME] * warp
    )


@inline
def _random_trip(model: Model, solution: Solution, index: int) -> tuple[int, int]:
    """Return the positions of the depots before and after one of a route's trips."""
    stops, start = solution.stops[index], below(solution.rng, solution.routes[index].size + 1)
    while not model.sites[stops[start]].is_depot:
        start -= 1
    end = start + 1
    while not model.sites[stops[end]].is_depot:
        end += 1
    return start, end


@inline
def _best_place(
    model: Model, solution: Solution, scheduler: Scheduler, source: int, trip: np.ndarray
) -> tuple[int, int]:
    """Return the other route that suits a trip best, or -1, and the position for its reload."""
    target, position, lowest = -1, 0, np.inf
    for index in range(solution.totals[0].num_routes):
        route, stops = solution.routes[index], solution.stops[index]
        if index == source or not (route.size and scheduler.drivers[route.vehicle].max_reloads):
            continue
        update_gaps(model, solution, scheduler, index)
        for leg in range(1, route.size + 1):
            if model.sites[stops[leg + 1]].is_depot:
                trip[0] = _reload_depot(scheduler, route.vehicle, stops[leg + 1])
                cost = _trip_cost(model, solution, scheduler, index, leg, trip)
                cost *= 1 + TIE_NOISE * uniform(solution.rng)
                if cost < lowest:
                    target, position, lowest = index, leg + 1, cost
    return target, position


@compiled
def relocate_trip(model: Model, solution: Solution, scheduler: Scheduler | None) -> None:
    """Move a trip of a ruined route to a spare vehicle, or to follow a trip of another route."""
    if scheduler is None:
        return
    settle_requests(model, solution, solution.requests)  # or half a shipment could rejoin its route
    source = solution.journal.touched[below(solution.rng, solution.totals[0].num_touched)]
    route, vehicle_type = solution.routes[source], solution.routes[source].vehicle
    if not route.size:
        return
    start, end = _random_trip(model, solution, source)
    trip = scheduler.path[: end - start]
    copy(solution.stops[source][start:end], trip)
    has_spare = len(trip) <= route.size and can_open(model, solution, vehicle_type)
    if has_spare and uniform(solution.rng) < SPARE_RATE:
        target = empty_route(solution)
        set_vehicle(model, solution, target, vehicle_type)
        splice(model, solution, target, 1, 1, trip[1:])
    else:
        target, position = _best_place(model, solution, scheduler, source, trip)
        if target < 0:
            return
        depot = solution.stops[target, position]
        trip[0] = _reload_depot(scheduler, solution.routes[target].vehicle, depot)
        splice(model, solution, target, position, position, trip)
    splice(model, solution, source, start + 1, end, trip[:0])
