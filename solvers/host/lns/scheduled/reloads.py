"""This module drops or moves the reloads that do not pay, and moves whole trips."""

import numpy as np

from .....instances.penalties import TIME
from ...compiler.decorators import compiled, copy, inline, int64
from ...edits import empty_route, set_vehicle, splice
from ...model import Model
from ...rng import below, uniform
from ...scheduling.gaps import trip_release
from ...scheduling.scheduler import Scheduler
from ...segments import excess
from ...solution import Solution, can_open, path_of
from .pricing import (
    both,
    detour,
    pass_stop,
    rates_of,
    reload,
    set_out,
    travel_cost,
    way_in,
    way_out,
)
from .trials import path_cost, update_gaps

SPARE_RATE = 0.5  # how often a trip goes to a spare vehicle, if there is one
TIE_NOISE = 1e-6  # relative: many places are equally good for a trip


@inline
def _replacement_cost(
    model: Model, solution: Solution, scheduler: Scheduler, index: int, position: int, depot: int
) -> float:
    """Return a route's penalised cost with a reload moved to a depot, or for -1 without it."""
    count = 0
    for place, stop in enumerate(path_of(solution, index)):
        scheduler.path[count] = depot if place == position else stop
        count += place != position or depot >= 0
    return path_cost(model, solution, scheduler, solution.routes[index].vehicle, count, 0.0)


@inline
def _reconsider_reload(
    model: Model, solution: Solution, scheduler: Scheduler, index: int, position: int
) -> None:
    """Drop a reload, or move it to another depot, if that lowers its route's penalised cost."""
    update_gaps(model, solution, scheduler, index)
    route, stops = solution.routes[index], solution.stops[index]
    vehicle, driver = model.vehicles[route.vehicle], scheduler.drivers[route.vehicle]
    last, first = scheduler.gaps[index, position - 1], scheduler.gaps[index, position]
    peak = max(last.peak_before + first.to_deliver, first.peak_after + last.collected)
    may_merge = not excess(peak, vehicle.capacity) or route.excess_stops
    best, lowest = int64(stops[position]), route.penalised_cost
    if may_merge:
        cost = _replacement_cost(model, solution, scheduler, index, position, -1)
        best, lowest = (-1, cost) if cost <= lowest else (best, lowest)
    for depot in scheduler.reload_depots:
        into = way_in(scheduler, driver, stops[position - 1], depot)
        way = both(into, way_out(scheduler, driver, depot, stops[position + 1]))
        is_promising = way.distance < last.distance + first.distance or route.violated
        if is_promising and depot != stops[position] and scheduler.can_reload[route.vehicle, depot]:
            cost = _replacement_cost(model, solution, scheduler, index, position, depot)
            best, lowest = (int64(depot), cost) if cost < lowest else (best, lowest)
    if best != stops[position]:
        solution.incoming[0] = max(best, 0)
        splice(
            model, solution, index, position, position + 1, solution.incoming[: int64(best >= 0)]
        )


@compiled
def reconsider_reloads(model: Model, solution: Solution, scheduler: Scheduler | None) -> None:
    """Drop or move each reload of the touched routes, if that pays."""
    if scheduler is None:
        return
    for index in solution.journal.touched[: solution.totals[0].num_touched * model.has_reloads]:
        for position in range(solution.routes[index].size, 0, -1):
            if model.sites[solution.stops[index, position]].is_depot:
                _reconsider_reload(model, solution, scheduler, index, position)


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


@compiled
def relocate_trip(model: Model, solution: Solution, scheduler: Scheduler | None) -> None:
    """Move a trip of a ruined route to follow the trip of another route that suits it best."""
    if scheduler is None:
        return
    source = solution.journal.touched[below(solution.rng, solution.totals[0].num_touched)]
    stops, start = solution.stops[source], below(solution.rng, solution.routes[source].size + 1)
    while not model.sites[stops[start]].is_depot:
        start -= 1
    end = start + 1
    while not model.sites[stops[end]].is_depot:
        end += 1
    trip = scheduler.path[: end - start]
    copy(stops[start:end], trip)
    vehicle_type, size = solution.routes[source].vehicle, solution.routes[source].size
    if (
        0 < len(trip) - 1 < size
        and can_open(model, solution, vehicle_type)
        and uniform(solution.rng) < SPARE_RATE
    ):
        splice(model, solution, source, start + 1, end, trip[:0])
        spare = empty_route(solution)
        set_vehicle(model, solution, spare, vehicle_type)
        splice(model, solution, spare, 1, 1, trip[1:])
        return
    target, position, lowest = -1, 0, np.inf
    for index in range(solution.totals[0].num_routes if len(trip) > 1 else 0):
        route = solution.routes[index]
        if index == source or not (route.size and scheduler.drivers[route.vehicle].max_reloads):
            continue
        update_gaps(model, solution, scheduler, index)
        for leg in range(1, route.size + 1):
            if model.sites[solution.stops[index, leg + 1]].is_depot:
                trip[0] = _reload_depot(scheduler, route.vehicle, solution.stops[index, leg + 1])
                cost = _trip_cost(model, solution, scheduler, index, leg, trip)
                cost *= 1 + TIE_NOISE * uniform(solution.rng)
                if cost < lowest:
                    target, position, lowest = index, leg + 1, cost
    if target >= 0:
        trip[0] = _reload_depot(
            scheduler, solution.routes[target].vehicle, solution.stops[target, position]
        )
        splice(model, solution, source, start + 1, end, trip[:0])
        splice(model, solution, target, position, position, trip)
