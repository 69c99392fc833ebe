"""This module packs many loads of rectangles at once, one item on every floor at a time."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .. import lazy_chex as chex
from ..ops import argmin, bounded_loop
from .geometry import Boxes, Vector, boxes_at, carve, empty_space
from .placement import NO_FIT, Floor, bottom_left_ranks, orientations, score_placements

NUM_FREE = 16  # rectangles in a floor's list
DEEPEST_RANK = 8  # the geometric distribution is cut off here, since each rank costs a pass


class Load(NamedTuple):
    """A load holds the items for one cargo space. A batch has one more axis in front."""

    floor: Array  # i32[axes]: its sides, with a height for boxes
    sizes: Array  # i32[items, axes]: zeros in the padding
    unload_order: Array | None  # i32[items]: under LIFO, the lowest leaves first
    is_fixed: Array | None = None  # bool[items], if some may not rotate though others may


class PackingHeuristic(NamedTuple):
    """A packing order says how to pack a load. A batch has one more axis in front.

    What no row of a batch needs is None, and is not compiled. With `theta`, the placement of rank k
    is drawn in proportion to `(1 - theta) ** k`.
    """

    rule: Array  # i32[]: the placement rule
    order: Array  # f32[items]: the lowest goes on first
    is_global: Array | None = (
        None  # bool[]: ignore the order; every item competes for every position
    )
    theta: Array | None = None  # f32[]: 1 is greedy


class _Packing(NamedTuple):
    """A packing holds the state of one load while it is packed."""

    floor: Floor
    is_waiting: Array  # bool[items]: neither placed nor given up


@jax.jit(static_argnames="rotate")
def pack_loads(loads: Load, orders: PackingHeuristic, key: Array, *, rotate: bool) -> Array:
    """Pack each load of rectangles on its floor, by a constructive heuristic.

    Parameters
    ----------
    loads
        Floors i32[loads, 2], and item sizes i32[loads, items, 2].
    orders
        For each load, its placement rule and the order of its items.
    key
        A random key, which is used only with `orders.theta`.
    rotate
        Whether items may turn by a right angle.

    Returns
    -------
    layouts
        i32[loads, items, 4]: x, y, length and width as placed, or zeros for an item that did not
        fit.
    """
    count, size, _ = loads.sizes.shape
    chex.assert_shape([loads.floor, orders.rule], (count, ...))
    chex.assert_shape(orders.order, (count, size))
    sides = orientations(jnp.unstack(loads.sizes, axis=-1), rotate, loads.is_fixed)
    draws = None if orders.theta is None else jax.random.uniform(key, (size, count), jnp.float32)

    def place_next(iteration: Array, packings: _Packing) -> _Packing:
        items, is_eligible = jax.vmap(_eligible_items)(loads, orders, packings.is_waiting)
        offered = tuple(jax.vmap(lambda rows, items: rows[items])(side, items) for side in sides)
        scores = score_placements(packings.floor, offered, orders.rule)
        scores = jnp.where(is_eligible[..., None, None], scores, NO_FIT)
        draw = None if draws is None else draws[iteration]
        choices = jax.vmap(_choose)(scores, packings.floor.free, orders.theta, draw)
        place = partial(_place, is_lifo=loads.unload_order is not None)
        return jax.vmap(place)(packings, sides, items, is_eligible, choices)

    # Each pass places an item or gives one up.
    start = jax.vmap(_begin)(loads)
    packings = bounded_loop(place_next, start, size, lambda _, own: own.is_waiting.any())
    placed = packings.floor.placed
    return jnp.stack([*placed.low, *placed.sides], axis=-1)


def _begin(load: Load) -> _Packing:
    """Start a packing with an empty floor."""
    size = jnp.unstack(load.floor)
    origin = tuple(jnp.zeros(len(load.sizes), jnp.int32) for _ in size)
    floor = Floor(size, empty_space(size, NUM_FREE), Boxes(origin, origin))
    return _Packing(floor, load.sizes[:, 0] > 0)


def _eligible_items(load: Load, order: PackingHeuristic, is_waiting: Array) -> tuple[Array, Array]:
    """Return the items to score, and which may go on now. The last to leave go on first."""
    is_eligible, items = is_waiting, jnp.arange(len(is_waiting))
    if load.unload_order is not None:
        is_eligible &= load.unload_order == load.unload_order.max(where=is_waiting, initial=-NO_FIT)
    first = argmin(jnp.where(is_eligible, order.order, jnp.inf))
    if order.is_global is None:
        return first[None], is_eligible.any()[None]
    return items, is_eligible & (order.is_global | (items == first))


class _Choice(NamedTuple):
    """A choice indexes one floor's array of scores."""

    is_found: Array  # bool[]
    item: Array  # i32[]: among the items that were scored
    orientation: Array  # i32[]
    position: Array  # i32[]


def _choose(scores: Array, free: Boxes, theta: Array | None, draw: Array | None) -> _Choice:
    """Choose the best placement, or one of a drawn rank.

    Ties go bottom-left, and then to the first item.
    """
    cells = jnp.arange(scores.size, dtype=jnp.int32).reshape(scores.shape)
    ties = bottom_left_ranks(free) * scores.size + cells

    def best(scores: Array) -> Array:
        return jnp.where(scores == scores.min(), ties, NO_FIT).min()

    if theta is not None and draw is not None:
        rank = _draw_rank(theta, draw, (scores < NO_FIT).sum().clip(1, DEEPEST_RANK))

        def strike_best(index: Array, left: Array) -> Array:
            return jnp.where((ties == best(left)) & (index < rank), NO_FIT, left)

        scores = bounded_loop(strike_best, scores, DEEPEST_RANK - 1, lambda index, _: index < rank)
    cell = jnp.unravel_index(best(scores) % scores.size, scores.shape)
    return _Choice(scores.min() < NO_FIT, *cell)


def _draw_rank(theta: Array, draw: Array, count: Array) -> Array:
    """Draw a geometric number below `count`, by inverting the distribution at `draw`."""
    rank = jnp.log1p(-draw * (1 - (1 - theta) ** count)) / jnp.log1p(-theta)
    return jnp.minimum(rank.astype(jnp.int32), count - 1)


def _place(
    packing: _Packing,
    sides: Vector,
    items: Array,
    is_eligible: Array,
    choice: _Choice,
    is_lifo: bool,
) -> _Packing:
    """Place the chosen item. If none of the eligible items fits, give them up."""
    (size, free, placed), item = packing.floor, items[choice.item]
    corner = tuple(low[choice.position] for low in free.low)
    box = boxes_at(corner, tuple(side[item, choice.orientation] for side in sides))
    box = jax.tree.map(lambda value: jnp.where(choice.is_found, value, 0), box)
    indices = jnp.arange(len(packing.is_waiting))
    is_chosen = choice.is_found & (indices == item)
    is_given_up = ~choice.is_found & is_eligible & (indices == items)
    is_waiting = packing.is_waiting & ~is_chosen & ~is_given_up
    placed = jax.tree.map(partial(jnp.where, is_chosen), box, placed)
    if is_lifo:  # whatever goes on later leaves no later, so it must not lie in front
        box = box._replace(low=(jnp.int32(0), *box.low[1:]))
    min_sides = tuple(side.min(where=is_waiting[:, None], initial=NO_FIT) for side in sides)
    return _Packing(Floor(size, carve(free, box, min_sides), placed), is_waiting)
