"""Array operations that every kernel uses, in forms that XLA compiles well."""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

NO_CUSTOMER = -1

Tree = TypeVar("Tree")


def at(table: Array, index: ArrayLike) -> Array:
    """A look-up without bounds handling, which XLA can fuse. The index must be in range."""
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def but_last(tree: Tree) -> Tree:
    return jax.tree.map(lambda row: row[:-1], tree)


def but_first(tree: Tree) -> Tree:
    return jax.tree.map(lambda row: row[1:], tree)


def pick(tree: Tree, positions: Array) -> Tree:
    """The entries at some positions. Past either end, the end is repeated."""
    return jax.tree.map(lambda row: at(row, positions.clip(0, len(row) - 1)), tree)


def choose(condition: Array, yes: Tree, no: Tree) -> Tree:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def argmin(values: Array) -> Array:
    """`argmin`, in a form that XLA vectorises on a CPU."""
    bits = values.view(jnp.int32)
    ranks = jnp.where(bits < 0, bits ^ 0x7FFFFFFF, bits)  # integers in the order of the floats
    return jnp.where(ranks == ranks.min(), jnp.arange(len(values)), len(values)).min()
