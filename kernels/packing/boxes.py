"""This module scores placements of boxes, and uses that to stack many loads at once.

Boxes go on in the order of loading. Each is tried at the corners that the others make, and comes to
rest on the highest box beneath it, so no two ever overlap.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .. import lazy_chex as chex
from ..model import Stacking
from ..ops import argmin, bounded_loop
from .geometry import Boxes, Vector, boxes_at, intersection, volume
from .placement import orientations
from .rectangles import Load

NOISE = 0.3  # in a score, of which 1 is a box that touches on all four sides
DEPTH = 0.8  # the most that an attempt counts the whole length of the cargo space for
JITTER = 1.0  # in the order of one stop's boxes, of which 1 is a sixth of the floor


class PartialLoad(NamedTuple):
    """A partial load is a cargo space being filled. A batch has one more axis in front."""

    size: Vector  # i32[] for each of the three axes
    placed: Boxes  # [items]: a box that is not placed has no size
    is_fragile: Array  # bool[items]
    unload_order: Array  # i32[items]: the lowest leaves first


class NextBox(NamedTuple):
    """This record describes the box that goes on next. A batch has one more axis in front."""

    sides: Vector  # i32[orientations] for each of the three axes
    is_fragile: Array  # bool[]
    unload_order: Array  # i32[]: its place in that of the load


@jax.jit
def score_stackings(
    partial_loads: PartialLoad, next_boxes: NextBox, support: Array
) -> tuple[Boxes, Array]:
    """Score each load's next box in each orientation, at each corner that the others make.

    Parameters
    ----------
    partial_loads
        The boxes placed so far, with arrays [loads, items].
    next_boxes
        One box for each load, with sides i32[loads, orientations].
    support
        f32[]: the least share of a box's base that must rest on others.

    Returns
    -------
    positions
        Where the box would come to rest: i32[loads, orientations, corners], with 9 corners an item.
    scores
        f32[loads, orientations, corners]: the share of the box's four upright faces that touch, so
        higher is better. It is minus infinity where a rule is violated.
    """
    chex.assert_shape(next_boxes.sides, (len(partial_loads.unload_order), None))
    return jax.vmap(partial(_score, support))(partial_loads, next_boxes)


@jax.jit(static_argnames="rotate")
def stack_loads(loads: Load, rules: Stacking, key: Array, *, rotate: bool) -> Array:
    """Stack each load of boxes by a randomised heuristic. Equal loads get different attempts.

    Parameters
    ----------
    loads
        Cargo spaces i32[loads, 3], and box sizes i32[loads, items, 3].
    rules
        The stacking rules, with fragility and masses by [loads, items].
    key
        A random key.
    rotate
        Whether boxes may turn by a right angle about the vertical.

    Returns
    -------
    layouts
        i32[loads, items, 6]: each box's lowest corner and its sides as placed, or zeros if it did
        not fit. A load whose centre of gravity cannot be shifted into range is left empty.
    """
    count, size, _ = loads.sizes.shape
    chex.assert_shape(rules.is_fragile, (count, size))
    draws = jax.random.uniform(key, (3, count, size), jnp.float32)
    unload_order = (
        jnp.zeros((count, size), jnp.int32) if loads.unload_order is None else loads.unload_order
    )
    orders = jax.vmap(_loading_order)(loads, unload_order, rules.is_fragile, draws[0])
    next_boxes = NextBox(
        orientations(jnp.unstack(loads.sizes, axis=-1), rotate, loads.is_fixed),
        rules.is_fragile,
        unload_order,
    )

    def place_next(step: Array, partial_loads: PartialLoad) -> PartialLoad:
        items = orders[:, step]
        offered = jax.tree.map(lambda rows: rows[jnp.arange(count), items], next_boxes)
        positions, scores = score_stackings(partial_loads, offered, rules.support)
        preferences = draws[1, :, step], draws[2, :, 0]
        return jax.vmap(_place)(partial_loads, items, positions, scores, *preferences)

    origin = (jnp.zeros((count, size), jnp.int32),) * 3
    empty = PartialLoad(
        jnp.unstack(loads.floor, axis=-1), Boxes(origin, origin), rules.is_fragile, unload_order
    )
    steps = (loads.sizes[..., 0] > 0).sum(axis=1).max()
    placed = bounded_loop(place_next, empty, size, lambda step, _: step < steps).placed
    layouts = jnp.stack([*placed.low, *placed.sides], axis=-1)
    if rules.centre is None:
        return layouts
    return jax.vmap(partial(_balance, rules.centre))(layouts, loads.floor, rules.masses)


def _loading_order(load: Load, unload_order: Array, is_fragile: Array, draws: Array) -> Array:
    """Sort boxes so that the last to leave go on first, and a stop's broad, sturdy ones early."""
    bases = 6 * volume(jnp.unstack(load.sizes, axis=-1)[:2]) / volume(jnp.unstack(load.floor)[:2])
    ranks = 0.7 * is_fragile - bases + JITTER * 2 * draws
    return jnp.lexsort((ranks, -unload_order, load.sizes[:, 0] == 0))


