"""This module finds the best timetable of a path: its departure, its windows and its breaks.

A clock is one way to get up to some point. There is a Pareto front of them for each number of
breaks taken. A late vehicle is warped back to the end of the window, as in a time segment, and a
front keeps only the clocks with the least time warp.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, inline, int64
from ..model import Model
from ..segments import excess
from .scheduler import Driver, Leg, Scheduler, StoredClock, Window, lookup, setup_time, time_cost

WIDTH = 8  # clocks in a front


class Clock(NamedTuple):
    """After a departure at `d`, up to `latest`, a clock shows `max(d + busy, ready)`."""

    busy: float
    ready: float
    latest: float
    warp: float
    cost: float  # of soft windows


class Timing(NamedTuple):
    """A timing is the outcome of a path's best timetable."""

    duration: float
    warp: float
    window_cost: float


@compiled
def lay_out(
    model: Model, scheduler: Scheduler, driver: Driver, path: np.ndarray
) -> tuple[float, float]:
    """Fill in the scheduler's legs for a path, and return its distance and its driving time."""
    legs, distance, driving = scheduler.legs, 0.0, 0.0
    depot = legs[0]  # where the trip began
    depot.stay, depot.release = 0.0, -np.inf
    for place in range(1, len(path)):
        origin, location, leg = path[place - 1], path[place], legs[place]
        leg.distance = lookup(scheduler, driver.distances, origin, location)
        leg.duration = lookup(scheduler, driver.durations, origin, location)
        distance, driving, leg.release = distance + leg.distance, driving + leg.duration, -np.inf
        if model.sites[location].is_depot:
            leg.stay, depot = driver.reload_time * (place < len(path) - 1), leg
        else:
            leg.stay = model.sites[location].service + setup_time(scheduler, origin, location)
            depot.release = max(depot.release, scheduler.orders[location].release)
    return distance, driving


@inline
def _after(clock: Clock, time: float, release: float) -> Clock:
    """Return a clock some time later, and no earlier than `release`."""
    ready = max(clock.ready + time, release)
    return Clock(clock.busy + time, ready, clock.latest, clock.warp, clock.cost)


@inline
def _enter(clock: Clock, earliest: float, latest: float) -> Clock:
    """Return a clock on starting within a hard window."""
    late = excess(clock.ready, latest)
    busy, ready = clock.busy - late, max(clock.ready - late, earliest)
    return Clock(busy, ready, min(clock.latest, latest - busy), clock.warp + late, clock.cost)


@inline
def _enter_softly(model: Model, clock: Clock, window: Window) -> Clock:
    """Return a clock on starting in or after a soft window."""
    early, late = max(window.earliest - clock.ready, 0.0), max(clock.ready - window.latest, 0.0)
    cost = clock.cost + model.early_cost * early + model.late_cost * late
    return Clock(clock.busy, clock.ready + early, clock.latest, clock.warp, cost)


@inline
def _timing(clock: Clock) -> Timing:
    return Timing(max(clock.busy, clock.ready - clock.latest) + clock.warp, clock.warp, clock.cost)


@inline
def _read(stored: StoredClock) -> Clock:
    return Clock(stored.busy, stored.ready, stored.latest, stored.warp, stored.cost)


@inline
def _dominates(model: Model, driver: Driver, one: Clock, other: Clock) -> bool:
    """Return whether one clock can do all that another with the same time warp can."""
    lead = other.ready - one.ready
    is_shorter = (one.busy <= other.busy) & (one.latest >= other.latest)
    is_cheaper = one.cost + model.early_cost * lead <= other.cost
    return (lead >= 0) & is_cheaper & (is_shorter | (not driver.minds_duration))


@inline
def _keep(
    model: Model, scheduler: Scheduler, driver: Driver, side: int, taken: int, clock: Clock
) -> None:
    """Add a clock to the front of a side and a number of breaks, unless it is dominated."""
    front, count = scheduler.clocks[side, taken], 0
    for stored in front[: scheduler.num_clocks[side, taken]]:
        other = _read(stored)
        if other.warp < clock.warp or (
            other.warp == clock.warp and _dominates(model, driver, other, clock)
        ):
            return
        if other.warp == clock.warp and not _dominates(model, driver, clock, other):
            front[count] = stored
            count += 1
    last = front[min(count, WIDTH - 1)]
    last.busy, last.ready, last.latest, last.warp, last.cost = clock
    scheduler.num_clocks[side, taken] = min(count + 1, WIDTH)


