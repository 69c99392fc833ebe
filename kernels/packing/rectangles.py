"""Packing many loads at once. Each turn of the loop puts one item on every floor."""

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

from ..ops import argmin
from .geometry import Boxes, Vector, boxes_at, carve, empty_hold
from .placement import NO_FIT, Floor, bottom_left_ranks, orientations, score_placements

NUM_FREE = 16  # rectangles in a floor's list
DEEPEST_RANK = 8  # the geometric distribution is cut off here, since each rank costs a pass


class Load(NamedTuple):
    """A batch has one more axis in front."""

    floor: Array  # its sides, with a height for boxes
    sizes: Array  # by item: its sides, or zeros in the padding
    turns: Array | None  # by item, if they leave by the rear door: the lowest leaves first
    is_fixed: Array | None = None  # by item, if some may not turn though others may


class PackingOrder(NamedTuple):
    """How to pack a load. What no row of a batch needs is None, and is not compiled."""

    rule: Array
    order: Array  # by item, as float32: the lowest goes on first
    is_global: Array | None = None  # no order: every item competes for every position
    theta: Array | None = None  # rank k is drawn in proportion to (1 - theta) ** k; 1 is greedy


class _Packing(NamedTuple):
    floor: Floor
    is_waiting: Array  # by item: neither placed nor given up


@jax.jit(static_argnames="rotate")
def pack_loads(loads: Load, recipes: PackingOrder, key: Array, *, rotate: bool) -> Array:
    """By load and item: x, y, length and width as placed. Zeros for an item that found no room."""
    count, size, _ = loads.sizes.shape
    chex.assert_shape([loads.floor, recipes.rule], (count, ...))
    chex.assert_shape(recipes.order, (count, size))
    sides = orientations(jnp.unstack(loads.sizes, axis=-1), rotate, loads.is_fixed)
    chances = None if recipes.theta is None else jax.random.uniform(key, (size, count), jnp.float32)

    def place_next(state: tuple[Array, _Packing]) -> tuple[Array, _Packing]:
        turn, packings = state
        items, is_due = jax.vmap(_due)(loads, recipes, packings.is_waiting)
        offered = tuple(jax.vmap(lambda rows, items: rows[items])(side, items) for side in sides)
        scores = score_placements(packings.floor, offered, recipes.rule)
        scores = jnp.where(is_due[..., None, None], scores, NO_FIT)
        chance = None if chances is None else chances[turn]
        choices = jax.vmap(_choose)(scores, packings.floor.free, recipes.theta, chance)
        place = partial(_place, is_lifo=loads.turns is not None)
        return turn + 1, jax.vmap(place)(packings, sides, items, is_due, choices)

    start = jnp.int32(0), jax.vmap(_begin)(loads)
    _, packings = jax.lax.while_loop(lambda state: state[1].is_waiting.any(), place_next, start)
    placed = packings.floor.placed
    return jnp.stack([*placed.low, *placed.sides], axis=-1)


def _begin(load: Load) -> _Packing:
    size = jnp.unstack(load.floor)
    origin = tuple(jnp.zeros(len(load.sizes), jnp.int32) for _ in size)
    floor = Floor(size, empty_hold(size, NUM_FREE), Boxes(origin, origin))
    return _Packing(floor, load.sizes[:, 0] > 0)


def _due(load: Load, recipe: PackingOrder, is_waiting: Array) -> tuple[Array, Array]:
    """The items to score, and which of them may go on now. The last to leave go on first."""
    is_due, items = is_waiting, jnp.arange(len(is_waiting))
    if load.turns is not None:
        is_due &= load.turns == load.turns.max(where=is_waiting, initial=-NO_FIT)
    first = argmin(jnp.where(is_due, recipe.order, jnp.inf))
    if recipe.is_global is None:
        return first[None], is_due.any()[None]
    return items, is_due & (recipe.is_global | (items == first))


class _Choice(NamedTuple):
    is_found: Array
    offer: Array  # among the items that were scored
    orientation: Array
    position: Array


def _choose(scores: Array, free: Boxes, theta: Array | None, chance: Array | None) -> _Choice:
    """The best placement, or one of a drawn rank. Ties go bottom-left, then to the first item."""
    cells = jnp.arange(scores.size, dtype=jnp.int32).reshape(scores.shape)
    ties = bottom_left_ranks(free) * scores.size + cells

    def best(scores: Array) -> Array:
        return jnp.where(scores == scores.min(), ties, NO_FIT).min()

    if theta is not None and chance is not None:
        rank = _draw_rank(theta, chance, (scores < NO_FIT).sum().clip(1, DEEPEST_RANK))
        scores = jax.lax.fori_loop(
            0, rank, lambda _, left: jnp.where(ties == best(left), NO_FIT, left), scores
        )
    cell = jnp.unravel_index(best(scores) % scores.size, scores.shape)
    return _Choice(scores.min() < NO_FIT, *cell)


def _draw_rank(theta: Array, chance: Array, count: Array) -> Array:
    """A geometric number below `count`, by inverting the distribution at a uniform `chance`."""
    rank = jnp.log1p(-chance * (1 - (1 - theta) ** count)) / jnp.log1p(-theta)
    return jnp.minimum(rank.astype(jnp.int32), count - 1)


def _place(
    packing: _Packing, sides: Vector, items: Array, is_due: Array, choice: _Choice, is_lifo: bool
) -> _Packing:
    """Put the chosen item down. If none of those that are due fits, give them up."""
    (size, free, placed), item = packing.floor, items[choice.offer]
    corner = tuple(low[choice.position] for low in free.low)
    box = boxes_at(corner, tuple(side[item, choice.orientation] for side in sides))
    box = jax.tree.map(lambda value: jnp.where(choice.is_found, value, 0), box)
    everyone = jnp.arange(len(packing.is_waiting))
    is_chosen = choice.is_found & (everyone == item)
    is_given_up = ~choice.is_found & is_due & (everyone == items)
    is_waiting = packing.is_waiting & ~is_chosen & ~is_given_up
    placed = jax.tree.map(partial(jnp.where, is_chosen), box, placed)
    if is_lifo:  # whatever goes on later leaves no later, so it must not lie in front
        box = box._replace(low=(jnp.int32(0), *box.low[1:]))
    least = tuple(side.min(where=is_waiting[:, None], initial=NO_FIT) for side in sides)
    return _Packing(Floor(size, carve(free, box, least), placed), is_waiting)
