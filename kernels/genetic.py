"""This module does selection, crossover and diversity, each for a whole population at once."""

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


def tournament(costs: Array, entrants: Array, key: Array) -> Array:
    """Return the winners of binary tournaments, in which each entrant meets a random rival.

    `entrants` and the result are indices into `costs`, f32[plans]. An infinite cost marks an empty
    slot, which is never drawn as a rival.
    """
    draws = jax.random.uniform(key, entrants.shape, jnp.float32) * jnp.isfinite(costs).sum()
    rivals = jnp.cumsum(jnp.isfinite(costs)).searchsorted(jnp.floor(draws), side="right")
    rivals = rivals.clip(max=len(costs) - 1)
    return jnp.where(at(costs, rivals) < at(costs, entrants), rivals, entrants)


@jax.jit(static_argnames="count")
def choose_parents(costs: Array, key: Array, *, count: int) -> Array:
    """Select pairs of parents by binary tournament.

    Parameters
    ----------
    costs
        f32[plans]: lower is better. An infinite cost marks an empty slot.
    key
        A random key.
    count
        The number of pairs.

    Returns
    -------
    parents
        i32[count, 2]: indices, each the cheaper of two drawn from the finite costs.
    """
    chex.assert_rank(costs, 1)
    entry_key, rival_key = jax.random.split(key)
    # Every plan beats an infinite cost, so that a first tournament is a plain draw.
    padded = jnp.append(costs, jnp.inf)
    entrants = tournament(padded, jnp.full((count, 2), len(costs)), entry_key)
    return tournament(padded, entrants, rival_key)


def order_crossover(mother: Array, father: Array, start: Array, length: Array) -> Array:
    """Keep a stretch of the mother's tour in place, and fill the rest in the father's order (OX).

    Tours are cyclic, so the stretch of `length` stops from `start` may wrap. They hold distinct
    numbers below their length, and are padded at the end with -1.
    """
    size, ranks = (mother >= 0).sum(), jnp.arange(len(mother))
    # Seen from the end of the stretch, the child is the father's others and then the stretch.
    rotated = (ranks + start + length) % size
    mother, father, is_real = at(mother, rotated), at(father, rotated), ranks < size
    in_stretch = is_real & (ranks >= size - length)
    is_taken = jnp.zeros(len(ranks), bool).at[mother].max(in_stretch)
    is_other = is_real & ~at(is_taken, father)
    places = jnp.where(is_other, jnp.cumsum(is_other) - 1, len(ranks))
    child = mother.at[places].set(father, mode="drop")
    return jnp.where(is_real, at(child, (ranks - start - length) % size), -1)


@jax.jit
def cross(parents: Array, key: Array) -> Array:
    """Make a child of each pair of giant tours, by order crossover at random points.

    Parameters
    ----------
    parents
        i32[pairs, 2, length]: tours of the same customers, padded at the end with -1.
    key
        A random key.

    Returns
    -------
    children
        i32[pairs, length], padded likewise.
    """
    chex.assert_shape(parents, (None, 2, None))
    size = (parents[0, 0] >= 0).sum()
    start, length = jax.random.randint(key, (2, len(parents)), 0, size, jnp.int32)
    return jax.vmap(order_crossover)(parents[:, 0], parents[:, 1], start, jnp.maximum(length, 1))


def broken_pairs_distances(model: Model, plans: EncodedPlan) -> Array:
    """Return the broken-pairs distance between every two plans, as f32[plans, plans].

    It is the share of the customers' neighbours in one plan that the other lacks. The direction of
    a route does not count.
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


def diversity(distances: Array, is_present: Array) -> Array:
    """Return each plan's mean distance from the `NUM_CLOSEST` closest others that are present."""
    is_other = is_present & ~jnp.eye(len(is_present), dtype=bool)
    closest = jnp.where(is_other, distances, jnp.inf).sort(axis=1)[:, :NUM_CLOSEST]
    return jnp.nan_to_num(jnp.mean(closest, axis=1, where=jnp.isfinite(closest)))


@jax.jit
def biased_fitness(
    model: Model,
    plans: EncodedPlan,
    penalties: Array,
    is_present: Array,
    diversity_weight: ArrayLike,
    costs: Array | None = None,
) -> Array:
    """Rank plans by both penalised cost and diversity, as hybrid genetic search does.

    Parameters
    ----------
    model
        The problem.
    plans
        The population, with arrays i32[plans, positions].
    penalties
        f32[rules].
    is_present
        bool[plans]: false for an empty slot.
    diversity_weight
        f32[]: what a rank by diversity counts for, against a rank by cost.
    costs
        f32[plans]: penalised costs to use in place of `fitness`, if the caller knows more than the
        encoded plans hold.

    Returns
    -------
    biased_fitness
        f32[plans]: the weighted sum of the two ranks, or infinity for an empty slot. Lower is
        better.
    """

    def rank(values: Array) -> Array:
        return ((values < values[:, None]) & is_present).sum(axis=1)

    if costs is None:
        costs, _ = fitness(model, plans, penalties)
    spread = diversity(broken_pairs_distances(model, plans), is_present)
    return jnp.where(is_present, rank(costs) + diversity_weight * rank(-spread), jnp.inf)
