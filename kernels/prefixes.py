"""This module follows routes from their depots, and measures every rule under the checker's name.

`extend` adds one stop, and works element by element on arrays of any shape. `extend_all` adds all
the stops of a sequence at once, by a parallel scan.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..instances.penalties import DISTANCE, LOAD, ORDER, SPACE, TIME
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
from .ops import at
from .segments import (
    Arc,
    Segment,
    arc,
    drive,
    excess,
    join,
    route_violations,
    scan_arrivals,
    soft_window_cost,
    visit,
)

RULES = (
    *("arc", "battery", "capacity", "distance", "duration", "fleet", "loading", "order"),
    *("skills", "time window", "vehicle", "visits"),
)
COST, LENGTH = "cost", "length"
_NAMES = {
    LOAD: "capacity",
    TIME: "time window",
    DISTANCE: "distance",
    ORDER: "order",
    SPACE: "loading",
}

# Float32 arrays under `COST`, `LENGTH` and the names of rules. One that must be zero has no entry.
Terms = dict[str, Array]


class Prefix(NamedTuple):
    """A prefix summarises a route from its depot up to some stop."""

    segment: Segment
    location: Array  # the last stop
    stop_terms: Terms  # those that add up stop by stop
    route_state: RouteState | None  # if there are batteries
    last_served: Array | None  # the last stop but for stations, if there are backhauls too


def start(model: Model, vehicle: Vehicles, depot: Array) -> Prefix:
    """Build the prefix of a route that is about to leave its depot."""
    route_state = None if model.stations is None else depart(model, depot)
    last_served = None if route_state is None or model.is_backhaul is None else depot
    empty = Prefix(visit(model, depot, True), depot, {}, route_state, last_served)
    zero = jnp.zeros(jnp.shape(depot), jnp.float32)
    names = _arrival_terms(model, vehicle, empty.segment, depot)
    return empty._replace(stop_terms=dict.fromkeys([*names, *_leg(model, depot, depot)[1]], zero))


def extend(model: Model, vehicle: Vehicles, prefix: Prefix, location: Array) -> Prefix:
    """Extend a prefix by the arc to a location and the visit there."""
    leg, terms = _leg(model, prefix.location, location)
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
    return Prefix(join(arrived, visit(model, location)), location, terms, route_state, last_served)


def extend_all(
    model: Model, vehicle: Vehicles, origins: Array, destinations: Array, is_first: Array
) -> Prefix:
    """Compute the prefix that ends with each arc of some routes, in a model without batteries.

    The arrays are [arcs], and `is_first` marks the arcs that start a route. The stop terms of each
    prefix are those of its last arc alone.
    """
    legs, terms = _leg(model, origins, destinations)
    arrived = scan_arrivals(drive(visit(model, origins, is_first), legs), is_first)
    terms |= _arrival_terms(model, vehicle, arrived, destinations)
    return Prefix(join(arrived, visit(model, destinations)), destinations, terms, None, None)


def route_terms(vehicle: Vehicles, route: Prefix) -> Terms:
    """Measure a route that has stops and is back at its depot, but for its stop terms."""
    segment, unlimited = route.segment, vehicle._replace(max_duration=None)
    terms = {_NAMES[rule]: own for rule, own in route_violations(unlimited, segment).items()}
    if segment.schedule is not None and vehicle.max_duration is not None:
        terms["duration"] = excess(segment.schedule.duration, vehicle.max_duration)
    if (state := route.route_state) is not None:  # charging takes time too
        lateness, _, terms["battery"] = charging_violations(unlimited, state)
        if state.clock is not None:
            punctual = state._replace(clock=state.clock._replace(warp=jnp.zeros_like(lateness)))
            terms["time window"] = lateness
            terms["duration"] = charging_violations(vehicle, punctual).time
    cost = vehicle.fixed_cost + vehicle.distance_cost * segment.distance
    return terms | {LENGTH: segment.distance, COST: cost}


def add(a: Terms, b: Terms) -> Terms:
    """Add two sets of terms, name by name."""
    return a | b | {name: a[name] + b[name] for name in a if name in b}


def only(terms: Terms, where: Array) -> Terms:
    """Return the terms, with zeros wherever `where` is false."""
    return jax.tree.map(lambda values: jnp.where(where, values, 0), terms)


def weighted_violations(terms: Terms, penalties: dict[str, Array]) -> Array:
    """Add up the violations among some terms, each times the penalty of its name."""
    return sum((penalties[rule] * terms[rule] for rule in RULES if rule in terms), jnp.float32(0))


def _leg(model: Model, origin: Array, destination: Array) -> tuple[Arc, Terms]:
    """Look up arcs. One that stands for a forbidden arc is counted, and breaks no other rule."""
    leg = arc(model, origin, destination)
    if model.rows is None or model.rows.long_arc is None:
        return leg, {}
    is_forbidden = leg.distance >= model.rows.long_arc
    distance, duration = jax.tree.map(lambda own: jnp.where(is_forbidden, 0, own), leg[:2])
    return Arc(distance, duration, leg.misorders), {"arc": is_forbidden.astype(jnp.float32)}


def _arrival_terms(model: Model, vehicle: Vehicles, arrived: Segment, location: Array) -> Terms:
    """Measure what one stop adds, given its route from the depot up to the arrival."""
    terms = {}
    if model.soft is not None:
        terms[COST] = jnp.asarray(soft_window_cost(model, arrived, location))
    if model.cannot_serve is not None:
        terms["skills"] = lacks_skills(model, vehicle, location).astype(jnp.float32)
    return terms
