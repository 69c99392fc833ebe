"""A relaxation of routing as a dynamic programme, and the ascent of its multipliers.

A relaxed route only keeps to the capacity and never turns straight back. Customers pay multipliers
for each visit. The minimum over routes is made soft, so that its gradient counts the visits of all
good routes and not only of the best.
"""

from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import optax
from jax import Array

from .ops import at

NEVER = 1e9  # the cost of what cannot be done, in a form that has a gradient


class Graph(NamedTuple):
    """Arrays by customer. Costs are in units of the problem's cost scale."""

    loads: Array  # whole, and at least 1
    sources: Array  # the customers from which it may be reached
    arcs: Array  # the costs from those
    out: Array  # from the depot
    back: Array


class Ascent(NamedTuple):
    multipliers: Array
    optimiser: optax.OptState


_ADAM = optax.scale_by_adam(b1=0.8, b2=0.95)


def begin_ascent(multipliers: Array) -> Ascent:
    return Ascent(multipliers, _ADAM.init(multipliers))


def _soft_min(values: Array, heat: Array) -> Array:
    least = jax.lax.stop_gradient(values.min(axis=-1))
    return least - heat * jnp.log(jnp.exp(((least[..., None] - values) / heat).clip(-30)).sum(-1))


def route_costs(graph: Graph, multipliers: Array, heat: Array, capacity: int) -> Array:
    """For each load from 1 up, the soft minimum of the reduced costs of the routes that carry it.

    Each state also keeps its best source, and its value without that one, for going on to it.
    """
    size = len(graph.loads)
    customers = jnp.arange(size)
    sources = jnp.column_stack([graph.sources, jnp.full(size, -1)])

    def add_load(tables: tuple[Array, ...], load: Array) -> tuple[tuple, Array]:
        before = (load - graph.loads).clip(0)[:, None] * size + graph.sources
        best, second, source = (at(table.ravel(), before) for table in tables)
        ways = jnp.where(source == customers[:, None], second, best) + graph.arcs
        first = jnp.where(load == graph.loads, graph.out, NEVER)
        ways = jnp.column_stack([ways, first]).clip(max=NEVER) - multipliers[:, None]
        is_chosen = jnp.arange(ways.shape[1]) == ways.argmin(axis=1)[:, None]
        best, second = _soft_min(ways, heat), _soft_min(jnp.where(is_chosen, NEVER, ways), heat)
        rows = best, second, (sources * is_chosen).sum(axis=1, dtype=jnp.int32)
        tables = tuple(table.at[load].set(row) for table, row in zip(tables, rows, strict=True))
        return tables, _soft_min(best + graph.back, heat)

    never = jnp.full((capacity + 1, size), NEVER, jnp.float32)
    start = never, never, jnp.full(never.shape, -1, jnp.int32)
    return jax.lax.scan(add_load, start, jnp.arange(1, capacity + 1, dtype=jnp.int32))[1]


@jax.jit(static_argnames="capacity")
def ascend(
    graph: Graph, ascent: Ascent, heat: Array, pace: Array, *, capacity: int
) -> tuple[Ascent, Array]:
    """One step, and the soft bound before it.

    A plan carries the whole load, so it costs at least that times the least cost for a unit.
    """
    chex.assert_equal_shape([graph.loads, ascent.multipliers])

    def carriage(multipliers: Array) -> Array:
        rates = route_costs(graph, multipliers, heat, capacity) / jnp.arange(1, capacity + 1)
        return graph.loads.sum() * _soft_min(rates, heat / capacity)

    cost, slopes = jax.value_and_grad(carriage)(ascent.multipliers)
    # Visits fall exponentially with the multiplier, so their logarithm is the better guide.
    steps, optimiser = _ADAM.update(-jnp.log(0.05 - 0.95 * slopes.clip(max=0)), ascent.optimiser)
    return Ascent(ascent.multipliers + pace * steps, optimiser), ascent.multipliers.sum() + cost
