"""This module holds the public kernel that scores the placements of rectangles."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.errors import InputError
from ..packing import placement
from ..packing.geometry import Boxes, boxes_at, carve, empty_space
from .arguments import as_array, as_count

_RULES = {
    "bottom-left": placement.BOTTOM_LEFT,
    "best-area": placement.BEST_AREA,
    "best-short-edge": placement.BEST_SHORT_EDGE,
    "best-long-edge": placement.BEST_LONG_EDGE,
    "touching-perimeter": placement.TOUCHING_PERIMETER,
}


class PlacementScores(NamedTuple):
    """Placement scores are what `placements` returns.

    Attributes
    ----------
    scores
        Of shape (floors, items, orientations, positions): lower is better, and infinite where the
        item does not fit. Orientation 0 is as given, and 1 is turned, with `rotate`.
    free
        Integers of shape (floors, positions, 4): the x, y, length and width of each maximal empty
        rectangle, the largest first and padded with zeros. An item goes at its x and y.
    """

    scores: Array
    free: Array


def placements(
    floor: ArrayLike,
    placed: ArrayLike,
    items: ArrayLike,
    *,
    rule: str = "touching-perimeter",
    rotate: bool = False,
    positions: int = 32,
) -> PlacementScores:
    """Score every way to add each of some rectangles to each of many partly loaded floors.

    Lengths are integers in any one unit, so that what fits is decided exactly. The first axis of
    any array may be absent, and then all floors share it.

    Parameters
    ----------
    floor
        Of shape (floors, 2): the length and the width.
    placed
        Of shape (floors, placed, 4): the x, y, length and width of what is on the floor, padded
        with zeros.
    items
        Of shape (floors, items, 2): the length and width of each item to score, padded with zeros.
    rule
        What the score is. For "bottom-left" it is x, and for "best-area" the area of the empty
        rectangle. For "best-short-edge" and "best-long-edge" it is the smaller or the larger margin
        that is left in it. For "touching-perimeter" it is minus the length of the item's outline
        that touches the walls or other items.
    rotate
        Whether items may also turn by a right angle.
    positions
        The most empty rectangles that are kept, which is static. Too few lose places, but never
        give a wrong one.

    Returns
    -------
    PlacementScores
        The scores and the places. They lack the first axis if all three arrays do.

    Raises
    ------
    InputError
        If an argument has the wrong shape or type, or the rule is unknown.
    """
    if not isinstance(rule, str) or rule not in _RULES:
        raise InputError(f"rule must be one of {', '.join(_RULES)}, not {rule!r}")
    if not isinstance(rotate, bool):
        raise InputError(f"rotate must be True or False, and static under jit, not {rotate!r}")
    arrays = (
        _as_sizes(floor, "floor", "floors", 2),
        _as_sizes(placed, "placed", "floors, placed", 4),
        _as_sizes(items, "items", "floors, items", 2),
    )
    axes = tuple(0 if a.ndim == n else None for a, n in zip(arrays, (2, 3, 3), strict=True))
    if len(counts := {len(a) for a, axis in zip(arrays, axes, strict=True) if axis == 0}) > 1:
        raise InputError(
            f"floor, placed and items differ in the number of floors: {sorted(counts)}"
        )
    count = as_count(positions, "positions")
    return _placements(*arrays, axes=axes, rule=_RULES[rule], rotate=rotate, count=count)


def _as_sizes(value: ArrayLike, name: str, axes: str, last: int) -> Array:
    """Return integers whose last axis has the length `last`, or raise `InputError`."""
    array = as_array(value, name, "integers", f"{axes}, {last}", is_single=True)
    if array.shape[-1] != last:
        raise InputError(f"{name} must be of shape ({axes}, {last}), not {array.shape}")
    if not isinstance(array, Array) and (array < 0).any():
        raise InputError(f"{name} must not be negative: pad with zeros")
    return array


@jax.jit(static_argnames=("axes", "rule", "rotate", "count"))
def _placements(
    *arrays: Array, axes: tuple[int | None, ...], rule: int, rotate: bool, count: int
) -> PlacementScores:
    score = partial(_score, rule, rotate, count)
    return (jax.vmap(score, axes) if 0 in axes else score)(*arrays)


def _score(
    rule: int, rotate: bool, count: int, floor: Array, placed: Array, items: Array
) -> PlacementScores:
    """Compute `placements` for one floor."""
    size, columns = jnp.unstack(floor), jnp.unstack(placed, axis=1)
    boxes = boxes_at(columns[:2], columns[2:])

    def remove(free: Boxes, box: Boxes) -> tuple[Boxes, None]:
        return carve(free, box, (jnp.int32(1), jnp.int32(1))), None

    free, _ = jax.lax.scan(remove, empty_space(size, count), boxes)
    sides = placement.orientations(jnp.unstack(items, axis=1), rotate)
    arguments = placement.Floor(size, free, boxes), sides, jnp.int32(rule)
    (scores,) = placement.score_placements(*jax.tree.map(lambda own: own[None], arguments))
    fits = (scores != placement.NO_FIT) & (items > 0).all(axis=1)[:, None, None]
    values = scores.view(jnp.float32) if rule == placement.BEST_AREA else scores.astype(jnp.float32)
    return PlacementScores(
        jnp.where(fits, values, jnp.inf), jnp.stack([*free.low, *free.sides], axis=1)
    )
