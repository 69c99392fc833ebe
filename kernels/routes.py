"""Route cost: the figures of many separate routes at once."""

from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from .model import Model, at, vehicle_at
from .segments import Segment, arc, drive, join, miss_cost, visit

PADDING = -1
_UNROLL = 24  # stops. XLA fuses an unrolled route into one loop, but compiles long ones slowly.


class _Trip(NamedTuple):
    """A route so far."""

    segment: Segment
    location: Array
    window_cost: Array
    is_valid: Array


@jax.jit
def score_routes(model: Model, routes: Array, kind: ArrayLike) -> tuple[Array, ...]:
    """The distance, excess load, time warp and cost of each row of customers.

    Rows are padded at the end. One that holds anything else scores NaN.
    """
    chex.assert_rank(routes, 2)
    if not jnp.can_cast(routes.dtype, jnp.int32):  # a huge number must not wrap round
        routes = routes.clip(max(jnp.iinfo(routes.dtype).min, -2), len(model.is_customer))
    return jax.vmap(_score_route, (None, 0, None))(model, routes.astype(jnp.int32), kind)


def _score_route(model: Model, stops: Array, kind: ArrayLike) -> tuple[Array, ...]:
    vehicle = vehicle_at(model, kind)
    depot = vehicle.depot.astype(jnp.uint32)  # look-ups by unsigned indices are faster
    trip = _Trip(visit(model, depot, True), depot, jnp.float32(0), jnp.bool(True))
    stops = jnp.append(stops, PADDING)
    previous = jnp.append(0, stops[:-1])

    def go_on(trip: _Trip, pair: tuple[Array, Array]) -> tuple[_Trip, None]:
        return _extend(model, trip, depot, *pair), None

    if len(stops) <= _UNROLL:
        for pair in zip(previous, stops, strict=True):
            trip, _ = go_on(trip, pair)
    else:
        trip, _ = jax.lax.scan(go_on, trip, (previous, stops), unroll=4)
    route = trip.segment
    excess_load = jnp.where(trip.is_valid, jnp.maximum(route.load - vehicle.capacity, 0), jnp.nan)
    # XLA makes a loop for each figure. Handing the NaN on keeps the test for it in one of them.
    doubt = 0 * excess_load
    distance, warp = route.distance + doubt, 0 if route.schedule is None else route.schedule.warp
    fixed_cost = jnp.where(stops[0] == PADDING, 0, vehicle.fixed_cost)
    cost = fixed_cost + vehicle.distance_cost * distance + trip.window_cost
    return distance, excess_load, warp + doubt, cost


def _extend(model: Model, trip: _Trip, depot: Array, previous: Array, stop: Array) -> _Trip:
    """Padding is a visit to the depot, which is free once the vehicle is there."""
    location = stop.astype(jnp.uint32)
    location = jnp.where(location < len(model.is_customer), location, depot)
    is_valid = (stop == PADDING) | (at(model.is_customer, location) & (previous != PADDING))
    before = drive(trip.segment, arc(model, trip.location, location))
    window_cost = trip.window_cost + miss_cost(model, before, location)
    segment = join(before, visit(model, location))
    return _Trip(segment, location, window_cost, trip.is_valid & is_valid)
