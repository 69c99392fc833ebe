"""Route cost: the figures of many separate routes at once."""

from functools import reduce
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from .charging.battery import (
    RouteState,
    battery_deficit,
    battery_of,
    depart,
    direct,
    stations_of,
    travel,
)
from .model import Model, Vehicles, vehicle_at
from .ops import at
from .segments import Segment, arc, drive, join, soft_window_cost, visit

PADDING = -1
_UNROLL = 24  # stops. XLA fuses an unrolled route into one loop, but compiles long ones slowly.


class _Trip(NamedTuple):
    """A route so far."""

    segment: Segment
    location: Array
    window_cost: Array
    is_over: Array  # the padding has begun
    is_valid: Array
    journey: RouteState | None  # if there are batteries


@jax.jit
def score_routes(model: Model, routes: Array, vehicle_type: ArrayLike) -> tuple[Array, ...]:
    """The distance, excess load, time warp, cost and shortfall of each row of stops.

    Rows are padded at the end. One that holds anything but customers and stations scores NaN.
    """
    chex.assert_rank(routes, 2)
    if not jnp.can_cast(routes.dtype, jnp.int32):  # a huge number must not wrap round
        routes = routes.clip(max(jnp.iinfo(routes.dtype).min, -2), len(model.is_customer))
    return jax.vmap(_score_route, (None, 0, None))(model, routes.astype(jnp.int32), vehicle_type)


def _score_route(model: Model, stops: Array, vehicle_type: ArrayLike) -> tuple[Array, ...]:
    vehicle = vehicle_at(model, vehicle_type)
    depot = vehicle.depot.astype(jnp.uint32)  # look-ups by unsigned indices are faster
    journey = None if model.stations is None else depart(model, depot)
    start = visit(model, depot, True)
    trip = _Trip(start, depot, jnp.float32(0), jnp.bool(False), jnp.bool(True), journey)
    if len(stops) <= _UNROLL and journey is None:
        for position in range(len(stops)):
            trip = _extend(model, vehicle, trip, stops[position])
    else:
        trip, _ = jax.lax.scan(lambda t, s: (_extend(model, vehicle, t, s), None), trip, stops)
    is_used, trip = len(stops) and stops[0] != PADDING, _drive_to(model, vehicle, trip, depot)
    route = trip.segment
    limits = zip(route.loads, (vehicle.capacity, *vehicle.extra_capacities), strict=True)
    excesses = (jnp.maximum(load.peak - capacity, 0) for load, capacity in limits)
    excess_load = jnp.where(trip.is_valid, reduce(jnp.add, excesses), jnp.nan)
    # XLA makes a loop for each figure. Handing the NaN on keeps the test for it in one of them.
    doubt = 0 * excess_load
    distance, warp = route.distance + doubt, 0 if route.schedule is None else route.schedule.warp
    fixed_cost = jnp.where(is_used, vehicle.fixed_cost, 0)
    cost = fixed_cost + vehicle.distance_cost * distance + trip.window_cost
    if trip.journey is None:
        return distance, excess_load, warp + doubt, cost, doubt
    warp = 0 if trip.journey.clock is None else trip.journey.clock.warp
    short = battery_deficit(battery_of(vehicle), trip.journey)
    return distance, excess_load, warp + doubt, cost, short + doubt


def _extend(model: Model, vehicle: Vehicles, trip: _Trip, stop: Array) -> _Trip:
    """Padding is a visit to the depot, which is free once the vehicle is there."""
    depot = vehicle.depot.astype(jnp.uint32)
    is_in_range = stop.astype(jnp.uint32) < model.num_locations.astype(jnp.uint32)
    location = jnp.where(is_in_range, stop, depot.astype(jnp.int32)).astype(jnp.uint32)
    is_over = stop == PADDING
    # With one depot, a comparison spares a look-up.
    is_stop = location != depot if len(model.depots) == 1 else at(model.is_customer, location)
    if model.stations is not None:
        is_stop |= at(model.stations.is_station, location)
    is_valid = trip.is_valid & (is_over | (is_stop & ~trip.is_over))
    return _drive_to(model, vehicle, trip, location)._replace(is_over=is_over, is_valid=is_valid)


def _drive_to(model: Model, vehicle: Vehicles, trip: _Trip, location: Array) -> _Trip:
    before = drive(trip.segment, arc(model, trip.location, location))
    window_cost = trip.window_cost + soft_window_cost(model, before, location)
    segment, journey = join(before, visit(model, location)), trip.journey
    if journey is not None:  # a station is a passage with no trail
        has_station = at(stations_of(model).is_station, location)
        passage = direct(model, trip.location, location)._replace(has_station=has_station)
        journey = travel(model, battery_of(vehicle), journey, passage, location)
    return _Trip(segment, location, window_cost, trip.is_over, trip.is_valid, journey)
