"""This module inserts a request together with a reload, which cuts a trip in two."""

from .....instances.penalties import LOAD, SPACE, TIME
from ...compiler.decorators import compiled, inline, int64
from ...model import Model, Site
from ...scheduling.scheduler import Gap, Scheduler
from ...segments import excess
from ...solution import Solution
from .pricing import (
    Travel,
    added_warp,
    both,
    detour,
    pass_stop,
    rates_of,
    reload,
    set_out,
    stay_at,
    travel_cost,
    way_in,
    way_out,
)
from .trials import Candidate, consider


@inline
def _split_excess(gap: Gap, site: Site, is_reload_first: bool, capacity: float) -> float:
    """Return the excess load of both trips, if a reload and a customer cut one at a gap."""
    first, second = gap.peak_before - gap.to_deliver, gap.peak_after - gap.collected
    if is_reload_first:
        second = max(gap.to_deliver + site.delivery, second + site.pickup)
    else:
        first = max(first + site.delivery, gap.collected + site.pickup)
    return excess(first, capacity) + excess(second, capacity)


@inline
def _split_warp(
    model: Model, solution: Solution, scheduler: Scheduler, gap: Gap, candidate: Candidate
) -> float:
    """Return the rise in time warp, if a reload and a customer cut a trip at a gap."""
    customer, depot, stops = candidate.customer, candidate.reload, solution.stops[candidate.route]
    before, after = stops[candidate.position - 1], stops[candidate.position]
    driver = scheduler.drivers[solution.routes[candidate.route].vehicle]
    release = scheduler.orders[customer].release
    one, two = (depot, customer) if candidate.is_reload_first else (customer, depot)
    first = way_in(scheduler, driver, before, one).duration
    second = way_out(scheduler, driver, one, two).duration
    if candidate.is_reload_first:
        left = set_out(gap, gap.release_before)
        left = reload(model, driver, left, first, depot, max(gap.release_after, release))
        left = pass_stop(model, left, second, customer, stay_at(model, scheduler, depot, customer))
    else:
        left = set_out(gap, max(gap.release_before, release))
        left = pass_stop(model, left, first, customer, stay_at(model, scheduler, before, customer))
        left = reload(model, driver, left, second, depot, gap.release_after)
    last = way_out(scheduler, driver, two, after).duration
    return added_warp(scheduler, gap, left, last, two, after)


@inline
def _added_travel(
    solution: Solution, scheduler: Scheduler, index: int, leg: int, stops: tuple[int, int, int]
) -> Travel:
    """Return the detour of three stops in a gap. Two that follow each other may be the same."""
    driver, (one, two, three) = scheduler.drivers[solution.routes[index].vehicle], stops
    inner = both(way_out(scheduler, driver, one, two), way_out(scheduler, driver, two, three))
    into = both(way_in(scheduler, driver, solution.stops[index, leg], one), inner)
    out_of = way_out(scheduler, driver, three, solution.stops[index, leg + 1])
    return detour(scheduler.gaps[index, leg], into, out_of)


@compiled
def try_new_trips(
    model: Model,
    solution: Solution,
    scheduler: Scheduler,
    index: int,
    leg: int,
    customer: int,
    base: float,
    best: float,
) -> float:
    """Try a request in a gap with a reload before or after it, and return the best cost so far.

    A shipment only gets a trip of its own.
    """
    route, gap, penalties = solution.routes[index], scheduler.gaps[index, leg], solution.penalties
    partner, capacity = scheduler.orders[customer].partner, model.vehicles[route.vehicle].capacity
    last, second = (partner, leg + 1) if partner >= 0 else (customer, int64(0))
    is_on_the_road = not leg and scheduler.drivers[route.vehicle].has_left
    is_start = model.sites[solution.stops[index, leg]].is_depot and not is_on_the_road
    is_end = model.sites[solution.stops[index, leg + 1]].is_depot
    cured = gap.excess_load if scheduler.has_exact_gaps else route.excess_load
    base -= penalties[LOAD] * cured + penalties[SPACE] * route.space_violation
    for depot in scheduler.reload_depots:
        for is_first in (True, False):
            is_empty, is_alone = (is_start, is_end) if is_first else (is_end, is_start)
            if (
                is_empty
                or (partner >= 0 and not is_alone)
                or not scheduler.can_reload[route.vehicle, depot]
            ):
                continue
            stops = (depot, customer, last) if is_first else (customer, last, depot)
            added = _added_travel(solution, scheduler, index, leg, stops)
            cost = base + travel_cost(rates_of(model, scheduler, route.vehicle), added)
            if partner < 0 and cost - penalties[TIME] * gap.late < best:
                bare = Candidate(cost, index, customer, leg + 1, second, depot, is_first, added)
                cost += penalties[LOAD] * _split_excess(
                    gap, model.sites[customer], is_first, capacity
                )
                cost += penalties[TIME] * _split_warp(model, solution, scheduler, gap, bare)
            if cost < best:
                candidate = Candidate(
                    cost, index, customer, leg + 1, second, depot, is_first, added
                )
                best = consider(model, solution, scheduler, candidate, best)
    return best
