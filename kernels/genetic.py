"""This module does selection and crossover, each for a whole population at once."""

import jax
import jax.numpy as jnp
from jax import Array

from . import lazy_chex as chex
from .ops import at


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
