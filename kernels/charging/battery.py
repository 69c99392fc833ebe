"""This module is the charge scan: it follows a route's battery and clock, with no look-ahead.

The amount charged at a station is left open. The vehicle charges more there, after the event, when
it would run flat, and gets more for free when it would wait. That gives the same amounts as the
checker. Energy is counted as the distance that it covers. Every function works element by element
on arrays of any shape.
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
    """A recharge path leads from one stop to the next. If it is direct, all of it is the lead."""

    lead: Array  # f32[...]: the distance to its first station
    chain: Array  # f32[...]: from there to its last
    trail: Array  # f32[...]: and from there on
    duration: Array | None  # f32[...]: without charging
    has_station: Array  # bool[...]


class Clock(NamedTuple):
    """A clock holds the times of a route so far."""

    time: Array  # f32[...]: the start of service, if no more is charged
    slack: Array  # f32[...]: the delay that the stops since the last station can still bear
    warp: Array  # f32[...]: the time warp
    busy: Array  # f32[...]: the time spent driving and serving


class Departure(NamedTuple):
    """A departure holds the latest time to have left the depot, which gives the least duration."""

    settled: Array  # f32[...]: for the stops before the last station
    pending: Array  # f32[...]: for those since, if charging took no time


class RouteState(NamedTuple):
    """A route state summarises a route from its depot up to some stop."""

    distance: Array  # f32[...]
    stretch: Array  # f32[...]: the distance since the last station
    used: Array  # f32[...]: what the battery lacks of full, if no more is charged
    deficit: Array  # f32[...]: the distance that even full batteries do not cover
    clock: Clock | None
    departure: Departure | None  # only if durations are limited


class ChargingViolations(NamedTuple):
    """These violations of a route depend on its stations."""

    time: Array  # f32[...]: time warp and excess duration
    distance: Array  # f32[...]: excess distance
    battery: Array  # f32[...]: the battery deficit, as a distance


def stations_of(model: Model) -> Stations:
    """Return the stations of a model that is known to have them."""
    assert model.stations is not None
    return model.stations


def battery_of(vehicle: Vehicles) -> Battery:
    """Return the battery of a vehicle that is known to have one."""
    assert vehicle.battery is not None
    return vehicle.battery


def direct(model: Model, origin: Array, destination: Array) -> RechargePath:
    """Build the recharge path that passes no station."""
    distance, duration, *_ = arc(model, origin, destination)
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
    """Build the path by way of two stations, which may be the same, and the chain between them.

    `first` and `last` are station numbers, and `origin` and `destination` are locations.
    """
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
    """Start a route with a full battery, as soon as the depot opens."""
    zero, clock, departure = jnp.zeros(jnp.shape(depot), jnp.float32), None, None
    if model.windows is not None:
        clock = Clock(at(model.windows.earliest, depot), zero, zero, zero)
        if model.vehicles.max_duration is not None:
            departure = Departure(at(model.windows.latest, depot), zero + jnp.inf)
    return RouteState(zero, zero, zero, zero, clock, departure)


def travel(
    model: Model, battery: Battery, state: RouteState, path: RechargePath, stop: Array
) -> RouteState:
    """Extend a route along a path to one more stop.

    A late vehicle goes on as if on time, and so does one with a flat battery.
    """
    state = _drive(battery, state, path.lead)
    state = _pass_stations(battery, state, path, stations_of(model).is_full)
    state = _drive(battery, state, path.trail)
    if model.windows is None or path.duration is None:
        return state
    earliest, latest = (at(column, stop) for column in model.windows)
    return _arrive(battery, state, path.duration, earliest, latest)


def battery_deficit(battery: Battery, state: RouteState) -> Array:
    """Return the distance that even full batteries do not cover, or 0 if it is only noise."""
    is_short = excess(battery.range + state.deficit, battery.range) > 0
    return jnp.where(is_short, state.deficit, 0)


def charging_violations(vehicle: Vehicles, state: RouteState) -> ChargingViolations:
    """Measure the violations of a route that is back at its depot."""
    battery, zero = battery_of(vehicle), jnp.zeros_like(state.distance)
    time = zero
    if (clock := state.clock) is not None:
        time = lateness(clock.warp, jnp.abs(clock.time) + clock.busy)
        if state.departure is not None and vehicle.max_duration is not None:
            time += excess(
                _route_duration(battery, state, clock, state.departure), vehicle.max_duration
            )
    distance = zero
    if vehicle.max_distance is not None:
        distance = excess(state.distance, vehicle.max_distance)
    return ChargingViolations(time, distance, battery_deficit(battery, state))


def charging_cost(vehicle: Vehicles, state: RouteState, penalties: Array) -> Array:
    """Return the part of a route's penalised cost that depends on its stations."""
    violations = zip((TIME, DISTANCE, BATTERY), charging_violations(vehicle, state), strict=True)
    return vehicle.distance_cost * state.distance + sum(penalties[r] * f for r, f in violations)


