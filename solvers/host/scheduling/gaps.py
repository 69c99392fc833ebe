"""This module works out the gaps of a route, by one pass forwards and one backwards."""

import numpy as np

from ..compiler.decorators import compiled, inline
from ..compiler.records import RecordArray
from ..model import Model
from ..segments import excess
from .scheduler import Driver, Gap, Scheduler, lookup
from .timing import lay_out


@inline
def leaving_time(gap: Gap, release: float) -> float:
    """Return the earliest time to leave a gap's origin, if its trip waits for `release`."""
    return max(gap.leave, min(release, gap.trip_due) + gap.busy)


@inline
def trip_release(gap: Gap) -> float:
    """Return the last release among the stops of a gap's trip."""
    return max(gap.release_before, gap.release_after)


@inline
def _look_ahead(
    model: Model, scheduler: Scheduler, gaps: RecordArray[Gap], path: np.ndarray
) -> None:
    """Fill in what each gap needs to know about the stops after it, but for the peak load."""
    due, to_deliver, release = model.sites[path[-1]].latest, 0.0, -np.inf
    for place in range(len(path) - 2, -1, -1):
        gap, site = gaps[place], model.sites[path[place]]
        here, onward = scheduler.legs[place], scheduler.legs[place + 1]
        gap.distance, gap.duration, gap.stay = onward.distance, onward.duration, here.stay
        gap.due, gap.to_deliver, gap.release_after = due, to_deliver, release
        due = max(
            min(site.latest, max(due - gap.duration, here.release) - here.stay), site.earliest
        )
        to_deliver = 0.0 if site.is_depot else to_deliver + site.delivery
        release = -np.inf if site.is_depot else max(release, scheduler.orders[path[place]].release)


@inline
def _look_back(
    model: Model, scheduler: Scheduler, driver: Driver, gaps: RecordArray[Gap], path: np.ndarray
) -> None:
    """Fill in what each gap needs to know about the stops before it."""
    arrival = freed = model.sites[path[0]].earliest  # with the trip's release, and without
    warp = departure = 0.0
    last = gaps[0]
    for place in range(len(path) - 1):
        gap, site, order = gaps[place], model.sites[path[place]], scheduler.orders[path[place]]
        warp += excess(arrival if site.is_depot else freed, site.latest)
        start = min(max(arrival if site.is_depot else freed, site.earliest), site.latest)
        gap.leave, gap.warp = start + gap.stay, warp
        if site.is_depot:
            departure, gap.trip_due = gap.leave, np.inf if place else driver.latest_start
            gap.busy, gap.release_before, gap.collected, gap.num_shipments = 0.0, -np.inf, 0.0, 0
            gap.load = gap.peak_before = gap.to_deliver
        else:
            reach = last.busy + last.duration
            gap.busy = reach + gap.stay
            gap.trip_due = max(min(last.trip_due, site.latest - reach), departure)
            gap.release_before = max(last.release_before, order.release)
            gap.num_shipments = last.num_shipments + order.loads
            gap.collected = last.collected + site.pickup
            gap.load = gap.to_deliver + gap.collected
            gap.peak_before = max(last.peak_before, gap.load)
        release = trip_release(gap)
        freed, arrival = gap.leave + gap.duration, leaving_time(gap, release) + gap.duration
        gap.late = excess(release, gap.trip_due) + excess(arrival, gap.due)
        last = gap


@inline
def _price_reloads(
    model: Model, scheduler: Scheduler, vehicle_type: int, gaps: RecordArray[Gap], path: np.ndarray
) -> None:
    driver, rate = scheduler.drivers[vehicle_type], model.vehicles[vehicle_type].distance_cost
    for place, gap in enumerate(gaps[: len(path) - 1 if driver.max_reloads else 0]):
        shortest = np.inf
        for depot in scheduler.reload_depots:
            way = lookup(scheduler, driver.inbound_distances, depot, path[place])
            shortest = min(
                shortest, way + lookup(scheduler, driver.distances, depot, path[place + 1])
            )
        gap.reload_cost = rate * (shortest - gap.distance)


@compiled
def find_gaps(
    model: Model, scheduler: Scheduler, index: int, vehicle_type: int, path: np.ndarray
) -> None:
    """Fill in the gaps, the summary and the goods of the route with an index, from its path."""
    driver = scheduler.drivers[vehicle_type]
    gaps = scheduler.gaps[index]
    summary = scheduler.summaries[index]
    summary.distance, summary.driving = lay_out(model, scheduler, driver, path)
    _look_ahead(model, scheduler, gaps, path)
    _look_back(model, scheduler, driver, gaps, path)
    _price_reloads(model, scheduler, vehicle_type, gaps, path)
    capacity, peak, stays, depots = model.vehicles[vehicle_type].capacity, 0.0, 0.0, 0
    for place in range(len(path) - 2, -1, -1):
        gap, is_depot = gaps[place], model.sites[path[place]].is_depot
        gap.peak_after = max(peak, gap.load)
        gap.excess_load = excess(max(gap.peak_before, gap.peak_after), capacity)
        peak = 0.0 if is_depot else gap.peak_after
        stays = stays + gap.stay
        depots = depots + is_depot
    summary.busy = summary.driving + stays + driver.break_time
    summary.num_stops, summary.num_reloads = len(path) - 1 - depots, depots - 1
    for dimension in range(1, len(scheduler.goods)):
        total = scheduler.route_goods[index, dimension]
        total.delivery = total.pickup = 0.0
        for location in path:
            goods = scheduler.goods[dimension, location]
            total.delivery = total.delivery + goods.delivery
            total.pickup = total.pickup + goods.pickup
