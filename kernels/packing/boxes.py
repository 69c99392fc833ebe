"""Placement scoring for boxes, and stacking many loads at once with it.

Boxes go on in the order of loading. Each is tried at the corners that the others make, and comes to
rest on the highest box beneath it, so no two ever overlap.
"""

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

from ..model import Stacking
from ..ops import argmin
from .geometry import Boxes, Vector, boxes_at, intersection, volume
from .placement import orientations
from .rectangles import Load

NOISE = 0.3  # in a score, of which 1 is a box that touches on all four sides
DEPTH = 0.8  # the most that an attempt counts the whole length of the hold for
JITTER = 1.0  # in the order of one stop's boxes, of which 1 is a sixth of the floor


class PartialLoad(NamedTuple):
    """A hold that is being loaded. Arrays are by item, and a box that is not placed has no size."""

    size: Vector
    placed: Boxes
    is_fragile: Array
    turns: Array


class NextBox(NamedTuple):
    """The box that goes on next."""

    sides: Vector  # by orientation
    is_fragile: Array
    turn: Array


@jax.jit
def score_stackings(piles: PartialLoad, offers: NextBox, support: Array) -> tuple[Boxes, Array]:
    """Positions and their scores, by pile, orientation and corner.

    A score is the share of the box's sides that touch. It is minus infinity where a rule is broken.
    """
    chex.assert_shape(offers.sides, (len(piles.turns), None))
    return jax.vmap(partial(_score, support))(piles, offers)


@jax.jit(static_argnames="rotate")
def stack_loads(loads: Load, rules: Stacking, key: Array, *, rotate: bool) -> Array:
    """By load and item: its lowest corner and its sides as placed, or zeros if it found no room.

    `rules` has arrays by load and item. Equal loads get different attempts. One whose centre of
    gravity cannot be shifted into range is left empty.
    """
    count, size, _ = loads.sizes.shape
    chex.assert_shape(rules.is_fragile, (count, size))
    draws = jax.random.uniform(key, (3, count, size), jnp.float32)
    turns = jnp.zeros((count, size), jnp.int32) if loads.turns is None else loads.turns
    orders = jax.vmap(_line_up)(loads, turns, rules.is_fragile, draws[0])
    offers = NextBox(
        orientations(jnp.unstack(loads.sizes, axis=-1), rotate, loads.is_fixed),
        rules.is_fragile,
        turns,
    )

    def place_next(step: Array, piles: PartialLoad) -> PartialLoad:
        items = orders[:, step]
        offered = jax.tree.map(lambda rows: rows[jnp.arange(count), items], offers)
        positions, scores = score_stackings(piles, offered, rules.support)
        tastes = draws[1, :, step], draws[2, :, 0]
        return jax.vmap(_place)(piles, items, positions, scores, *tastes)

    origin = (jnp.zeros((count, size), jnp.int32),) * 3
    empty = PartialLoad(
        jnp.unstack(loads.floor, axis=-1), Boxes(origin, origin), rules.is_fragile, turns
    )
    steps = (loads.sizes[..., 0] > 0).sum(axis=1).max()
    placed = jax.lax.fori_loop(0, steps, place_next, empty).placed
    layouts = jnp.stack([*placed.low, *placed.sides], axis=-1)
    if rules.centre is None:
        return layouts
    return jax.vmap(partial(_balance, rules.centre))(layouts, loads.floor, rules.masses)


def _line_up(load: Load, turns: Array, is_fragile: Array, chances: Array) -> Array:
    """The last to leave go on first. Of one stop's boxes, broad and sturdy ones come early."""
    bases = 6 * volume(jnp.unstack(load.sizes, axis=-1)[:2]) / volume(jnp.unstack(load.floor)[:2])
    ranks = 0.7 * is_fragile - bases + JITTER * 2 * chances
    return jnp.lexsort((ranks, -turns, load.sizes[:, 0] == 0))


def _corners(pile: PartialLoad, length: Array, width: Array) -> tuple[Array, Array]:
    """Before each box, beside it and on it. One that is not placed gives those by the cab."""
    (x0, y0, _), (x1, y1, _) = pile.placed
    left, right = jnp.zeros_like(y0), jnp.full_like(y0, pile.size[1])
    ahead = [(x1, y0), (x1, y1 - width), (x1, left), (x1, right)]
    around = [(x0, y1), (x0, y0 - width), (x0, y0), (x0, y1 - width), (x1 - length, y0)]
    x, y = (jnp.concatenate(column) for column in zip(*ahead, *around, strict=True))
    return jnp.minimum(x, pile.size[0] - length).clip(0), jnp.minimum(y, pile.size[1] - width).clip(
        0
    )


