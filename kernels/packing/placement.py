"""Placement scoring: every item, in every orientation, at every free position of many floors."""

from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

from .geometry import Boxes, Vector, boxes_at, contact, fits, volume

BOTTOM_LEFT, BEST_AREA, BEST_SHORT_EDGE, BEST_LONG_EDGE, TOUCHING_PERIMETER = range(5)
NUM_PLACEMENT_RULES = 5
NO_FIT = 2**31 - 1  # the score of an item that is too large for a position


class Floor(NamedTuple):
    """A floor that is being loaded. A free position is the lowest corner of a free rectangle."""

    size: Vector
    free: Boxes
    placed: Boxes


def orientations(sizes: Vector, rotate: bool, is_fixed: Array | None = None) -> Vector:
    """The sides of items as they may lie, along a new last axis. A fixed one lies one way twice."""
    turned = sizes[1], sizes[0], *sizes[2:]
    if is_fixed is not None:
        turned = tuple(jnp.where(is_fixed, *sides) for sides in zip(sizes, turned, strict=True))
    ways = [sizes, turned] if rotate else [sizes]
    return tuple(jnp.stack(sides, axis=-1) for sides in zip(*ways, strict=True))


@jax.jit
def score_placements(floors: Floor, sides: Vector, rules: Array) -> Array:
    """Scores by floor, item, orientation and position, each floor under its rule. Lower is better.

    `sides` are by floor, item and orientation. Equal scores are left to `bottom_left_ranks`.
    """
    chex.assert_shape(sides, (len(rules), None, None))
    return jax.vmap(_score)(floors, sides, rules)


def bottom_left_ranks(free: Boxes) -> Array:
    """How many positions are nearer the cab than each, or as near and further left."""
    x, y = free.low
    is_before = (x[:, None] < x) | ((x[:, None] == x) & (y[:, None] < y))
    return is_before.sum(axis=0, dtype=jnp.int32)


def _score(floor: Floor, sides: Vector, rule: Array) -> Array:
    sides, room = tuple(side[..., None] for side in sides), floor.free.sides
    spare = tuple(map(jnp.subtract, room, sides))
    by_rule = {
        BOTTOM_LEFT: floor.free.low[0],
        BEST_AREA: volume(room).view(jnp.int32),  # integers in the order of the floats
        BEST_SHORT_EDGE: jnp.minimum(*spare),
        BEST_LONG_EDGE: jnp.maximum(*spare),
    }
    scores = -contact(boxes_at(floor.free.low, sides), floor.placed, floor.size)
    for other, values in by_rule.items():
        scores = jnp.where(rule == other, values, scores)
    return jnp.where(fits(sides, room), scores, NO_FIT)
