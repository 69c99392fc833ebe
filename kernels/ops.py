"""This module holds array operations that every kernel uses, in forms that XLA compiles well."""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

NO_CUSTOMER = -1

Tree = TypeVar("Tree")


def at(table: Array, index: ArrayLike) -> Array:
    """Return `table[index]` without bounds handling, so that XLA can fuse it.

    The index must be in range, and not negative.
    """
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def but_last(tree: Tree) -> Tree:
    """Drop the last entry of every array in a pytree."""
    return jax.tree.map(lambda row: row[:-1], tree)


def but_first(tree: Tree) -> Tree:
    """Drop the first entry of every array in a pytree."""
    return jax.tree.map(lambda row: row[1:], tree)


def pick(tree: Tree, positions: Array) -> Tree:
    """Index every array of a pytree by `positions`, which are clipped to its ends."""
    return jax.tree.map(lambda row: at(row, positions.clip(0, len(row) - 1)), tree)


def choose(condition: Array, yes: Tree, no: Tree) -> Tree:
    """Apply `jnp.where` to each pair of arrays of two pytrees with the same structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def argmin(values: Array) -> Array:
    """Return the first index of a float32 vector's minimum, in a form that a CPU vectorises."""
    bits = values.view(jnp.int32)
    ranks = jnp.where(bits < 0, bits ^ 0x7FFFFFFF, bits)  # integers in the order of the floats
    return jnp.where(ranks == ranks.min(), jnp.arange(len(values)), len(values)).min()
