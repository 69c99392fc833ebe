"""The charge scan: a route's battery and clock, stop by stop, with no look-ahead.

The amount charged at a station is left open. The vehicle buys more there, after the event, when it
would run flat, and gets more for free when it would wait. That gives the amounts of
`instances.battery`. Every function works element by element on arrays of any shape.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ...instances.penalties import BATTERY, DISTANCE, TIME
from ..model import Battery, Model, Stations, Vehicles
from ..ops import at
from ..segments import arc, excess, lateness

NO_STATION = -1


class RechargePath(NamedTuple):
    """The way from one stop to the next. If it is direct, all of it is the lead."""

    lead: Array  # the distance to its first station
    chain: Array  # from there to its last
    trail: Array  # and from there on
    duration: Array | None  # without charging
    has_station: Array


class Clock(NamedTuple):
    time: Array  # the start of service, if no more is charged
    slack: Array  # the delay that the stops since the last station can still bear
    warp: Array
    busy: Array  # driving and serving


class Departure(NamedTuple):
    """The latest time to have left the depot. A later one makes for a shorter shift."""

    settled: Array  # for the stops before the last station
    pending: Array  # for those since, if charging took no time


class RouteState(NamedTuple):
    """A route so far."""

    distance: Array
    stretch: Array  # the distance since the last station
    used: Array  # what the battery lacks of full, if no more is charged
    deficit: Array
    clock: Clock | None
    departure: Departure | None  # only if durations are limited


class ChargingViolations(NamedTuple):
    """The breaches that depend on a route's stations."""

    time: Array
    distance: Array
    battery: Array


def stations_of(model: Model) -> Stations:
    assert model.stations is not None
    return model.stations


def battery_of(vehicle: Vehicles) -> Battery:
    assert vehicle.battery is not None
    return vehicle.battery


def direct(model: Model, origin: Array, destination: Array) -> RechargePath:
    distance, duration, _ = arc(model, origin, destination)
    zero = jnp.zeros_like(distance)
    return RechargePath(distance, zero, zero, duration, zero > 0)


def by_stations(
    model: Model,
    vehicle_type: Array | None,
    origin: Array,
    first: Array,
    last: Array,
    destination: Array,
) -> RechargePath:
    """The passage by way of two stations, which may be the same, and of the chain between them."""
    stations = stations_of(model)
    lead = arc(model, origin, at(stations.locations, first))
    trail = arc(model, at(stations.locations, last), destination)
    chain = delay = jnp.zeros_like(lead.distance)
    if stations.chains is not None:
        count = len(stations.locations)
        cell = ((0 if vehicle_type is None else vehicle_type) * count + first) * count + last
        chain, delay = (at(table.ravel(), cell) for table in stations.chains[:2])
    duration = None
    if lead.duration is not None and trail.duration is not None:
        duration = lead.duration + delay + trail.duration
    return RechargePath(lead.distance, chain, trail.distance, duration, jnp.ones(chain.shape, bool))


def depart(model: Model, depot: Array) -> RouteState:
    """With a full battery, as soon as the depot opens."""
    zero, clock, departure = jnp.zeros(jnp.shape(depot), jnp.float32), None, None
    if model.windows is not None:
        clock = Clock(at(model.windows.earliest, depot), zero, zero, zero)
        if model.vehicles.max_duration is not None:
            departure = Departure(at(model.windows.latest, depot), zero + jnp.inf)
    return RouteState(zero, zero, zero, zero, clock, departure)


def travel(
    model: Model, battery: Battery, journey: RouteState, passage: RechargePath, stop: Array
) -> RouteState:
    """A journey with one more stop. A late vehicle goes on as if on time, and a flat one too."""
    journey = _drive(battery, journey, passage.lead)
    journey = _plug_in(battery, journey, passage, stations_of(model).is_full)
    journey = _drive(battery, journey, passage.trail)
    if model.windows is None or passage.duration is None:
        return journey
    earliest, latest = (at(column, stop) for column in model.windows)
    return _arrive(battery, journey, passage.duration, earliest, latest)


def battery_deficit(battery: Battery, journey: RouteState) -> Array:
    """The distance that even full batteries do not cover, unless it is only noise."""
    is_short = excess(battery.range + journey.deficit, battery.range) > 0
    return jnp.where(is_short, journey.deficit, 0)


