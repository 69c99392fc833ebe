"""This module computes route cost: the distance, violations and cost of many separate routes.

It is the kernel behind `jaxvrp.evaluate`. Unlike `fitness`, it takes plain rows of stops, which
need not make up a plan.
"""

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
from .model import Model, Vehicles, lacks_skills, vehicle_at
from .ops import at
from .segments import Segment, arc, drive, join, soft_window_cost, visit

PADDING = -1
_UNROLL = 24  # stops. XLA fuses an unrolled route into one loop, but compiles long ones slowly.


class _Prefix(NamedTuple):
    """A prefix summarises a route from its depot up to some stop."""

    segment: Segment
    location: Array  # uint32[]: the last stop
    stop_costs: Array  # f32[]: of the soft windows, and infinite if a skill is lacking
    is_over: Array  # bool[]: the padding has begun
    is_valid: Array  # bool[]
    route_state: RouteState | None  # if there are batteries


@jax.jit
def score_routes(model: Model, routes: Array, vehicle_type: ArrayLike) -> tuple[Array, ...]:
    """Evaluate each row of stops as a route that starts and ends at the vehicle's depot.

    Parameters
    ----------
    model
        The problem.
    routes
        Integers [routes, stops]: customers and stations in order, without the depot, and padded at
        the end with `PADDING`. A row that holds anything else scores NaN in every result.
    vehicle_type
        i32[]: the type that drives all the routes.

    Returns
    -------
    distance
        f32[routes].
    excess_load
        f32[routes]: the peak load beyond the capacity, summed over the load dimensions.
    time_warp
        f32[routes]: the total lateness, where a late vehicle goes on as if it had been on time.
    cost
        f32[routes]: the fixed cost unless the row is empty, plus the distance and soft-window
        costs. It is infinite if the vehicle lacks a skill that a stop needs.
    battery_deficit
        f32[routes]: the distance that the battery does not cover.
    """
    chex.assert_rank(routes, 2)
    if not jnp.can_cast(routes.dtype, jnp.int32):  # a huge number must not wrap round
        routes = routes.clip(max(jnp.iinfo(routes.dtype).min, -2), len(model.is_customer))
    return jax.vmap(_score_route, (None, 0, None))(model, routes.astype(jnp.int32), vehicle_type)


def _score_route(model: Model, stops: Array, vehicle_type: ArrayLike) -> tuple[Array, ...]:
    """Compute the results of `score_routes` for one row."""
    vehicle = vehicle_at(model, vehicle_type)
    depot = vehicle.depot.astype(jnp.uint32)  # look-ups by unsigned indices are faster
    route_state = None if model.stations is None else depart(model, depot)
    start = visit(model, depot, True)
    prefix = _Prefix(start, depot, jnp.float32(0), jnp.bool(False), jnp.bool(True), route_state)
    if len(stops) <= _UNROLL and route_state is None:
        for position in range(len(stops)):
            prefix = _extend(model, vehicle, prefix, stops[position])
    else:
        prefix, _ = jax.lax.scan(lambda t, s: (_extend(model, vehicle, t, s), None), prefix, stops)
    is_used, prefix = len(stops) and stops[0] != PADDING, _drive_to(model, vehicle, prefix, depot)
    route = prefix.segment
    limits = zip(route.loads, (vehicle.capacity, *vehicle.extra_capacities), strict=True)
    excesses = (jnp.maximum(load.peak - capacity, 0) for load, capacity in limits)
    excess_load = jnp.where(prefix.is_valid, reduce(jnp.add, excesses), jnp.nan)
    # XLA makes a loop for each figure. Handing the NaN on keeps the test for it in one of them.
    nan_if_invalid = 0 * excess_load
    distance, warp = (
        route.distance + nan_if_invalid,
        0 if route.schedule is None else route.schedule.warp,
    )
    fixed_cost = jnp.where(is_used, vehicle.fixed_cost, 0)
    cost = fixed_cost + vehicle.distance_cost * distance + prefix.stop_costs
    if prefix.route_state is None:
        return distance, excess_load, warp + nan_if_invalid, cost, nan_if_invalid
    warp = 0 if prefix.route_state.clock is None else prefix.route_state.clock.warp
    deficit = battery_deficit(battery_of(vehicle), prefix.route_state)
    return distance, excess_load, warp + nan_if_invalid, cost, deficit + nan_if_invalid


def _extend(model: Model, vehicle: Vehicles, prefix: _Prefix, stop: Array) -> _Prefix:
    """Add one entry of a row. Padding is a visit to the depot, which is free once it is there."""
    depot = vehicle.depot.astype(jnp.uint32)
    is_in_range = stop.astype(jnp.uint32) < model.num_locations.astype(jnp.uint32)
    location = jnp.where(is_in_range, stop, depot.astype(jnp.int32)).astype(jnp.uint32)
    is_over = stop == PADDING
    # With one depot, a comparison spares a look-up.
    is_stop = location != depot if len(model.depots) == 1 else at(model.is_customer, location)
    if model.stations is not None:
        is_stop |= at(model.stations.is_station, location)
    is_valid = prefix.is_valid & (is_over | (is_stop & ~prefix.is_over))
    return _drive_to(model, vehicle, prefix, location)._replace(is_over=is_over, is_valid=is_valid)


def _drive_to(model: Model, vehicle: Vehicles, prefix: _Prefix, location: Array) -> _Prefix:
    """Extend a prefix by the arc to a location and the visit there."""
    before = drive(prefix.segment, arc(model, prefix.location, location))
    stop_costs = prefix.stop_costs + soft_window_cost(model, before, location)
    if model.cannot_serve is not None:
        stop_costs += jnp.where(lacks_skills(model, vehicle, location), jnp.inf, 0)
    segment, route_state = join(before, visit(model, location)), prefix.route_state
    if route_state is not None:  # a station ends a recharge path
        has_station = at(stations_of(model).is_station, location)
        path = direct(model, prefix.location, location)._replace(has_station=has_station)
        route_state = travel(model, battery_of(vehicle), route_state, path, location)
    return _Prefix(segment, location, stop_costs, prefix.is_over, prefix.is_valid, route_state)
