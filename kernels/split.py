"""This module is Split on the device: it cuts a giant tour into routes, as a shortest path.

One pass over the tour extends every route that could still be open, with every vehicle type. If the
fleet can bind, labels have a layer for each number of routes, and the last layer takes the rest.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..instances.rows import PADDING
from .model import Model, vehicle_at
from .ops import at, choose
from .prefixes import COST, Prefix, add, extend, route_terms, start, weighted_violations
from .rows import build_row, compact, is_among, row_data

_HIGHEST = 2**31 - 1


class _Label(NamedTuple):
    """A label describes the best path to a place in the tour. Its keys count in their order."""

    violation: Array  # f32[...]: of the routes' own rules, weighted; infinite if there is no path
    overuse: Array | None  # f32[...]: the routes beyond the fleet, if that can bind
    cost: Array  # f32[...]


class _Front(NamedTuple):
    """A front holds the routes that are open, in a ring with a slot for each first stop."""

    prefixes: Prefix  # [types, slots]
    origins: _Label  # [layers, slots]: of the path up to each route
    origins_used: Array  # i32[layers, types, slots]: the vehicles of that path
    best: _Label  # [layers]: of the paths that end here
    used: Array  # i32[layers, types]


class _Arc(NamedTuple):
    """An arc of the shortest path is a route."""

    first: Array  # i32[...]: the position of its first stop
    vehicle_type: Array  # i32[...]
    layer: Array  # i32[...]: of the path before it


def split_tour(model: Model, tour: Array) -> Array:
    """Cut one tour, i32[length], into the row of a plan. Only its customers count."""
    data, model = row_data(model), replace(model, stations=None)
    tour = compact(tour, is_among(model, model.is_customer, tour))
    positions = jnp.arange(len(tour), dtype=jnp.int32)
    front = _empty_front(model, min(data.max_stops, len(tour)), min(data.max_fleet, len(tour)) + 1)
    front, arcs = jax.lax.scan(partial(_advance, model), front, (positions, tour))
    best = front.best
    if model.is_exact and best.overuse is not None:
        idle = jnp.maximum(data.counts - front.used, 0).sum(axis=1, dtype=jnp.float32)
        best = best._replace(overuse=best.overuse + idle)

    def retreat(route: _Arc, inputs: tuple[Array, Array, _Arc]) -> tuple[_Arc, tuple]:
        position, stop, by_layer = inputs
        earlier = jax.tree.map(lambda row: at(row, route.layer), by_layer)
        route = choose((position < route.first) & (stop != PADDING), earlier, route)
        return route, (position == route.first, route.vehicle_type)

    end = _Arc(jnp.int32(len(tour)), jnp.int32(0), _argmin(best))
    is_first, types = jax.lax.scan(retreat, end, (positions, tour, arcs), reverse=True)[1]
    width = 2 * len(tour) + data.max_idle + 1
    return build_row(model, tour, is_first, types if len(data.starts) > 1 else None, width)


def _empty_front(model: Model, slots: int, layers: int) -> _Front:
    """Build the front before the first stop, where the only path has no routes."""
    types, zeros = len(model.vehicles.depot), jnp.zeros(layers, jnp.float32)
    unreached = _Label(zeros + jnp.inf, zeros if layers > 1 else None, zeros)
    return _Front(
        prefixes=_departures(model, slots),
        origins=jax.tree.map(lambda column: jnp.tile(column[:, None], slots), unreached),
        origins_used=jnp.zeros((layers, types, slots), jnp.int32),
        best=unreached._replace(violation=unreached.violation.at[0].set(0)),
        used=jnp.zeros((layers, types), jnp.int32),
    )


def _departures(model: Model, slots: int) -> Prefix:
    """Start a route of each vehicle type in each slot."""
    vehicles = vehicle_at(model, jnp.arange(len(model.vehicles.depot))[:, None])
    return start(model, vehicles, jnp.tile(vehicles.depot, slots))


def _advance(model: Model, old: _Front, inputs: tuple[Array, Array]) -> tuple[_Front, _Arc]:
    """Add a stop to every open route, and find each layer's best route that ends there."""
    (position, stop), (layers, types, slots) = inputs, old.origins_used.shape
    is_new = jnp.arange(slots) == position % slots
    prefixes = choose(is_new, _departures(model, slots), old.prefixes)
    origins, origins_used = jax.tree.map(
        lambda ring, new: jax.lax.dynamic_update_index_in_dim(ring, new, position % slots, -1),
        (old.origins, old.origins_used),
        (old.best, old.used),
    )
    vehicles = vehicle_at(model, jnp.arange(types)[:, None])
    prefixes = extend(model, vehicles, prefixes, jnp.full((types, slots), jnp.maximum(stop, 0)))
    labels = _with_route(model, origins, origins_used, prefixes)
    labels = jax.tree.map(lambda own: own.reshape(layers, -1), labels)
    cells = _argmin(labels)
    found = jax.tree.map(lambda rows: jax.vmap(at)(rows, cells), labels)
    vehicle_types, slot = cells // slots, cells % slots
    used = jax.vmap(lambda rows, own: at(rows.T, own))(origins_used, slot)
    used += jnp.arange(types) == vehicle_types[:, None]
    first = position - (position - slot) % slots
    arcs = _Arc(first, vehicle_types, jnp.arange(layers, dtype=jnp.int32))
    if layers > 1:
        last_two = jax.tree.map(lambda column: column[-2:], found)
        sources = (jnp.arange(layers) - 1).clip(0).at[-1].add(_argmin(last_two))
        found, used, arcs = jax.tree.map(lambda rows: at(rows, sources), (found, used, arcs))
        found = found._replace(violation=found.violation.at[0].set(jnp.inf))
    best, used = choose(stop == PADDING, (old.best, old.used), (found, used))
    return _Front(prefixes, origins, origins_used, best, used), arcs


def _with_route(model: Model, origins: _Label, used: Array, prefixes: Prefix) -> _Label:
    """Close each open route, and add it to the paths before it, as [layers, types, slots]."""
    data, types = row_data(model), jnp.arange(len(model.vehicles.depot))[:, None]
    vehicles = vehicle_at(model, types)
    routes = extend(model, vehicles, prefixes, jnp.broadcast_to(vehicles.depot, used.shape[1:]))
    terms = add(route_terms(vehicles, routes), routes.stop_terms)
    # Or a CPU would compute these again for every layer.
    violation, cost = jax.lax.optimization_barrier(
        (weighted_violations(terms, data.penalties), terms[COST])
    )
    violation += origins.violation[:, None]
    is_allowed, overuse = data.starts[types] >= 0, None
    if origins.overuse is not None:
        is_spare = used < data.counts[types]
        # A row has further routes only for the last type at a depot.
        is_allowed &= is_spare | data.is_last[types]
        is_spare &= used.sum(axis=1, keepdims=True) < data.max_routes
        overuse = origins.overuse[:, None] + ~is_spare
    cost += origins.cost[:, None]
    return _Label(jnp.where(is_allowed, violation, jnp.inf), overuse, cost)


def _argmin(labels: _Label) -> Array:
    """Return the index of the least label along the last axis, by one key after another."""
    is_least = jnp.ones(labels.cost.shape, bool)
    for key in jax.tree.leaves(labels):
        ranks = key.view(jnp.int32)  # in the same order, as none is negative, and faster on a CPU
        is_least &= ranks == jnp.where(is_least, ranks, _HIGHEST).min(axis=-1, keepdims=True)
    size = is_least.shape[-1]
    return jnp.where(is_least, jnp.arange(size, dtype=jnp.int32), size - 1).min(axis=-1)
