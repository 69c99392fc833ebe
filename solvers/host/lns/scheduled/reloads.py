"""This module adds a reload together with a request, and drops or moves those that do not pay."""

from .....instances.penalties import LOAD, SPACE, TIME
from ...compiler.decorators import compiled, inline, int64
from ...edits import splice
from ...model import Model
from ...scheduling.scheduler import Driver, Gap, Scheduler
from ...segments import excess
from ...solution import Solution, path_of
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
from .trials import Candidate, consider, path_cost, update_gaps


@inline
def _split_excess(model: Model, gap: Gap, candidate: Candidate, capacity: float) -> float:
    """Return the rise in excess load if a reload and a customer cut a trip at a gap."""
    site = model.sites[candidate.customer]
    first, second = gap.peak_before - gap.to_deliver, gap.peak_after - gap.collected
    if candidate.is_reload_first:
        second = max(gap.to_deliver + site.delivery, second + site.pickup)
    else:
        first = max(first + site.delivery, gap.collected + site.pickup)
    return excess(first, capacity) + excess(second, capacity) - gap.excess_load


@inline
def _reload(
    model: Model, driver: Driver, left: Progress, duration: float, depot: int, release: float
) -> Progress:
    """Return the progress after driving to a depot, reloading, and waiting for a release."""
    loaded = pass_stop(model, left, duration, depot, driver.reload_time)
    return Progress(max(loaded.time, release), loaded.warp)


@inline
def _split_warp(
    model: Model, solution: Solution, scheduler: Scheduler, gap: Gap, candidate: Candidate
) -> float:
    """Return the rise in time warp if a reload cuts a trip at a gap, with a customer beside it."""
    customer, depot, stops = candidate.customer, candidate.reload, solution.stops[candidate.route]
    before, after = stops[candidate.position - 1], stops[candidate.position]
    driver = scheduler.drivers[solution.routes[candidate.route].vehicle]
    release = scheduler.orders[customer].release
    one, two = (depot, customer) if candidate.is_reload_first else (customer, depot)
    first, second = (
        way_in(scheduler, driver, before, one).duration,
        way_out(scheduler, driver, one, two).duration,
    )
    if candidate.is_reload_first:
        left = set_out(gap, gap.release_before)
        left = _reload(model, driver, left, first, depot, max(gap.release_after, release))
        left = pass_stop(model, left, second, customer, stay_at(model, scheduler, depot, customer))
    else:
        left = set_out(gap, max(gap.release_before, release))
        left = pass_stop(model, left, first, customer, stay_at(model, scheduler, before, customer))
        left = _reload(model, driver, left, second, depot, gap.release_after)
    return added_warp(
        scheduler, gap, left, way_out(scheduler, driver, two, after).duration, two, after
    )


@inline
def _scan_side(
    model: Model, solution: Solution, scheduler: Scheduler, bare: Candidate, best: float
) -> float:
    """Try a request with a reload on one side of it, in each gap with no shipment on board.

    `bare` has the route, the request, the reload, and the cost that every position has. A shipment
    only gets a trip of its own.
    """
    index, customer, depot, is_first = bare.route, bare.customer, bare.reload, bare.is_reload_first
    route, stops, gaps = solution.routes[index], solution.stops[index], scheduler.gaps[index]
    vehicle, driver = model.vehicles[route.vehicle], scheduler.drivers[route.vehicle]
    rates, penalties = Travel(vehicle.distance_cost, driver.driving_cost), solution.penalties
    partner = scheduler.orders[customer].partner
    last = partner if partner >= 0 else customer
    head, tail = (depot, last) if is_first else (customer, depot)
    inner = (
        way_out(scheduler, driver, depot, customer)
        if is_first
        else way_out(scheduler, driver, last, depot)
    )
    inner = both(inner, way_out(scheduler, driver, customer, last))
    relief = penalties[LOAD] * route.excess_load
    for leg in range(route.size + 1):
        gap, before, after = gaps[leg], stops[leg], stops[leg + 1]
        into = both(way_in(scheduler, driver, before, head), inner)
        added = detour(gap, into, way_out(scheduler, driver, tail, after))
        cost = bare.cost + travel_cost(rates, added)
        if cost - relief - penalties[TIME] * gap.late >= best or gap.num_shipments:
            continue
        is_empty = model.sites[before if is_first else after].is_depot
        is_alone = model.sites[after if is_first else before].is_depot
        if is_empty or (partner >= 0 and not is_alone):
            continue
        second = (leg + 1) * (partner >= 0)
        candidate = Candidate(cost, index, customer, leg + 1, second, depot, is_first, added)
        if partner < 0:
            change = _split_excess(model, gap, candidate, vehicle.capacity)
            cost += (
                penalties[LOAD] * change
                if scheduler.has_exact_gaps
                else penalties[LOAD] * max(change + gap.excess_load, 0.0) - relief
            )
            cost += penalties[TIME] * _split_warp(model, solution, scheduler, gap, candidate)
        if cost < best:
            candidate = Candidate(cost, index, customer, leg + 1, second, depot, is_first, added)
            best = consider(model, solution, scheduler, candidate, best)
    return best


@compiled
def scan_new_trips(
    model: Model,
    solution: Solution,
    scheduler: Scheduler,
    index: int,
    customer: int,
    base: float,
    best: float,
) -> float:
    """Return the cost of a request's cheapest insertion with a new reload, or `best` if lower."""
    route, zero = solution.routes[index], int64(0)
    base -= solution.penalties[SPACE] * route.space_violation
    for depot in scheduler.reload_depots:
        for side in range(2 if scheduler.can_reload[route.vehicle, depot] else 0):
            bare = Candidate(
                base, index, customer, zero, zero, int64(depot), side == 0, Travel(0.0, 0.0)
            )
            best = _scan_side(model, solution, scheduler, bare, best)
    return best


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
