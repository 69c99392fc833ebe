"""This module has the pieces from which the gaps price an insertion."""

from typing import NamedTuple

import numpy as np

from ...compiler.decorators import inline
from ...model import Model
from ...scheduling.gaps import leaving_time
from ...scheduling.scheduler import Driver, Gap, Scheduler, lookup, setup_time
from ...segments import excess


class Travel(NamedTuple):
    """Travel is the distance and the duration of an arc, or of a detour."""

    distance: float
    duration: float


class Progress(NamedTuple):
    """Progress is when a vehicle leaves a stop, and its time warp since the insertion began."""

    time: float
    warp: float


@inline
def way_in(scheduler: Scheduler, driver: Driver, origin: int, location: int) -> Travel:
    """Return an arc, faster than `way_out` in a loop over many origins."""
    distance = lookup(scheduler, driver.inbound_distances, location, origin)
    return Travel(distance, lookup(scheduler, driver.inbound_durations, location, origin))


@inline
def way_out(scheduler: Scheduler, driver: Driver, location: int, destination: int) -> Travel:
    """Return an arc."""
    distance = lookup(scheduler, driver.distances, location, destination)
    return Travel(distance, lookup(scheduler, driver.durations, location, destination))


@inline
def both(one: Travel, other: Travel) -> Travel:
    """Add up two pieces of travel."""
    return Travel(one.distance + other.distance, one.duration + other.duration)


@inline
def detour(gap: Gap, into: Travel, out_of: Travel) -> Travel:
    """Return how much longer two arcs are than the gap that they replace."""
    way = both(into, out_of)
    return Travel(way.distance - gap.distance, way.duration - gap.duration)


@inline
def rates_of(model: Model, scheduler: Scheduler, vehicle_type: int) -> Travel:
    """Return what a unit of distance and one of driving time cost."""
    driving_cost = scheduler.drivers[vehicle_type].driving_cost
    return Travel(model.vehicles[vehicle_type].distance_cost, driving_cost)


@inline
def travel_cost(rates: Travel, travel: Travel) -> float:
    """Weigh travel by the costs of a unit of distance and of driving time."""
    return rates.distance * travel.distance + rates.duration * travel.duration


@inline
def set_out(gap: Gap, release: float) -> Progress:
    """Return the progress on leaving a gap's origin, if its trip waits for `release`."""
    return Progress(leaving_time(gap, release), excess(release, gap.trip_due))


@inline
def pass_stop(
    model: Model, left: Progress, duration: float, location: int, stay: float
) -> Progress:
    """Return the progress after driving for a duration to a location, and staying there."""
    site, arrival = model.sites[np.uint64(location)], left.time + duration
    start = min(max(arrival, site.earliest), site.latest)
    return Progress(start + stay, left.warp + excess(arrival, site.latest))


@inline
def reload(
    model: Model, driver: Driver, left: Progress, duration: float, depot: int, release: float
) -> Progress:
    """Return the progress after driving to a depot, reloading, and waiting for a release."""
    loaded = pass_stop(model, left, duration, depot, driver.reload_time)
    return Progress(max(loaded.time, release), loaded.warp)


@inline
def stay_at(model: Model, scheduler: Scheduler, origin: int, location: int) -> float:
    """Return the time for setup and service at a customer that is reached from `origin`."""
    return model.sites[np.uint64(location)].service + setup_time(scheduler, origin, location)


@inline
def added_warp(
    scheduler: Scheduler, gap: Gap, left: Progress, duration: float, origin: int, end: int
) -> float:
    """Return the rise in time warp, once the vehicle rejoins its route at the `end` of a gap."""
    saved = scheduler.orders[np.uint64(end)].setup - setup_time(scheduler, origin, end)
    return left.warp + excess(left.time + duration, gap.due + saved) - gap.late
