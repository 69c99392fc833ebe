"""This module holds array operations that every kernel uses, in forms that XLA compiles well."""

from collections.abc import Callable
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


def pick_one(row: Array, position: Array) -> Array:
    """Return one entry of an integer vector, at a position that is clipped to its ends.

    Under `vmap`, a gather takes an accelerator launches of its own, whereas masked sums fuse.
    """

    def masked_sum(row: Array, position: Array) -> Array:
        is_picked = jnp.arange(len(row), dtype=jnp.int32) == position.clip(0, len(row) - 1)
        return jnp.where(is_picked, row, 0).sum(dtype=row.dtype)

    return jax.lax.platform_dependent(row, position, cpu=pick, default=masked_sum)


def pick_all(rows: Tree, position: Array) -> Tree:
    """Return one entry of every int32 vector of a pytree, at a position that is in range.

    XLA fuses at most eight sums into a launch, but one reduction may have any number of operands.
    """

    def masked_sums(rows: Tree, position: Array) -> Tree:
        is_picked = jnp.arange(len(jax.tree.leaves(rows)[0]), dtype=jnp.int32) == position
        masked = jax.tree.map(lambda row: jnp.where(is_picked, row, 0), rows)
        zeros = jax.tree.map(lambda _: jnp.int32(0), rows)
        return jax.lax.reduce(masked, zeros, lambda a, b: jax.tree.map(jnp.add, a, b), (0,))

    return jax.lax.platform_dependent(rows, position, cpu=pick, default=masked_sums)


def choose(condition: Array, yes: Tree, no: Tree) -> Tree:
    """Apply `jnp.where` to each pair of arrays of two pytrees with the same structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def argmin(values: Array) -> Array:
    """Return the first index of a float32 vector's minimum, in a form that a CPU vectorises."""
    ranks = _as_ordered_integers(values)
    return jnp.where(ranks == ranks.min(), jnp.arange(len(values)), len(values)).min()


def near_argmin(values: Array) -> Array:
    """Return the index of a float32 vector's minimum, or of a value close to it, in one reduction.

    The index takes the place of the values' last bits.
    """
    mask, ranks = (1 << (len(values) - 1).bit_length()) - 1, _as_ordered_integers(values)
    return (ranks & ~mask | jnp.arange(len(values), dtype=jnp.int32)).min() & mask


def _as_ordered_integers(values: Array) -> Array:
    """Map float32 values to int32 ones that are in the same order."""
    bits = values.view(jnp.int32)
    return jnp.where(bits < 0, bits ^ 0x7FFFFFFF, bits)


def shifted(row: Array, places: int, fill: ArrayLike = 0) -> Array:
    """Move a vector's entries towards its end, or back if negative. XLA fuses this, but no roll."""
    return jax.lax.pad(row, jnp.asarray(fill, row.dtype), [(places, -places, 0)])


def with_inserted(row: Array, gap: Array, value: ArrayLike) -> Array:
    """Insert a value after position `gap`, and drop the last. A gap at the end changes nothing."""
    positions = jnp.arange(len(row), dtype=jnp.int32)
    return jnp.where(positions <= gap, row, jnp.where(positions == gap + 1, value, shifted(row, 1)))


def exact_segment_sum(values: Array, bins: Array, count: int) -> Array:
    """Total values, none negative, by bin, with the same result in any order. Other bins drop out.

    A GPU adds into a bin in no fixed order, so the values are added as integers, to nine digits.
    """
    _, exponent = jnp.frexp(values.sum())
    scale = ((127 + 30 - exponent.clip(-90, 90).astype(jnp.int32)) << 23).view(jnp.float32)
    units = jnp.maximum(jnp.round(values * scale).astype(jnp.int32), values > 0)
    return jax.ops.segment_sum(units, bins, count).astype(jnp.float32) / scale


def fold(body: Callable[[Tree, Array], Tree], start: Tree, count: int) -> Tree:
    """Apply `body(state, index)` a few times: in a loop on a CPU, and unrolled elsewhere.

    Unrolling spares an accelerator the launches that count and copy the state.
    """
    traced_once = jax.jit(lambda state, index: (body(state, index), None), inline=True)

    def loop(state: Tree) -> Tree:
        return jax.lax.scan(traced_once, state, jnp.arange(count, dtype=jnp.int32))[0]

    def unrolled(state: Tree) -> Tree:
        for index in range(count):
            state = traced_once(state, jnp.int32(index))[0]
        return state

    return jax.lax.platform_dependent(start, cpu=loop, default=unrolled)


def bounded_loop(
    body: Callable[[Array, Tree], Tree],
    start: Tree,
    limit: int,
    has_work: Callable[[Array, Tree], Array],
) -> Tree:
    """Apply `body(index, state)` up to `limit` times. Only a CPU stops early.

    An accelerator would wait for the host at each pass to learn whether to go on, so it takes every
    pass. Once `has_work(index, state)` is false, further passes must therefore change no result.
    """
    traced_once = jax.jit(body)

    def stopping_early(state: Tree) -> Tree:
        return jax.lax.while_loop(
            lambda own: (own[0] < limit) & has_work(*own),
            lambda own: (own[0] + 1, traced_once(*own)),
            (jnp.int32(0), state),
        )[1]

    def to_the_limit(state: Tree) -> Tree:
        indices = jnp.arange(limit, dtype=jnp.int32)
        return jax.lax.scan(lambda own, index: (traced_once(index, own), None), state, indices)[0]

    return jax.lax.platform_dependent(start, cpu=stopping_early, default=to_the_limit)
