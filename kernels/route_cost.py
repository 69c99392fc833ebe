"""This module computes route cost: the distance, violations and cost of many separate routes.

It is behind `jaxvrp.evaluate` and the public `route_cost`. Unlike `fitness`, it takes plain rows of
stops, which need not make up a plan.
"""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..instances.rows import PADDING
from . import lazy_chex as chex
from .model import Model, Vehicles, vehicle_at
from .ops import at
from .prefixes import (
    COST,
    LENGTH,
    Prefix,
    Terms,
    add,
    extend,
    extend_all,
    has_parallel_form,
    only,
    route_terms,
    start,
    warp_of,
)
from .requests import request_terms

_UNROLL = 24  # stops. XLA fuses an unrolled route into one loop, but compiles long ones slowly.
_MAX_PAIRWISE = 128  # stops, up to which comparing all pairs is quicker than sorting


class RouteFigures(NamedTuple):
    """Route figures are the results of `score_routes`, each f32[routes]."""

    distance: Array
    excess_load: Array  # the peak load beyond the capacity, summed over the load dimensions
    time_warp: Array  # the total lateness, where a late vehicle goes on as if it had been on time
    cost: Array  # without penalties or prizes; infinite if the vehicle may not serve a stop
    battery_deficit: Array  # the distance that the battery does not cover
    violations: Terms  # by the checker's name, for "fleet" and the problem's rules


@jax.jit
def score_routes(model: Model, routes: Array, vehicle_type: ArrayLike) -> RouteFigures:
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
    scores
        Arrays f32[routes]. An empty row scores 0.
    """
    chex.assert_rank(routes, 2)
    if not jnp.can_cast(routes.dtype, jnp.int32):  # a huge number must not wrap round
        routes = routes.clip(max(jnp.iinfo(routes.dtype).min, -2), len(model.is_customer))
    return jax.vmap(_score_route, (None, 0, None))(model, routes.astype(jnp.int32), vehicle_type)


def follow_route(model: Model, vehicle: Vehicles, locations: Array) -> Prefix:
    """Drive one route from its depot through `locations`, [stops], and back.

    The depot may pad either end, since going there is free once the vehicle is there.
    """
    first = start(model, vehicle, vehicle.depot.astype(locations.dtype), _release(model, locations))
    if not has_parallel_form(model):
        return _follow_serially(model, vehicle, first, locations)
    if len(locations) <= _UNROLL:
        stops = [locations[position] for position in range(len(locations))]
        return reduce(partial(extend, model, vehicle), [*stops, first.location], first)
    return jax.lax.platform_dependent(
        model, vehicle, first, locations, cpu=_follow_serially, default=_follow_in_parallel
    )


def measure_route(model: Model, vehicle: Vehicles, locations: Array, route: Prefix) -> Terms:
    """Return the terms of the route that `follow_route` drove through `locations`."""
    is_stop = locations != vehicle.depot.astype(locations.dtype)
    is_customer, is_used = is_stop, is_stop.any()
    visits = jnp.float32(0)
    if model.stations is not None:
        is_customer = at(model.is_customer, locations)
        visits += is_used & ~is_customer.any()
    terms = add(only(route_terms(vehicle, route), is_used), route.stop_terms)
    terms |= request_terms(model, locations, None)
    return terms | {"visits": visits + _count_repeats(locations, is_customer)}


def _release(model: Model, locations: Array) -> Array | None:
    """Return the last release time of a route's locations, or None if the problem has none."""
    return None if model.releases is None else at(model.releases, locations).max(initial=-jnp.inf)


def _follow_serially(model: Model, vehicle: Vehicles, first: Prefix, locations: Array) -> Prefix:
    last, _ = jax.lax.scan(
        lambda p, stop: (extend(model, vehicle, p, stop), None), first, locations
    )
    return extend(model, vehicle, last, first.location)


def _follow_in_parallel(model: Model, vehicle: Vehicles, first: Prefix, locations: Array) -> Prefix:
    path = jnp.concatenate([first.location[None], locations, first.location[None]])
    is_first, release = jnp.arange(len(path) - 1) == 0, _release(model, locations)
    prefixes = extend_all(model, vehicle, path[:-1], path[1:], is_first, release)
    last = jax.tree.map(lambda row: row[-1], prefixes)
    stop_terms, overrun = jax.tree.map(jnp.sum, (prefixes.stop_terms, prefixes.overrun))
    return last._replace(stop_terms=stop_terms, overrun=overrun)


def _count_repeats(locations: Array, is_customer: Array) -> Array:
    """Count the visits of a route to customers that it has visited before."""
    if len(locations) > _MAX_PAIRWISE:
        ordered = jnp.where(is_customer, locations.astype(jnp.int32), PADDING).sort()
        return ((ordered[1:] == ordered[:-1]) & (ordered[1:] != PADDING)).sum(dtype=jnp.float32)
    is_earlier = jnp.tri(len(locations), k=-1, dtype=bool)
    is_repeat = ((locations[:, None] == locations) & is_earlier).any(axis=1)
    return (is_repeat & is_customer).sum(dtype=jnp.float32)


def _score_route(model: Model, stops: Array, vehicle_type: ArrayLike) -> RouteFigures:
    """Compute the results of `score_routes` for one row."""
    vehicle = vehicle_at(model, vehicle_type)
    locations, is_valid = _read_row(model, vehicle, stops)
    route = follow_route(model, vehicle, locations)
    terms = measure_route(model, vehicle, locations, route)
    limits = zip(route.segment.loads, (vehicle.capacity, *vehicle.extra_capacities), strict=True)
    excesses = (jnp.maximum(load.peak - capacity, 0) for load, capacity in limits)
    excess_load = jnp.where(is_valid, reduce(jnp.add, excesses), jnp.nan)
    del terms[LENGTH]
    distance, cost = route.segment.distance, terms.pop(COST)
    for rule in ("skills", "vehicle"):
        if rule in terms:
            cost += jnp.where(terms[rule] > 0, jnp.inf, 0)
    if vehicle.wages is not None or vehicle.driving_cost is not None:  # a rate of 0 would give NaN
        cost = jnp.where(jnp.isinf(distance), jnp.inf, cost)
    terms |= {"arc": jnp.isinf(distance).astype(jnp.float32), "fleet": jnp.float32(0)}
    # XLA makes a loop for each figure. Handing the NaN on keeps the test for it in one of them.
    nan_if_invalid = 0 * excess_load
    figures = distance, warp_of(route), cost, terms.get("battery", 0), terms
    distance, warp, cost, deficit, terms = jax.tree.map(lambda own: own + nan_if_invalid, figures)
    return RouteFigures(distance, excess_load, warp, cost, deficit, terms)


def _read_row(model: Model, vehicle: Vehicles, stops: Array) -> tuple[Array, Array]:
    """Return a row's locations, with the depot for its padding, and whether the row is valid."""
    depot = vehicle.depot.astype(jnp.uint32)  # look-ups by unsigned indices are faster
    is_in_range = stops.astype(jnp.uint32) < model.num_locations.astype(jnp.uint32)
    locations = jnp.where(is_in_range, stops.astype(jnp.uint32), depot)
    # With one depot, a comparison spares a look-up.
    is_stop = locations != depot if len(model.depots) == 1 else at(model.is_customer, locations)
    if model.stations is not None:
        is_stop |= at(model.stations.is_station, locations)
    is_over = stops == PADDING
    return locations, (is_stop | is_over).all() & (is_over[:-1] <= is_over[1:]).all()
