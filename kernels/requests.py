"""This module measures the rules that tie customers together: shipments and groups."""

import jax.numpy as jnp
from jax import Array

from .model import Model
from .ops import at
from .prefixes import Terms


def request_terms(model: Model, locations: Array, routes: Array | None) -> Terms:
    """Count the faults of shipments and of groups in a sequence of locations, [positions].

    `routes` numbers the route of each position. With None, the sequence is one route and no whole
    plan, so it may leave a group out.
    """
    terms = {}
    if model.shipments is not None:
        terms["shipment"] = _broken_shipments(model, locations, routes)
    if (groups := model.groups) is not None:
        served = by_leader(model, groups.is_member & _is_visited(model, locations))
        is_missing = groups.is_required & (served == 0) & (routes is not None)
        terms["group"] = (jnp.maximum(served - 1, 0) + is_missing).sum(dtype=jnp.float32)
    return terms


def by_leader(model: Model, counts: Array) -> Array:
    """Total some counts, [locations], at the leader of each location's shipment or group."""
    assert model.leaders is not None
    return jnp.zeros(len(counts), jnp.int32).at[model.leaders].add(counts.astype(jnp.int32))


def _is_visited(model: Model, locations: Array) -> Array:
    return jnp.zeros_like(model.is_customer).at[locations].set(True)


def _broken_shipments(model: Model, locations: Array, routes: Array | None) -> Array:
    """Count the ends of shipments whose route lacks the other end, or has it out of order."""
    assert model.shipments is not None
    positions = jnp.arange(len(locations), dtype=jnp.int32)
    places = jnp.full(len(model.is_customer), -1, jnp.int32).at[locations].max(positions)
    partners, is_pickup = (at(column, locations) for column in model.shipments)
    others = at(places, partners)
    is_apart = others < 0
    if routes is not None:
        is_apart |= at(routes, jnp.maximum(others, 0)) != routes
    is_broken = is_apart | (is_pickup & (others < positions))
    return (is_broken & (partners != locations.astype(jnp.int32))).sum(dtype=jnp.float32)
