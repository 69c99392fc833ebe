"""This module follows routes from their depots, and measures every rule under the checker's name.

`extend` adds one stop, and works element by element on arrays of any shape. `extend_all` adds all
the stops of a sequence at once, by a parallel scan.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..instances.penalties import DISTANCE, LOAD, ORDER, SPACE, STOPS, TIME
from .charging.battery import (
    RouteState,
    battery_of,
    charging_violations,
    depart,
    direct,
    stations_of,
    travel,
)
from .model import Model, Vehicles, lacks_skills
from .ops import at, shifted
from .segments import (
    Arc,
    Segment,
    TimeSegment,
    arc,
    drive,
    excess,
    join,
    late_start,
    lateness,
    route_schedule,
    route_violations,
    scan_arrivals,
    soft_window_cost,
    time_cost,
    visit,
)

# Results always have the first of these, and one of the second only if the problem has that rule.
USUAL_RULES = (
    *("arc", "battery", "capacity", "distance", "duration", "fleet", "loading", "order"),
    *("skills", "time window", "vehicle", "visits"),
)
RULES = (*USUAL_RULES, "driving time", "group", "shift", "shipment", "stops")
COST, LENGTH = "cost", "length"
LONGEST = "longest"  # the duration of the longest route, which is the one term that is no sum
PRIORITY = "priority"  # the prizes that stand for the priorities which a plan leaves out
_NAMES = {
    LOAD: "capacity",
    TIME: "time window",
    DISTANCE: "distance",
    ORDER: "order",
    SPACE: "loading",
    STOPS: "stops",
}

# Float32 arrays under the names above. One that must be zero has no entry.
Terms = dict[str, Array]


class Prefix(NamedTuple):
    """A prefix summarises a route from its depot up to some stop."""

    segment: Segment
    location: Array  # the last stop
    stop_terms: Terms  # those that add up stop by stop
    route_state: RouteState | None  # if there are batteries
    last_served: Array | None  # the last stop but for stations, if there are backhauls too
    setup: Array | None  # the setup time at the last stop, which the segment does not have yet
    overrun: Array | None  # the part of the time warp that is after the end of a shift


def start(model: Model, vehicle: Vehicles, depot: Array, release: Array | None = None) -> Prefix:
    """Build the prefix of a route that is about to leave its depot.

    Soft and multiple windows are exact only if the `release` of the whole route is given.
    """
    route_state = None if model.stations is None else depart(model, depot)
    last_served = None if route_state is None or model.is_backhaul is None else depot
    segment, zero = visit(model, depot, True, release), jnp.zeros(jnp.shape(depot), jnp.float32)
    names = _arrival_terms(model, vehicle, segment, depot) | _leg(model, vehicle, depot, depot)[1]
    setup, overrun = (
        None if own is None else zero for own in (model.setups, vehicle.has_shift_end)
    )
    terms = dict.fromkeys(names, zero)
    return Prefix(segment, depot, terms, route_state, last_served, setup, overrun)


def extend(model: Model, vehicle: Vehicles, prefix: Prefix, location: Array) -> Prefix:
    """Extend a prefix by the arc to a location and the visit there."""
    leg, terms = _leg(model, vehicle, prefix.location, location)
    leg = _after_setup(leg, prefix.setup)
    route_state, last_served = prefix.route_state, prefix.last_served
    if route_state is not None:  # a station ends a recharge path
        is_station = at(stations_of(model).is_station, location)
        path = direct(model, prefix.location, location)
        path = path._replace(lead=leg.distance, duration=leg.duration, has_station=is_station)
        route_state = travel(model, battery_of(vehicle), route_state, path, location)
        if last_served is not None:
            served = jnp.where(is_station, last_served, location)
            leg = leg._replace(misorders=arc(model, last_served, served).misorders)
            last_served = served
    arrived = drive(prefix.segment, leg)
    terms = add(prefix.stop_terms, terms | _arrival_terms(model, vehicle, arrived, location))
    segment = join(arrived, _visit_on_arrival(model, arrived, location))
    setup = _setup(model, prefix.location, location)
    after = Prefix(segment, location, terms, route_state, last_served, setup, None)
    if prefix.overrun is None:
        return after
    delay = warp_of(after) - warp_of(prefix)
    return after._replace(overrun=prefix.overrun + _overrun(vehicle, location, delay))


def extend_all(
    model: Model,
    vehicle: Vehicles,
    origins: Array,
    destinations: Array,
    is_first: Array,
    releases: Array | None,
) -> Prefix:
    """Compute the prefix that ends with each arc of some routes, if `has_parallel_form`.

    The arrays are [arcs]. `is_first` marks the arcs that start a route, and `releases` are those of
    the whole routes. The stop terms and the overrun of each prefix are those of its last arc alone.
    """
    legs, terms = _leg(model, vehicle, origins, destinations)
    setups = _setup(model, origins, destinations)
    legs = _after_setup(legs, None if setups is None else shifted(setups, 1))
    arrived = scan_arrivals(drive(visit(model, origins, is_first, releases), legs), is_first)
    terms |= _arrival_terms(model, vehicle, arrived, destinations)
    segment = join(arrived, visit(model, destinations))
    after = Prefix(segment, destinations, terms, None, None, setups, None)
    if vehicle.has_shift_end is None:
        return after
    delays = warp_of(after) - warp_of(after._replace(segment=arrived))
    return after._replace(overrun=_overrun(vehicle, destinations, delays))


def has_parallel_form(model: Model) -> bool:
    """Return whether `extend_all` applies. A charge, or the choice of a window, needs the time."""
    return model.stations is None and model.multiple_windows is None


def warp_of(prefix: Prefix) -> Array:
    """Return the time warp of a prefix, with any charging."""
    timing = prefix.segment.schedule if prefix.route_state is None else prefix.route_state.clock
    return jnp.float32(0) if timing is None else timing.warp


def route_terms(vehicle: Vehicles, route: Prefix) -> Terms:
    """Measure a route that has stops and is back at its depot, but for its stop terms."""
    segment = route.segment._replace(schedule=route_schedule(vehicle, route.segment), release=None)
    unlimited = vehicle._replace(max_duration=None, max_driving_time=None, latest_start=None)
    terms = {_NAMES[rule]: own for rule, own in route_violations(unlimited, segment).items()}
    if segment.schedule is not None and vehicle.max_duration is not None:
        terms["duration"] = excess(segment.schedule.duration, vehicle.max_duration)
    if segment.driving is not None and vehicle.max_driving_time is not None:
        terms["driving time"] = excess(segment.driving, vehicle.max_driving_time)
    if (state := route.route_state) is not None:  # charging takes time too
        warp, _, terms["battery"] = charging_violations(unlimited, state)
        if state.clock is not None:
            punctual = state._replace(clock=state.clock._replace(warp=jnp.zeros_like(warp)))
            terms["time window"] = warp
            terms["duration"] = charging_violations(vehicle, punctual).time
    if route.overrun is not None and segment.schedule is not None:
        warp, times = terms["time window"], _magnitude(segment.schedule)
        terms["time window"] = lateness(warp - route.overrun, times)
        terms["shift"] = jnp.where(terms["time window"] > 0, lateness(route.overrun, times), warp)
    if (delay := late_start(vehicle, route.segment)) is not None:
        terms = add(terms, {"shift": delay})
    cost = vehicle.fixed_cost + vehicle.distance_cost * segment.distance
    if (paid := time_cost(unlimited, segment)) is not None:
        cost += paid
    return terms | {LENGTH: segment.distance, COST: cost}


def add(a: Terms, b: Terms) -> Terms:
    """Add two sets of terms, name by name."""
    shared = {name: jnp.maximum if name == LONGEST else jnp.add for name in a if name in b}
    return a | b | {name: combine(a[name], b[name]) for name, combine in shared.items()}


def only(terms: Terms, where: Array) -> Terms:
    """Return the terms, with zeros wherever `where` is false."""
    return jax.tree.map(lambda values: jnp.where(where, values, 0), terms)


def weighted_violations(terms: Terms, penalties: dict[str, Array]) -> Array:
    """Add up the violations among some terms, each times the penalty of its name."""
    return sum((penalties[rule] * terms[rule] for rule in RULES if rule in terms), jnp.float32(0))


def _leg(model: Model, vehicle: Vehicles, origin: Array, destination: Array) -> tuple[Arc, Terms]:
    """Look up arcs. One that stands for a forbidden arc is counted, and breaks no other rule."""
    leg = arc(model, origin, destination, vehicle)
    if model.rows is None or model.rows.long_arc is None:
        return leg, {}
    is_forbidden = leg.distance >= model.rows.long_arc
    free = jax.tree.map(lambda own: jnp.where(is_forbidden, 0, own), leg._replace(misorders=None))
    return free._replace(misorders=leg.misorders), {"arc": is_forbidden.astype(jnp.float32)}


def _setup(model: Model, origin: Array, destination: Array) -> Array | None:
    """Return the setup time at the end of arcs, or None if the problem has none."""
    if (setups := model.setups) is None:
        return None
    has_moved = at(setups.addresses, origin) != at(setups.addresses, destination)
    return jnp.where(has_moved, at(setups.times, destination), 0)


def _after_setup(leg: Arc, setup: Array | None) -> Arc:
    """Add to the duration of arcs the setup time at their origins."""
    if setup is None or leg.duration is None:
        return leg
    return leg._replace(duration=leg.duration + setup)


def _visit_on_arrival(model: Model, arrived: Segment, location: Array) -> Segment:
    """Build the segment of a stop, in the first of its windows that has not closed on arrival."""
    stop, windows, before = visit(model, location), model.multiple_windows, arrived.schedule
    if windows is None or before is None or stop.schedule is None:
        return stop
    arrival = before.earliest + before.duration - before.warp
    delays = arrival[..., None] - at(windows.latest, location)[..., :-1]
    missed = (lateness(delays, _magnitude(before)[..., None]) > 0).sum(axis=-1, dtype=jnp.int32)
    cell = location.astype(jnp.int32) * windows.latest.shape[1] + missed
    earliest, latest = (at(table.ravel(), cell) for table in windows)
    return stop._replace(schedule=stop.schedule._replace(earliest=earliest, latest=latest))


def _magnitude(schedule: TimeSegment) -> Array:
    """Return how large the times of a schedule are, which sets their rounding noise."""
    return jnp.abs(schedule.earliest) + schedule.duration


def _overrun(vehicle: Vehicles, location: Array, delay: Array) -> Array:
    """Return the delay at a location if that is the end of a shift, and else 0."""
    assert vehicle.has_shift_end is not None
    is_end = location == vehicle.depot.astype(location.dtype)
    return jnp.where(is_end & vehicle.has_shift_end, delay, 0)


def _arrival_terms(model: Model, vehicle: Vehicles, arrived: Segment, location: Array) -> Terms:
    """Measure what one stop adds, given its route from the depot up to the arrival."""
    terms = {}
    if model.soft is not None:
        terms[COST] = jnp.asarray(soft_window_cost(model, arrived, location))
    if model.permissions is not None:
        for rule, table in zip(("skills", "vehicle"), model.permissions, strict=True):
            terms[rule] = table.at[vehicle.number, location].get(mode="clip").astype(jnp.float32)
    elif model.cannot_serve is not None:
        terms["skills"] = lacks_skills(model, vehicle, location).astype(jnp.float32)
    return terms