def _drive(battery: Battery, state: RouteState, distance: Array) -> RouteState:
    """Drive a distance. What the battery lacks is charged at the last station, if it had room."""
    deficit = jnp.maximum(state.stretch + distance - battery.range, 0)
    used, clock = state.used + distance - deficit, state.clock
    if clock is not None:
        delay = battery.charge_time * jnp.maximum(used - battery.range, 0)
        absorbed = jnp.minimum(delay, clock.slack)
        warp = clock.warp + (delay - absorbed)
        clock = Clock(clock.time + absorbed, clock.slack - absorbed, warp, clock.busy)
    return state._replace(
        distance=state.distance + distance,
        stretch=jnp.minimum(state.stretch + distance, battery.range),
        used=jnp.minimum(used, battery.range),
        deficit=state.deficit + deficit,
        clock=clock,
    )


def _pass_stations(
    battery: Battery, state: RouteState, path: RechargePath, is_full: bool
) -> RouteState:
    """Pass the stations of a path, if it has any. Every hop of a chain is within range."""
    has_station, clock, departure = path.has_station, state.clock, state.departure
    if departure is not None:
        charged = state.distance - state.deficit - state.used
        latest = jnp.minimum(departure.settled, departure.pending - battery.charge_time * charged)
        departure = Departure(
            jnp.where(has_station, latest, departure.settled),
            jnp.where(has_station, jnp.inf, departure.pending),
        )
    used = state.used + path.chain
    recharged = jnp.where(has_station & is_full, used, 0)
    if clock is not None:
        slack = jnp.where(has_station, jnp.inf, clock.slack)
        clock = clock._replace(time=clock.time + battery.charge_time * recharged, slack=slack)
    distance, stretch = state.distance + path.chain, jnp.where(has_station, 0, state.stretch)
    return RouteState(distance, stretch, used - recharged, state.deficit, clock, departure)


def _arrive(
    battery: Battery, state: RouteState, duration: Array, earliest: Array, latest: Array
) -> RouteState:
    """Arrive at a stop. Time that would be spent waiting is spent at the last station instead."""
    clock, departure = state.clock, state.departure
    assert clock is not None
    arrival, busy = clock.time + duration, clock.busy + duration
    start = jnp.clip(arrival, earliest, latest)
    idle = jnp.clip(start - arrival, 0, clock.slack)
    gained = jnp.minimum(idle / jnp.maximum(battery.charge_time, 1e-20), state.used - state.stretch)
    slack = jnp.minimum(clock.slack - idle, latest - start)
    clock = Clock(start, slack, clock.warp + jnp.maximum(arrival - start, 0), busy)
    if departure is not None:
        departure = departure._replace(pending=jnp.minimum(departure.pending, latest - busy))
    return state._replace(used=state.used - gained, clock=clock, departure=departure)


def _route_duration(
    battery: Battery, state: RouteState, clock: Clock, departure: Departure
) -> Array:
    """Return a route's duration, with its charging.

    It may be too long if a station before the last gives more for free than the route will use.
    """
    charging = battery.charge_time * jnp.maximum(state.distance - state.deficit - battery.range, 0)
    latest = jnp.minimum(departure.settled, departure.pending - charging)
    return jnp.maximum(clock.time - latest, clock.busy + charging)