def charging_violations(vehicle: Vehicles, journey: RouteState) -> ChargingViolations:
    """Of a journey that is back at its depot."""
    battery, zero = battery_of(vehicle), jnp.zeros_like(journey.distance)
    time = zero
    if (clock := journey.clock) is not None:
        time = lateness(clock.warp, jnp.abs(clock.time) + clock.busy)
        if journey.departure is not None and vehicle.max_duration is not None:
            time += excess(_shift(battery, journey, clock, journey.departure), vehicle.max_duration)
    distance = zero
    if vehicle.max_distance is not None:
        distance = excess(journey.distance, vehicle.max_distance)
    return ChargingViolations(time, distance, battery_deficit(battery, journey))


def charging_cost(vehicle: Vehicles, journey: RouteState, penalties: Array) -> Array:
    """The part of a route's penalised cost that depends on its stations."""
    broken = zip((TIME, DISTANCE, BATTERY), charging_violations(vehicle, journey), strict=True)
    return vehicle.distance_cost * journey.distance + sum(penalties[r] * f for r, f in broken)


def _drive(battery: Battery, journey: RouteState, distance: Array) -> RouteState:
    """What the battery lacks for a distance is bought at the last station, if there was room."""
    short = jnp.maximum(journey.stretch + distance - battery.range, 0)
    used, clock = journey.used + distance - short, journey.clock
    if clock is not None:
        delay = battery.pace * jnp.maximum(used - battery.range, 0)
        borne = jnp.minimum(delay, clock.slack)
        warp = clock.warp + (delay - borne)
        clock = Clock(clock.time + borne, clock.slack - borne, warp, clock.busy)
    return journey._replace(
        distance=journey.distance + distance,
        stretch=jnp.minimum(journey.stretch + distance, battery.range),
        used=jnp.minimum(used, battery.range),
        deficit=journey.deficit + short,
        clock=clock,
    )


def _plug_in(
    battery: Battery, journey: RouteState, passage: RechargePath, is_full: bool
) -> RouteState:
    """Pass the stations of a passage, if it has any. Every hop of a chain is within range."""
    has_station, clock, departure = passage.has_station, journey.clock, journey.departure
    if departure is not None:
        charged = journey.distance - journey.deficit - journey.used
        latest = jnp.minimum(departure.settled, departure.pending - battery.pace * charged)
        departure = Departure(
            jnp.where(has_station, latest, departure.settled),
            jnp.where(has_station, jnp.inf, departure.pending),
        )
    used = journey.used + passage.chain
    bought = jnp.where(has_station & is_full, used, 0)
    if clock is not None:
        slack = jnp.where(has_station, jnp.inf, clock.slack)
        clock = clock._replace(time=clock.time + battery.pace * bought, slack=slack)
    distance, stretch = journey.distance + passage.chain, jnp.where(has_station, 0, journey.stretch)
    return RouteState(distance, stretch, used - bought, journey.deficit, clock, departure)


def _arrive(
    battery: Battery, journey: RouteState, duration: Array, earliest: Array, latest: Array
) -> RouteState:
    """Time that would be spent waiting for a window is spent at the last station instead."""
    clock, departure = journey.clock, journey.departure
    assert clock is not None
    arrival, busy = clock.time + duration, clock.busy + duration
    start = jnp.clip(arrival, earliest, latest)
    idle = jnp.clip(start - arrival, 0, clock.slack)
    gained = jnp.minimum(idle / jnp.maximum(battery.pace, 1e-20), journey.used - journey.stretch)
    slack = jnp.minimum(clock.slack - idle, latest - start)
    clock = Clock(start, slack, clock.warp + jnp.maximum(arrival - start, 0), busy)
    if departure is not None:
        departure = departure._replace(pending=jnp.minimum(departure.pending, latest - busy))
    return journey._replace(used=journey.used - gained, clock=clock, departure=departure)


def _shift(battery: Battery, journey: RouteState, clock: Clock, departure: Departure) -> Array:
    """A route's duration.

    It may be too long if a station before the last gives more for free than the route will use.
    """
    charging = battery.pace * jnp.maximum(journey.distance - journey.deficit - battery.range, 0)
    latest = jnp.minimum(departure.settled, departure.pending - charging)
    return jnp.maximum(clock.time - latest, clock.busy + charging)