class _Stop(NamedTuple):
    """A stop is a place of the path that is being timed."""

    place: int
    location: int
    is_last: bool


@inline
def _serve(
    model: Model, scheduler: Scheduler, driver: Driver, stop: _Stop, taken: int, clock: Clock
) -> None:
    """Keep the clocks on leaving a stop, one for each of its windows, for a clock on arriving."""
    order, leg = scheduler.orders[stop.location], scheduler.legs[stop.place]
    is_soft = scheduler.is_soft and not model.sites[stop.location].is_depot
    next_break, deadline = driver.first_break + taken, np.inf
    if next_break < driver.end_break:
        deadline = scheduler.windows[scheduler.breaks[next_break].end_window - 1].latest
    for window in scheduler.windows[order.first_window : order.end_window]:
        if is_soft:
            started = _enter_softly(model, clock, window)
        else:
            started = _enter(clock, window.earliest, window.latest)
        left = _after(started, leg.stay, leg.release)
        if not excess(left.ready, deadline):  # or else the break had to come before the stop
            _keep(model, scheduler, driver, stop.place & 1, taken, left)


@inline
def _rest(scheduler: Scheduler, clock: Clock, index: int, first_window: int) -> Clock:
    """Return a clock after a break, in the first window from `first_window` that is not over."""
    rest, chosen = scheduler.breaks[index], first_window
    while chosen < rest.end_window - 1 and excess(clock.ready, scheduler.windows[chosen].latest):
        chosen += 1
    window = scheduler.windows[chosen]
    return _after(_enter(clock, window.earliest, window.latest), rest.duration, -np.inf)


@compiled
def _travel_with_breaks(
    model: Model, scheduler: Scheduler, driver: Driver, stop: _Stop, taken: int, left: Clock
) -> None:
    """Serve a stop after one or more breaks on the way, which is driven until they start."""
    first, travel = driver.first_break + taken, scheduler.legs[stop.place].duration
    for window in range(scheduler.breaks[first].first_window, scheduler.breaks[first].end_window):
        free = left
        for index in range(first, driver.end_break):
            start = window if index == first else int64(scheduler.breaks[index].first_window)
            free = _rest(scheduler, free, index, start)
            ready = max(free.ready, left.ready + travel + (free.busy - left.busy))
            arrived = Clock(free.busy + travel, ready, free.latest, free.warp, free.cost)
            _serve(model, scheduler, driver, stop, index + 1 - driver.first_break, arrived)


@inline
def _can_put_off_break(
    scheduler: Scheduler, driver: Driver, stop: _Stop, taken: int, arrived: Clock
) -> bool:
    """Return whether a stop can be over before the next break may start, whatever the departure."""
    order, leg = scheduler.orders[stop.location], scheduler.legs[stop.place]
    opening = scheduler.windows[scheduler.breaks[driver.first_break + taken].first_window].earliest
    window = scheduler.windows[order.first_window]
    last = max(arrived.ready, arrived.latest + arrived.busy if driver.minds_duration else -np.inf)
    end = max(max(last, window.earliest) + leg.stay, leg.release)
    return end <= opening and last <= window.latest and not (stop.is_last or scheduler.is_soft)


