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
    is_over: Array  # the padding has begun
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
    trip = _Trip(visit(model, depot, True), depot, jnp.float32(0), jnp.bool(False), jnp.bool(True))
    if len(stops) <= _UNROLL:
        for position in range(len(stops)):
            trip = _extend(model, trip, depot, stops[position])
    else:
        trip, _ = jax.lax.scan(lambda t, s: (_extend(model, t, depot, s), None), trip, stops)
    is_used, trip = len(stops) and stops[0] != PADDING, _drive_to(model, trip, depot)
    route = trip.segment
    excess_load = jnp.where(trip.is_valid, jnp.maximum(route.load - vehicle.capacity, 0), jnp.nan)
    # XLA makes a loop for each figure. Handing the NaN on keeps the test for it in one of them.
    doubt = 0 * excess_load
    distance, warp = route.distance + doubt, 0 if route.schedule is None else route.schedule.warp
    fixed_cost = jnp.where(is_used, vehicle.fixed_cost, 0)
    cost = fixed_cost + vehicle.distance_cost * distance + trip.window_cost
    return distance, excess_load, warp + doubt, cost


def _extend(model: Model, trip: _Trip, depot: Array, stop: Array) -> _Trip:
    """Padding is a visit to the depot, which is free once the vehicle is there."""
    is_in_range = stop.astype(jnp.uint32) < model.num_locations.astype(jnp.uint32)
    location = jnp.where(is_in_range, stop, depot.astype(jnp.int32)).astype(jnp.uint32)
    is_over = stop == PADDING
    # With one depot, a comparison spares a look-up.
    is_customer = location != depot if len(model.depots) == 1 else at(model.is_customer, location)
    is_valid = trip.is_valid & (is_over | (is_customer & ~trip.is_over))
    return _drive_to(model, trip, location)._replace(is_over=is_over, is_valid=is_valid)


def _drive_to(model: Model, trip: _Trip, location: Array) -> _Trip:
    before = drive(trip.segment, arc(model, trip.location, location))
    window_cost = trip.window_cost + miss_cost(model, before, location)
    segment = join(before, visit(model, location))
    return trip._replace(segment=segment, location=location, window_cost=window_cost)