def _score(support: Array, pile: PartialLoad, offer: NextBox) -> tuple[Boxes, Array]:
    def score(sides: Vector) -> tuple[Boxes, Array]:
        x, y = _corners(pile, *sides[:2])
        others = jax.tree.map(lambda column: column[:, None], pile.placed)
        along, across, _ = intersection(boxes_at((x, y, x), sides), others)
        is_beneath = (along > 0) & (across > 0)
        box = boxes_at((x, y, others.high[2].max(axis=0, where=is_beneath, initial=0)), sides)
        is_legal = _is_legal(support, pile, offer, box) & (sides[0] > 0)
        return box, jnp.where(is_legal, _contact(pile, box), -jnp.inf)

    return jax.vmap(score)(offer.sides)


def _is_legal(support: Array, pile: PartialLoad, offer: NextBox, box: Boxes) -> Array:
    """Walls, support, fragility and order. Nothing that is placed leaves before the box does."""
    others, is_fragile, turns = jax.tree.map(lambda column: column[:, None], pile[1:])
    along, across, up = intersection(box, others)
    bears = (along > 0) & (across > 0) & (others.high[2] == box.low[2])
    carried = jnp.where(bears, volume((along, across)), 0).sum(axis=0)
    is_held = (box.low[2] == 0) | (carried >= support * volume(box.sides[:2]))
    is_crushed = bears & is_fragile & ~offer.is_fragile
    is_in_the_way = (across > 0) & (up > 0) & (others.low[0] >= box.high[0]) & (turns > offer.turn)
    is_inside = jnp.stack([high <= wall for high, wall in zip(box.high, pile.size, strict=True)])
    return is_inside.all(axis=0) & is_held & ~(is_crushed | is_in_the_way).any(axis=0)


def _contact(pile: PartialLoad, box: Boxes) -> Array:
    others = jax.tree.map(lambda column: column[:, None], pile.placed)
    (along, across, up), (length, width, height) = intersection(box, others), box.sides
    is_touching = (jnp.minimum(along, across) == 0) & (up > 0)
    area = jnp.where(is_touching, volume((along + across, up)), 0).sum(axis=0)
    for axis, side in enumerate((width, length)):
        walls = (box.low[axis] == 0).astype(jnp.int32) + (box.high[axis] == pile.size[axis])
        area += volume((walls * side, height))
    return area / volume((2 * (length + width), height))


def _place(
    pile: PartialLoad, item: Array, positions: Boxes, scores: Array, chance: Array, depth: Array
) -> PartialLoad:
    positions, scores = jax.tree.map(jnp.ravel, (positions, scores))
    # Equal positions get equal noise, so one that many corners give is no likelier.
    x, y, _ = positions.low
    mixed = (x * 7919 + y * 104729 + positions.high[1] * 1299709) * (
        1 + (chance * 2**20).astype("i4")
    )
    noise = (mixed % 1021).astype(jnp.float32) / 1021
    best = argmin(DEPTH * depth * positions.high[0] / pile.size[0] - NOISE * noise - scores)
    is_put = (jnp.arange(len(pile.turns)) == item) & (scores[best] > -jnp.inf)
    placed = jax.tree.map(
        lambda new, old: jnp.where(is_put, new[best], old), positions, pile.placed
    )
    return pile._replace(placed=placed)


def _balance(centre: Array, layout: Array, cargo_space: Array, masses: Array) -> Array:
    """Shift a whole load along the floor, no further than its centre of gravity needs."""
    low, sides = layout[:, :3], layout[:, 3:]
    masses = jnp.where(sides[:, 0] > 0, masses, 0)
    mean = (masses[:, None] * (low + sides / 2)).sum(axis=0) / masses.sum()
    margin = 1e-6 * cargo_space * (centre[:, 1] - centre[:, 0] > 1e-5)  # for float32
    least = jnp.ceil(centre[:, 0] * cargo_space + margin - mean).clip(0)
    room = (cargo_space - (low + sides).max(axis=0)).at[2].set(0)
    is_balanced = (least <= jnp.minimum(centre[:, 1] * cargo_space - margin - mean, room)).all()
    shift = jnp.append(least.astype(jnp.int32), jnp.zeros(3, jnp.int32))
    shifted = jnp.where(sides[:, :1] > 0, layout + shift, 0)
    return jnp.where(masses.any(), jnp.where(is_balanced, shifted, 0), layout)
