"""This module handles boxes with integer corners, and the free space between them as maximal boxes.

Positions and sides are int32, so that what fits is decided exactly. Volumes would overflow it and
are float32: they only ever express a preference. Nothing here depends on the number of axes.
"""

import math
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..ops import at

Vector = tuple[Array, ...]  # an array for each axis. The first runs from the cab to the door.


class Boxes(NamedTuple):
    """Boxes are given by two corners. Lists of them are padded with ones whose sides are zero."""

    low: Vector  # i32[...] for each axis; all the arrays broadcast
    high: Vector  # i32[...] for each axis

    @property
    def sides(self) -> Vector:
        """Return the extent along each axis."""
        return tuple(high - low for low, high in zip(self.low, self.high, strict=True))


def boxes_at(corner: Vector, sides: Vector) -> Boxes:
    """Build boxes from their lowest corners and their sides."""
    return Boxes(corner, tuple(low + side for low, side in zip(corner, sides, strict=True)))


def volume(sides: Vector) -> Array:
    """Multiply the sides, in float32. For two sides, that is an area."""
    return reduce(jnp.multiply, (side.astype(jnp.float32) for side in sides))


def fits(sides: Vector, space: Vector) -> Array:
    """Return whether `sides` are at most `space` along every axis."""
    return reduce(jnp.logical_and, map(jnp.less_equal, sides, space))


def contact(boxes: Boxes, placed: Boxes, cargo_space: Vector) -> Array:
    """Measure how much of each box's outline touches the walls or the list `placed`."""
    sides, total = boxes.sides, jnp.int32(0)
    for axis, (low, high) in enumerate(zip(*boxes, strict=True)):
        walls = (low == 0).astype(jnp.int32) + (high == cargo_space[axis])
        total += walls * math.prod(_without(sides, axis))
    each = jax.tree.map(lambda column: column[..., None], boxes)
    shared = intersection(each, placed)
    touching = sum(
        jnp.where(gap == 0, math.prod(side.clip(0) for side in _without(shared, axis)), 0)
        for axis, gap in enumerate(shared)
    )
    return total + jnp.sum(touching, axis=-1, dtype=jnp.int32)


def empty_space(cargo_space: Vector, count: int) -> Boxes:
    """Build a list of `count` free boxes: the whole cargo space, and then padding."""
    zeros = jnp.zeros(count, jnp.int32)
    return Boxes(
        tuple(zeros for _ in cargo_space), tuple(zeros.at[0].set(side) for side in cargo_space)
    )


def carve(free: Boxes, box: Boxes, min_sides: Vector) -> Boxes:
    """Remove `box` from the free space, and keep the maximal free boxes of at least `min_sides`.

    If the list overflows, the smallest are dropped. That loses space, but is never wrong.
    """
    is_hit = reduce(jnp.logical_and, (side > 0 for side in intersection(free, box)))
    parts, is_kept = [free], [~is_hit]
    for piece in _pieces(free, box):
        # Only a piece on the same side of the box, or a free box that was missed, can contain one.
        others = jax.tree.map(lambda cut, whole: jnp.where(is_hit, cut, whole), piece, free)
        parts.append(piece)
        is_kept.append(is_hit & ~_is_inside_another(others))
    everything = jax.tree.map(lambda *columns: jnp.concatenate(columns), *parts)
    is_useful = jnp.concatenate(is_kept) & fits(min_sides, everything.sides)
    volumes, kept = jax.lax.top_k(jnp.where(is_useful, volume(everything.sides), 0), len(is_hit))
    return jax.tree.map(lambda column: jnp.where(volumes > 0, at(column, kept), 0), everything)


def intersection(a: Boxes, b: Boxes) -> Vector:
    """Return the sides of the intersection: zero where boxes touch, and negative across a gap."""
    low, high = map(jnp.maximum, a.low, b.low), map(jnp.minimum, a.high, b.high)
    return Boxes(tuple(low), tuple(high)).sides


def _pieces(free: Boxes, box: Boxes) -> list[Boxes]:
    """Cut out what lies of each free box before and after `box`, along each axis."""

    def cut(corner: Vector, axis: int, plane: Array) -> Vector:
        return *corner[:axis], jnp.full_like(corner[axis], plane), *corner[axis + 1 :]

    axes = range(len(box.low))
    before = [Boxes(free.low, cut(free.high, axis, box.low[axis])) for axis in axes]
    return before + [Boxes(cut(free.low, axis, box.high[axis]), free.high) for axis in axes]


def _is_inside_another(boxes: Boxes) -> Array:
    others = jax.tree.map(lambda column: column[:, None], boxes)
    is_inside = fits(others.low, boxes.low) & fits(boxes.high, others.high)
    return (is_inside & ~jnp.eye(len(is_inside), dtype=bool)).any(axis=0)


def _without(sides: Vector, axis: int) -> Vector:
    return sides[:axis] + sides[axis + 1 :]
