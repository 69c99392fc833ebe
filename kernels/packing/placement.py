"""This module scores placements: each item, in each orientation, at each position of many floors.

A floor's free space is a list of maximal empty rectangles, which may overlap. An item may go in the
lowest corner of any that is large enough. A placement rule scores each choice, and lower is better:

- `BOTTOM_LEFT`: the distance from the cab
- `BEST_AREA`: the area of the free rectangle, as an integer in the same order
- `BEST_SHORT_EDGE`, `BEST_LONG_EDGE`: the smaller or the larger of the two margins left in it
- `TOUCHING_PERIMETER`: minus the length of the item's outline that touches walls or other items
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .. import lazy_chex as chex
from .geometry import Boxes, Vector, boxes_at, contact, fits, volume

BOTTOM_LEFT, BEST_AREA, BEST_SHORT_EDGE, BEST_LONG_EDGE, TOUCHING_PERIMETER = range(5)
NUM_PLACEMENT_RULES = 5
NO_FIT = 2**31 - 1  # the score of an item that is too large for a position


class Floor(NamedTuple):
    """A floor holds a partial packing. A batch has one more axis in front."""

    size: Vector  # i32[] for the length and for the width
    free: Boxes  # [free]: the maximal empty rectangles, whose lowest corners are the positions
    placed: Boxes  # [placed]: the items on the floor


def orientations(sizes: Vector, rotate: bool, is_fixed: Array | None = None) -> Vector:
    """List the sides of items in each orientation, along a new last axis.

    That axis has length 2 with `rotate`, and otherwise 1. A fixed item has the same orientation
    twice.
    """
    turned = sizes[1], sizes[0], *sizes[2:]
    if is_fixed is not None:
        turned = tuple(jnp.where(is_fixed, *sides) for sides in zip(sizes, turned, strict=True))
    ways = [sizes, turned] if rotate else [sizes]
    return tuple(jnp.stack(sides, axis=-1) for sides in zip(*ways, strict=True))


@jax.jit
def score_placements(floors: Floor, sides: Vector, rules: Array) -> Array:
    """Score every way to put each item on each floor, under that floor's placement rule.

    Parameters
    ----------
    floors
        The partial packings: sizes i32[floors], free rectangles i32[floors, free], and placed items
        i32[floors, placed]. Lengths are in the whole units of the problem's items.
    sides
        The length and the width of the items to place, each i32[floors, items, orientations].
    rules
        i32[floors]: one of the five placement rules of this module.

    Returns
    -------
    scores
        i32[floors, items, orientations, free]: lower is better, and `NO_FIT` where the item is too
        large for the free rectangle. Ties are left to `bottom_left_ranks`.
    """
    chex.assert_shape(sides, (len(rules), None, None))
    return jax.vmap(_score)(floors, sides, rules)


def bottom_left_ranks(free: Boxes) -> Array:
    """Count, for each position, those that are nearer the cab, or as near and further left."""
    x, y = free.low
    is_before = (x[:, None] < x) | ((x[:, None] == x) & (y[:, None] < y))
    return is_before.sum(axis=0, dtype=jnp.int32)


def _score(floor: Floor, sides: Vector, rule: Array) -> Array:
    """Compute `score_placements` for one floor."""
    sides, free_sides = tuple(side[..., None] for side in sides), floor.free.sides
    spare = tuple(map(jnp.subtract, free_sides, sides))
    by_rule = {
        BOTTOM_LEFT: floor.free.low[0],
        BEST_AREA: volume(free_sides).view(jnp.int32),  # integers in the order of the floats
        BEST_SHORT_EDGE: jnp.minimum(*spare),
        BEST_LONG_EDGE: jnp.maximum(*spare),
    }
    scores = -contact(boxes_at(floor.free.low, sides), floor.placed, floor.size)
    for other, values in by_rule.items():
        scores = jnp.where(rule == other, values, scores)
    return jnp.where(fits(sides, free_sides), scores, NO_FIT)
