"""Selection, crossover and diversity, each for a whole population at once."""

import chex
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from .encoding import EncodedPlan
from .fitness import fitness
from .model import Model
from .ops import at

NUM_CLOSEST = 3  # the plans that a plan's diversity is measured against


def tournament(prices: Array, entrants: Array, key: Array) -> Array:
    """The winners when each entrant meets a random rival. Infinite prices mark empty places."""
    draws = jax.random.uniform(key, entrants.shape, jnp.float32) * jnp.isfinite(prices).sum()
    rivals = jnp.cumsum(jnp.isfinite(prices)).searchsorted(jnp.floor(draws), side="right")
    rivals = rivals.clip(max=len(prices) - 1)
    return jnp.where(at(prices, rivals) < at(prices, entrants), rivals, entrants)


@jax.jit(static_argnames="count")
def choose_parents(prices: Array, key: Array, *, count: int) -> Array:
    """So many pairs of indices, each the cheaper of two drawn from the finite prices."""
    chex.assert_rank(prices, 1)
    entry_key, rival_key = jax.random.split(key)
    # Everyone beats an infinite price, so that a first tournament is a plain draw.
    padded = jnp.append(prices, jnp.inf)
    entrants = tournament(padded, jnp.full((count, 2), len(prices)), entry_key)
    return tournament(padded, entrants, rival_key)


def order_crossover(mother: Array, father: Array, start: Array, length: Array) -> Array:
    """A stretch of the mother's tour stays in place, and the rest follows in the father's order.

    Tours are cyclic, so the stretch may wrap. They hold distinct numbers below their length, and
    are padded at the end with -1.
    """
    size, ranks = (mother >= 0).sum(), jnp.arange(len(mother))
    # Seen from the end of the stretch, the child is the father's others and then the stretch.
    turned = (ranks + start + length) % size
    mother, father, is_real = at(mother, turned), at(father, turned), ranks < size
    in_stretch = is_real & (ranks >= size - length)
    is_taken = jnp.zeros(len(ranks), bool).at[mother].max(in_stretch)
    is_other = is_real & ~at(is_taken, father)
    places = jnp.where(is_other, jnp.cumsum(is_other) - 1, len(ranks))
    child = mother.at[places].set(father, mode="drop")
    return jnp.where(is_real, at(child, (ranks - start - length) % size), -1)


@jax.jit
def cross(parents: Array, key: Array) -> Array:
    """A child of each pair of tours, by order crossover at random points."""
    chex.assert_shape(parents, (None, 2, None))
    size = (parents[0, 0] >= 0).sum()
    start, length = jax.random.randint(key, (2, len(parents)), 0, size, jnp.int32)
    return jax.vmap(order_crossover)(parents[:, 0], parents[:, 1], start, jnp.maximum(length, 1))


def broken_pairs_distances(model: Model, plans: EncodedPlan) -> Array:
    """For each pair of plans, the share of the customers' neighbours in one that the other lacks.

    This is the broken-pairs distance. The direction of a route does not count.
    """
    chex.assert_rank(plans.stops, 2)

    def neighbours(stops: Array) -> Array:
        table = jnp.zeros((len(model.is_customer), 2), stops.dtype)
        return table.at[stops].set(jnp.stack([jnp.roll(stops, 1), jnp.roll(stops, -1)], axis=1))

    def difference(own: Array, other: Array) -> Array:
        shared = jnp.maximum((own == other).sum(axis=1), (own == other[:, ::-1]).sum(axis=1))
        return 1 - jnp.mean(shared / 2, where=model.is_customer)

    tables = jax.vmap(neighbours)(plans.stops)
    return jax.vmap(jax.vmap(difference, (None, 0)), (0, None))(tables, tables)


def diversity(broken_pairs_distances: Array, is_present: Array) -> Array:
    """The mean difference of each plan from the closest others that are present."""
    is_other = is_present & ~jnp.eye(len(is_present), dtype=bool)
    closest = jnp.where(is_other, broken_pairs_distances, jnp.inf).sort(axis=1)[:, :NUM_CLOSEST]
    return jnp.nan_to_num(jnp.mean(closest, axis=1, where=jnp.isfinite(closest)))


@jax.jit
def biased_fitness(
    model: Model,
    plans: EncodedPlan,
    penalties: Array,
    is_present: Array,
    diversity_weight: ArrayLike,
    prices: Array | None = None,
) -> Array:
    """A plan's rank by penalised fitness, plus a part of its rank by diversity. Lower is better.

    `prices` take the place of the fitness, for a caller who knows more than the plans hold.
    """

    def rank(values: Array) -> Array:
        return ((values < values[:, None]) & is_present).sum(axis=1)

    if prices is None:
        prices, _ = fitness(model, plans, penalties)
    spread = diversity(broken_pairs_distances(model, plans), is_present)
    return jnp.where(is_present, rank(prices) + diversity_weight * rank(-spread), jnp.inf)