@compiled
def _best_timing(
    model: Model, scheduler: Scheduler, vehicle_type: int, path: np.ndarray, start: Clock
) -> Timing:
    """Time a path on which there are windows to choose, or breaks to place."""
    driver, counts = scheduler.drivers[vehicle_type], scheduler.num_clocks
    num_breaks = driver.end_break - driver.first_break
    for taken in range(num_breaks + 1):
        counts[0, taken] = 0
    _keep(model, scheduler, driver, 0, 0, start)
    for place in range(1, len(path)):
        stop, side = _Stop(place, int64(path[place]), place == len(path) - 1), place & 1
        for taken in range(num_breaks + 1):
            counts[side, taken] = 0
        for taken in range(num_breaks + 1):
            for stored in scheduler.clocks[1 - side, taken][: counts[1 - side, taken]]:
                left = _read(stored)
                arrived = _after(left, scheduler.legs[place].duration, -np.inf)
                _serve(model, scheduler, driver, stop, taken, arrived)
                if taken < num_breaks and not _can_put_off_break(
                    scheduler, driver, stop, taken, arrived
                ):
                    _travel_with_breaks(model, scheduler, driver, stop, taken, left)
    side, limit = (len(path) - 1) & 1, model.vehicles[vehicle_type].max_duration
    best, lowest = Timing(0.0, 0.0, 0.0), (np.inf, np.inf, np.inf)
    for stored in scheduler.clocks[side, num_breaks][: counts[side, num_breaks]]:
        timing = _timing(_read(stored))
        cost = timing.window_cost + time_cost(driver, timing.duration)
        rank = excess(timing.duration, limit), cost, timing.duration
        if rank < lowest:
            best, lowest = timing, rank
    return best


@inline
def _sooner(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    """Return the better of two pairs of a time warp and a time."""
    return one if one[0] < other[0] or (one[0] == other[0] and one[1] <= other[1]) else other


@inline
def _leave(
    scheduler: Scheduler, location: int, leg: Leg, warp: float, arrival: float
) -> tuple[float, float]:
    """Return the time warp and the time on leaving a stop, by its first window that is not over."""
    order = scheduler.orders[np.uint64(location)]
    chosen = np.uint64(order.first_window)
    while chosen + 1 < order.end_window and excess(arrival, scheduler.windows[chosen].latest):
        chosen += np.uint64(1)
    window = scheduler.windows[chosen]
    late = excess(arrival, window.latest)
    return warp + late, max(max(arrival - late, window.earliest) + leg.stay, leg.release)


@compiled
def _earliest_timing(
    scheduler: Scheduler, driver: Driver, path: np.ndarray, start: Clock
) -> Timing:
    """Time a path on which earlier is always better, with at most one break of one window.

    A front is then a single time warp and time: one with the break still to take, and one without.
    """
    owing, rested = (np.inf, 0.0), (start.warp, start.ready)
    opening, closing, length = 0.0, 0.0, driver.break_time
    if driver.end_break > driver.first_break:
        window = scheduler.windows[scheduler.breaks[driver.first_break].first_window]
        owing, rested, opening, closing = rested, owing, window.earliest, window.latest
    for place in range(1, len(path)):
        leg = scheduler.legs[place]
        rested = rested[0], rested[1] + leg.duration
        if owing[0] < np.inf:
            late = excess(owing[1], closing)
            arrival = max(owing[1] - late + leg.duration, opening) + length
            rested = _sooner(rested, (owing[0] + late, arrival))
            warp = np.inf if late else owing[0]
            owing = _leave(scheduler, path[place], leg, warp, owing[1] + leg.duration)
        rested = _leave(scheduler, path[place], leg, rested[0], rested[1])
    return Timing(rested[1] + rested[0] - start.ready, rested[0], 0.0)


@compiled
def time_path(model: Model, scheduler: Scheduler, vehicle_type: int, path: np.ndarray) -> Timing:
    """Time a path whose legs are laid out."""
    driver, legs = scheduler.drivers[vehicle_type], scheduler.legs
    earliest = max(model.sites[path[0]].earliest, legs[0].release)
    latest = min(driver.latest_start, earliest) if scheduler.is_soft else driver.latest_start
    clock = _enter(Clock(0.0, earliest, np.inf, 0.0, 0.0), earliest, latest)
    clock = Clock(clock.busy, clock.ready, max(clock.latest, earliest), clock.warp, 0.0)
    if driver.is_earlier_better:
        return _earliest_timing(scheduler, driver, path, clock)
    if scheduler.has_multiple_windows or scheduler.is_soft or driver.end_break > driver.first_break:
        return _best_timing(model, scheduler, vehicle_type, path, clock)
    for place in range(1, len(path)):
        site, leg = model.sites[path[place]], legs[place]
        clock = _enter(_after(clock, leg.duration, -np.inf), site.earliest, site.latest)
        clock = _after(clock, leg.stay, leg.release)
    return _timing(clock)
