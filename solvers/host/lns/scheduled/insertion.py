"""This module finds a request's cheapest insertion into a scheduled route.

The gaps price each position in constant time. Unless they are exact, that is only a bound, and the
route is scheduled again for each position that passes it.
"""

from .....instances.penalties import LOAD, STOPS, TIME
from ...compiler.decorators import compiled, inline, int64
from ...model import Model
from ...rules import hooks
from ...scheduling.commitments import move_cost
from ...scheduling.gaps import trip_release
from ...scheduling.scheduler import NO_RELOAD, Scheduler
from ...segments import excess
from ...solution import Solution, can_open
from .new_trips import try_new_trips
from .pricing import (
    Travel,
    added_warp,
    detour,
    pass_stop,
    rates_of,
    set_out,
    stay_at,
    travel_cost,
    way_in,
    way_out,
)
from .shipments import scan_shipment
from .trials import Candidate, consider, new_route_cost, update_gaps


@inline
def _added_excess(scheduler: Scheduler, index: int, vehicle_type: int, customer: int) -> float:
    """Return the least that a customer adds to a single trip's excess in the extra dimensions."""
    added = 0.0
    for dimension in range(1, len(scheduler.goods)):
        total, own = scheduler.route_goods[index, dimension], scheduler.goods[dimension, customer]
        limit = scheduler.limits[dimension, vehicle_type]
        added += excess(max(total.delivery + own.delivery, total.pickup + own.pickup), limit)
        added -= excess(max(total.delivery, total.pickup), limit)
    return added


@inline
def _scan_customer(
    model: Model,
    solution: Solution,
    scheduler: Scheduler,
    index: int,
    customer: int,
    base: float,
    best: float,
) -> float:
    """Try a single customer in each gap of a route, where it costs `base` and what the gap adds."""
    route, stops, gaps = solution.routes[index], solution.stops[index], scheduler.gaps[index]
    vehicle, driver = model.vehicles[route.vehicle], scheduler.drivers[route.vehicle]
    site, release = model.sites[customer], scheduler.orders[customer].release
    rates, summary = rates_of(model, scheduler, route.vehicle), scheduler.summaries[index]
    can_reload, relief = summary.num_reloads < driver.max_reloads, route.penalised_cost - route.cost
    more = 0.0 if summary.num_reloads else _added_excess(scheduler, index, route.vehicle, customer)
    for leg in range(route.size + 1):
        gap, before, after = gaps[leg], stops[leg], stops[leg + 1]
        into = way_in(scheduler, driver, before, customer)
        out_of = way_out(scheduler, driver, customer, after)
        added = detour(gap, into, out_of)
        cost = base + travel_cost(rates, added)
        if can_reload and not gap.num_shipments:
            # By the triangle inequality, a reload with the customer costs as much as either alone.
            least = max(cost, base + gap.reload_cost) - relief
            if least < best or not scheduler.is_metric:
                best = try_new_trips(model, solution, scheduler, index, leg, customer, base, best)
        cost += solution.penalties[LOAD] * more
        if cost >= best:
            continue
        peak = max(gap.peak_before + site.delivery, gap.peak_after + site.pickup)
        cost += solution.penalties[LOAD] * (excess(peak, vehicle.capacity) - gap.excess_load)
        if cost >= best:
            continue
        left = set_out(gap, max(trip_release(gap), release))
        stay = stay_at(model, scheduler, before, customer)
        left = pass_stop(model, left, into.duration, customer, stay)
        warp = added_warp(scheduler, gap, left, out_of.duration, customer, after)
        cost += solution.penalties[TIME] * max(warp, 0.0)
        if cost < best:
            candidate = Candidate(
                cost, index, customer, leg + 1, int64(0), int64(NO_RELOAD), False, added
            )
            best = consider(model, solution, scheduler, candidate, best)
    return best


@compiled
def scan_route(
    model: Model,
    solution: Solution,
    scheduler: Scheduler | None,
    index: int,
    customer: int,
    best: float,
) -> float:
    """Return the cost of a request's cheapest insertion in a used route, or `best` if lower.

    `customer` is its first stop. A cheaper insertion becomes the scheduler's best choice.
    """
    if scheduler is None:
        return best
    route, partner = solution.routes[index], scheduler.orders[customer].partner
    base = hooks.skill_penalty(model, solution, route.vehicle, customer) - route.reducible_cost
    base += move_cost(scheduler, route.vehicle, customer)
    if partner >= 0:
        base += hooks.skill_penalty(model, solution, route.vehicle, partner)
    if base >= best:
        return best
    update_gaps(model, solution, scheduler, index)
    driver, summary = scheduler.drivers[route.vehicle], scheduler.summaries[index]
    count = 2 if partner >= 0 else 1
    base += solution.penalties[STOPS] * min(
        max(summary.num_stops + count - driver.max_stops, 0), count
    )
    if base >= best:
        return best
    if partner < 0:
        return _scan_customer(model, solution, scheduler, index, customer, base, best)
    best = scan_shipment(model, solution, scheduler, index, customer, base, best)
    for leg in range(route.size + 1 if summary.num_reloads < driver.max_reloads else 0):
        if not scheduler.gaps[index, leg].num_shipments:
            best = try_new_trips(model, solution, scheduler, index, leg, customer, base, best)
    return best


@compiled
def cheapest_new_route(
    model: Model, solution: Solution, scheduler: Scheduler | None, customer: int, best: float
) -> tuple[float, int]:
    """Return the cost and vehicle type of a request's cheapest new route, if below `best`."""
    chosen = -1
    if scheduler is None:
        return best, chosen
    partner = scheduler.orders[customer].partner
    # A spare vehicle wins a tie with one more trip, which would use up another's time.
    margin = 1 + 1e-9 * model.has_reloads
    for vehicle_type, vehicle in enumerate(model.vehicles):
        if not can_open(model, solution, vehicle_type):
            continue
        driver = scheduler.drivers[vehicle_type]
        rates = Travel(vehicle.distance_cost, driver.driving_cost + driver.duration_cost)
        home = way_out(scheduler, driver, partner if partner >= 0 else customer, vehicle.depot)
        bound = travel_cost(rates, way_in(scheduler, driver, vehicle.depot, customer))
        bound += travel_cost(rates, home) + vehicle.fixed_cost + driver.cost_offset
        if bound < best * margin or model.is_exact:
            cost = new_route_cost(model, solution, scheduler, customer, vehicle_type)
            if cost < best * margin:
                best, chosen = min(cost, best) / margin, vehicle_type
    return best, chosen
