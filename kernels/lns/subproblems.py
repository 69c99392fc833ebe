"""This module cuts a large plan into subproblems of neighbouring routes, and merges them again.

A step evaluates every gap of its plan, so it is as much quicker as a subproblem is shorter. Each
subproblem is an encoded plan of its own, with a few idle vehicles.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..encoding import NO_ROUTE, EncodedPlan, padded_from
from ..model import Model, lns_of
from ..ops import argmin, at, shifted
from .draws import next_seed, uniforms

MAX_IDLE = 4  # vehicles in a subproblem
_NEVER = jnp.iinfo(jnp.int32).max


class Cut(NamedTuple):
    """A cut is the subproblems of one plan, and what of the plan is in none of them."""

    subproblems: EncodedPlan  # [subproblems, subproblem_positions]
    is_left: Array  # bool[positions]


def cut(model: Model, plan: EncodedPlan, seed: Array) -> Cut:
    """Fill each subproblem in turn with the routes that are left nearest to a random customer.

    An unassigned customer counts as a route of its own. `seed` is a uint32.
    """
    lns, size = lns_of(model), len(plan.stops)
    width, positions = lns.subproblem_positions, jnp.arange(size, dtype=jnp.int32)
    is_customer, is_routed = at(model.is_customer, plan.stops), plan.routes != NO_ROUTE
    is_first = ~is_routed | (plan.routes != shifted(plan.routes, 1, NO_ROUTE))
    units = jax.lax.cummax(jnp.where(is_first, positions, 0))  # a route's first position
    is_idle = is_routed & (at(plan.stops, units) == at(shifted(plan.stops, -1), units))
    idle_positions = 2 * min(len(model.vehicles.depot) + 1, MAX_IDLE)
    tie_mask = (1 << (size - 1).bit_length()) - 1

    def keyed(values: Array) -> Array:
        """Turn distances into integers that differ from route to route."""
        return values.view(jnp.int32) & ~tie_mask | units

    def take(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], EncodedPlan]:
        is_left, seed = state
        draws = uniforms(seed, size)
        centre = at(plan.stops, argmin(jnp.where(is_left & is_customer, draws, 1)))
        distances = at(model.distances.ravel(), centre * len(model.distances) + plan.stops)
        own = jnp.where(is_customer, distances, jnp.inf)
        nearest = at(jnp.full(size, jnp.inf, jnp.float32).at[units].min(own), units)
        idle_keys = keyed((distances + lns.cost_scale) * at(draws, units))
        is_taken = _lowest(jnp.where(is_left & is_idle, idle_keys, _NEVER), idle_positions)
        keys = jnp.where(is_left & ~is_idle, keyed(nearest), _NEVER)
        is_taken = _lowest(jnp.where(is_taken, -1, keys), width - 1)
        return (is_left & ~is_taken, next_seed(seed)), _compact(model, plan, is_taken, width)

    start = is_routed | is_customer, seed
    (is_left, _), subproblems = jax.lax.scan(take, start, length=lns.subproblems)
    return Cut(subproblems, is_left)


def merge(model: Model, plan: EncodedPlan, parts: Cut) -> EncodedPlan:
    """Put a plan together from its subproblems, as they are now, and what the cut left of it."""
    rest = plan._replace(routes=jnp.where(parts.is_left, plan.routes, NO_ROUTE))
    joined = jax.tree.map(lambda rows, row: jnp.concatenate([*rows, row]), parts.subproblems, rest)
    is_kept = (joined.routes != NO_ROUTE) | at(model.is_customer, joined.stops)
    is_kept &= jnp.append(jnp.ones(parts.subproblems.stops.size, bool), parts.is_left)
    return _compact(model, joined, is_kept, len(plan.stops))


def _lowest(keys: Array, count: int) -> Array:
    """Mark at most `count` of the lowest keys. Equal ones are marked together or not at all."""
    return keys < jnp.sort(keys)[min(count, len(keys) - 1)]


def _compact(model: Model, plan: EncodedPlan, is_kept: Array, size: int) -> EncodedPlan:
    """Keep some whole routes and unassigned customers, in `size` positions, and renumber them."""
    is_routed = is_kept & (plan.routes != NO_ROUTE)
    is_first = is_routed & (plan.routes != shifted(plan.routes, 1, NO_ROUTE))
    marks = jnp.stack([is_first, is_routed, is_kept & ~is_routed])
    routes, routed, unassigned = jnp.cumsum(marks, axis=1, dtype=jnp.int32)
    targets = jnp.where(is_routed, routed - 1, jnp.where(is_kept, routed[-1] + unassigned, size))
    positions = jnp.arange(len(is_kept), dtype=jnp.int32)
    sources = jnp.full(size, len(is_kept), jnp.int32).at[targets].set(positions, mode="drop")
    renumbered = plan._replace(routes=jnp.where(is_routed, routes - 1, NO_ROUTE))
    return padded_from(model, renumbered, sources)