def _corners(load: PartialLoad, length: Array, width: Array) -> tuple[Array, Array]:
    """List the x and y of the positions before each placed box, beside it and on it.

    A box that is not placed gives those by the cab.
    """
    (x0, y0, _), (x1, y1, _) = load.placed
    left, right = jnp.zeros_like(y0), jnp.full_like(y0, load.size[1])
    ahead = [(x1, y0), (x1, y1 - width), (x1, left), (x1, right)]
    around = [(x0, y1), (x0, y0 - width), (x0, y0), (x0, y1 - width), (x1 - length, y0)]
    x, y = (jnp.concatenate(column) for column in zip(*ahead, *around, strict=True))
    return jnp.minimum(x, load.size[0] - length).clip(0), jnp.minimum(y, load.size[1] - width).clip(
        0
    )


def _score(support: Array, load: PartialLoad, next_box: NextBox) -> tuple[Boxes, Array]:
    """Compute `score_stackings` for one load."""

    def score(sides: Vector) -> tuple[Boxes, Array]:
        x, y = _corners(load, *sides[:2])
        others = jax.tree.map(lambda column: column[:, None], load.placed)
        along, across, _ = intersection(boxes_at((x, y, x), sides), others)
        is_beneath = (along > 0) & (across > 0)
        box = boxes_at((x, y, others.high[2].max(axis=0, where=is_beneath, initial=0)), sides)
        is_feasible = _is_feasible(support, load, next_box, box) & (sides[0] > 0)
        return box, jnp.where(is_feasible, _contact(load, box), -jnp.inf)

    return jax.vmap(score)(next_box.sides)


def _is_feasible(support: Array, load: PartialLoad, next_box: NextBox, box: Boxes) -> Array:
    """Test walls, support, fragility and LIFO. No placed box leaves before this one does."""
    others, is_fragile, unload_order = jax.tree.map(lambda column: column[:, None], load[1:])
    along, across, up = intersection(box, others)
    bears = (along > 0) & (across > 0) & (others.high[2] == box.low[2])
    carried = jnp.where(bears, volume((along, across)), 0).sum(axis=0)
    is_supported = (box.low[2] == 0) | (carried >= support * volume(box.sides[:2]))
    is_crushed = bears & is_fragile & ~next_box.is_fragile
    is_in_the_way = (
        (across > 0)
        & (up > 0)
        & (others.low[0] >= box.high[0])
        & (unload_order > next_box.unload_order)
    )
    is_inside = jnp.stack([high <= wall for high, wall in zip(box.high, load.size, strict=True)])
    return is_inside.all(axis=0) & is_supported & ~(is_crushed | is_in_the_way).any(axis=0)


def _contact(load: PartialLoad, box: Boxes) -> Array:
    """Return the share of a box's upright faces that touch the walls or other boxes."""
    others = jax.tree.map(lambda column: column[:, None], load.placed)
    (along, across, up), (length, width, height) = intersection(box, others), box.sides
    is_touching = (jnp.minimum(along, across) == 0) & (up > 0)
    area = jnp.where(is_touching, volume((along + across, up)), 0).sum(axis=0)
    for axis, side in enumerate((width, length)):
        walls = (box.low[axis] == 0).astype(jnp.int32) + (box.high[axis] == load.size[axis])
        area += volume((walls * side, height))
    return area / volume((2 * (length + width), height))


def _place(
    load: PartialLoad, item: Array, positions: Boxes, scores: Array, draw: Array, depth: Array
) -> PartialLoad:
    """Place a box at its best position, if any, with noise and a preference for the cab's end."""
    positions, scores = jax.tree.map(jnp.ravel, (positions, scores))
    # Equal positions get equal noise, so one that many corners give is no likelier.
    x, y, _ = positions.low
    mixed = (x * 7919 + y * 104729 + positions.high[1] * 1299709) * (
        1 + (draw * 2**20).astype("i4")
    )
    noise = (mixed % 1021).astype(jnp.float32) / 1021
    best = argmin(DEPTH * depth * positions.high[0] / load.size[0] - NOISE * noise - scores)
    is_put = (jnp.arange(len(load.unload_order)) == item) & (scores[best] > -jnp.inf)
    placed = jax.tree.map(
        lambda new, old: jnp.where(is_put, new[best], old), positions, load.placed
    )
    return load._replace(placed=placed)


def _balance(centre: Array, layout: Array, cargo_space: Array, masses: Array) -> Array:
    """Shift a whole load along the floor, no further than its centre of gravity needs."""
    low, sides = layout[:, :3], layout[:, 3:]
    masses = jnp.where(sides[:, 0] > 0, masses, 0)
    mean = (masses[:, None] * (low + sides / 2)).sum(axis=0) / masses.sum()
    margin = 1e-6 * cargo_space * (centre[:, 1] - centre[:, 0] > 1e-5)  # for float32
    min_shift = jnp.ceil(centre[:, 0] * cargo_space + margin - mean).clip(0)
    max_shift = (cargo_space - (low + sides).max(axis=0)).at[2].set(0)
    is_balanced = (
        min_shift <= jnp.minimum(centre[:, 1] * cargo_space - margin - mean, max_shift)
    ).all()
    shift = jnp.append(min_shift.astype(jnp.int32), jnp.zeros(3, jnp.int32))
    shifted = jnp.where(sides[:, :1] > 0, layout + shift, 0)
    return jnp.where(masses.any(), jnp.where(is_balanced, shifted, 0), layout)
