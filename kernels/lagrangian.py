"""This module solves the q-route relaxation by dynamic programming, and ascends its multipliers.

A q-route only keeps to the capacity and never turns straight back. Its reduced cost falls by a
customer's Lagrangian multiplier at each visit. The minimum over routes is made soft, so that its
gradient counts the visits of all good routes and not only of the best.
"""

from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import optax
from jax import Array

from .ops import at

INFEASIBLE_COST = 1e9  # the cost of what cannot be done, in a form that has a gradient


class Graph(NamedTuple):
    """A graph holds the relaxed problem, with costs in units of the problem's cost scale."""

    loads: Array  # i32[customers]: at least 1
    sources: Array  # i32[customers, sources]: the customers from which each may be reached
    arcs: Array  # f32[customers, sources]: the costs from those
    out: Array  # f32[customers]: the cost from the depot
    back: Array  # f32[customers]: the cost to the depot


class Ascent(NamedTuple):
    """An ascent holds the multipliers and the state of Adam, which updates them."""

    multipliers: Array  # f32[customers]
    optimiser: optax.OptState


_ADAM = optax.scale_by_adam(b1=0.8, b2=0.95)


def init_ascent(multipliers: Array) -> Ascent:
    """Start an ascent from some multipliers, f32[customers]."""
    return Ascent(multipliers, _ADAM.init(multipliers))


def _soft_min(values: Array, temperature: Array) -> Array:
    """Return a smooth lower bound on the last axis's minimum, exact as the temperature falls."""
    least = jax.lax.stop_gradient(values.min(axis=-1))
    return least - temperature * jnp.log(
        jnp.exp(((least[..., None] - values) / temperature).clip(-30)).sum(-1)
    )


def route_costs(graph: Graph, multipliers: Array, temperature: Array, capacity: int) -> Array:
    """Return the soft minimum reduced cost of the q-routes of each load from 1, as f32[capacity].

    Each state also keeps its best source, and its value without that one, for going on to it.
    """
    size = len(graph.loads)
    customers = jnp.arange(size)
    sources = jnp.column_stack([graph.sources, jnp.full(size, -1)])

    def add_load(tables: tuple[Array, ...], load: Array) -> tuple[tuple, Array]:
        before = (load - graph.loads).clip(0)[:, None] * size + graph.sources
        best, second, source = (at(table.ravel(), before) for table in tables)
        extensions = jnp.where(source == customers[:, None], second, best) + graph.arcs
        first = jnp.where(load == graph.loads, graph.out, INFEASIBLE_COST)
        extensions = (
            jnp.column_stack([extensions, first]).clip(max=INFEASIBLE_COST) - multipliers[:, None]
        )
        is_chosen = jnp.arange(extensions.shape[1]) == extensions.argmin(axis=1)[:, None]
        best, second = (
            _soft_min(extensions, temperature),
            _soft_min(jnp.where(is_chosen, INFEASIBLE_COST, extensions), temperature),
        )
        rows = best, second, (sources * is_chosen).sum(axis=1, dtype=jnp.int32)
        tables = tuple(table.at[load].set(row) for table, row in zip(tables, rows, strict=True))
        return tables, _soft_min(best + graph.back, temperature)

    never = jnp.full((capacity + 1, size), INFEASIBLE_COST, jnp.float32)
    start = never, never, jnp.full(never.shape, -1, jnp.int32)
    return jax.lax.scan(add_load, start, jnp.arange(1, capacity + 1, dtype=jnp.int32))[1]


@jax.jit(static_argnames="capacity")
def ascend(
    graph: Graph, ascent: Ascent, temperature: Array, step_size: Array, *, capacity: int
) -> tuple[Ascent, Array]:
    """Take one step of gradient ascent on the soft Lagrangian bound.

    A plan carries the whole load, so it costs at least that times the least cost for a unit.

    Parameters
    ----------
    graph
        The relaxed problem.
    ascent
        The multipliers so far.
    temperature, step_size
        f32[], in cost scales: the softness of the minimum, and the scale of the step.
    capacity
        The vehicle's capacity, in the units of `graph.loads`.

    Returns
    -------
    ascent
        The state after the step.
    bound
        f32[]: the soft bound before the step, in cost scales.
    """
    chex.assert_equal_shape([graph.loads, ascent.multipliers])

    def routing_cost(multipliers: Array) -> Array:
        rates = route_costs(graph, multipliers, temperature, capacity) / jnp.arange(1, capacity + 1)
        return graph.loads.sum() * _soft_min(rates, temperature / capacity)

    cost, slopes = jax.value_and_grad(routing_cost)(ascent.multipliers)
    # Visits fall exponentially with the multiplier, so their logarithm is the better guide.
    steps, optimiser = _ADAM.update(-jnp.log(0.05 - 0.95 * slopes.clip(max=0)), ascent.optimiser)
    bound = ascent.multipliers.sum() + cost
    return Ascent(ascent.multipliers + step_size * steps, optimiser), bound
