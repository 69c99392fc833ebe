"""This module looks for quick proofs that a load does not fit; finding none proves nothing.

A dual feasible function changes lengths so that any which fitted end to end along a side still
do. With one applied along each axis, a load that fitted still fits, so its changed area or volume
is at most the changed vehicle's.
"""

import math
import operator
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..cargo import Size, dimensions, space_name

_MAX_THRESHOLDS = 24
_MAX_PARTS = 8
_MAX_LISTED = 6
_MARGIN = 1e-9

Orientations = tuple[Size, ...]


def why_unpackable(sizes: Sequence[Size], space: Size, rotate: ArrayLike) -> str | None:
    """Return the first reason found why items cannot be on board together, or None.

    `rotate` says whether they may turn: for all of them, or for each.
    """
    shapes = list(zip(map(tuple, sizes), np.broadcast_to(rotate, len(sizes)).tolist(), strict=True))
    ways = {(size, may_turn): _orientations(size, space, may_turn) for size, may_turn in {*shapes}}
    load = [ways[shape] for shape in shapes]
    for index, size in enumerate(sizes):
        if not load[index]:
            hint = " unless it is turned" if _orientations(size, space, rotate=True) else ""
            return f"item {index} ({dimensions(size)}) does not fit a {_name(space)}{hint}"
    room = math.prod(map(int, space))
    measure, with_gaps = ("an area", _area_with_gaps)
    if len(space) == 3:
        measure, with_gaps = "a volume", _volume_with_gaps
    if (total := sum(math.prod(map(int, size)) for size in sizes)) > room:
        return f"{_list(sizes)} have {measure} of {total}, over the {room} of a {_name(space)}"
    if not _fit_in_line(load, space) and (total := with_gaps(load, space)) > room:
        needs = f"with the gaps that they must leave, they count for {measure} of {total}"
        return f"{_list(sizes)} cannot share a {_name(space)}: {needs}, over its {room}"
    return None


def _orientations(size: Size, space: Size, rotate: bool) -> Orientations:
    """Return the orientations in which an item fits the empty vehicle."""
    ways = [tuple(size)]
    if rotate:
        ways.append((size[1], size[0], *size[2:]))
    return tuple(way for way in ways if all(map(operator.le, way, space)))


def _fit_in_line(load: list[Orientations], space: Size) -> bool:
    """Return whether the items fit in one row, as most customers' do, so that no proof exists."""
    return any(
        sum(min(int(way[axis]) for way in ways) for ways in load) <= side
        for axis, side in enumerate(space)
    )


def _area_with_gaps(load: list[Orientations], space: Size) -> int:
    """Return the highest changed area under any pair of functions, in floor units, rounded up.

    No function more than doubles a length's share of its side, so for a load within the floor's
    area every sum fits in int64.
    """
    shapes = Counter(load)
    counts = np.array(list(shapes.values()), np.int64)
    # By shape, orientation and axis.
    sides = np.array([(ways[0], ways[-1]) for ways in shapes], np.int64)
    lengths, widths = (_changed(sides[..., axis], int(space[axis])) for axis in (0, 1))
    across, full_widths = np.array([w for w, _ in widths]), [full for _, full in widths]
    room, highest = math.prod(map(int, space)), 0
    for along, full_length in lengths:
        # An item that may turn counts in the way that takes less.
        areas = ((along * across).min(axis=2) @ counts).tolist()
        for area, full_width in zip(areas, full_widths, strict=True):
            highest = max(highest, -(-area * room // (full_length * full_width)))
    return highest


def _volume_with_gaps(load: list[Orientations], space: Size) -> int:
    """Return the highest changed volume under any three functions.

    The products would overflow int64, so it works in floats and errs low.
    """
    shapes = Counter(load)
    sides = np.array([(ways[0], ways[-1]) for ways in shapes], np.int64)
    lengths, widths, heights = (
        np.array([changed / full for changed, full in _changed(sides[..., axis], int(side))])
        for axis, side in enumerate(space)
    )
    piles = heights[..., 0] * list(shapes.values())
    share = max(((along * widths).min(axis=2) @ piles.T).max() for along in lengths)
    return math.ceil(share * (1 - _MARGIN) * math.prod(map(int, space)))


def _changed(lengths: np.ndarray, side: int) -> list[tuple[np.ndarray, int]]:
    """Return the lengths and the side under each dual feasible function.

    The number of functions does not depend on the unit of length.
    """
    short = np.unique(lengths[2 * lengths <= side])
    thresholds = short[:: 1 + len(short) // _MAX_THRESHOLDS].tolist()
    return [
        (lengths, side),
        *(_in_parts(lengths, side, parts) for parts in range(2, _MAX_PARTS + 1)),
        *(_without_small(lengths, side, threshold) for threshold in thresholds),
        *(_in_multiples(lengths, side, threshold) for threshold in thresholds),
    ]


def _in_parts(lengths: np.ndarray, side: int, parts: int) -> tuple[np.ndarray, int]:
    """Divide the side into `parts` equal parts, and round lengths down to whole parts.

    One part is lost to lengths that are not whole parts.
    """
    whole, rest = np.divmod(lengths * parts, side)
    return whole * np.where(rest == 0, parts - 1, parts), parts * (parts - 1)


def _without_small(lengths: np.ndarray, side: int, threshold: int) -> tuple[np.ndarray, int]:
    """Drop lengths under the threshold, and let one that leaves less than it fill the side."""
    kept = np.where(lengths < threshold, 0, lengths)
    return np.where(lengths > side - threshold, side, kept), side


def _in_multiples(lengths: np.ndarray, side: int, unit: int) -> tuple[np.ndarray, int]:
    """Count the units that a short length holds, and those that a long one shuts out."""
    units = side // unit
    long, short = 2 * (units - (side - lengths) // unit), 2 * (lengths // unit)
    return np.select([2 * lengths > side, 2 * lengths < side], [long, short], units), 2 * units


def _name(space: Size) -> str:
    """Describe a floor or a cargo space with its size."""
    return f"{space_name(space)} of {dimensions(space)}"


def _list(sizes: Sequence[Size]) -> str:
    """Describe the items by their number and their first few sizes."""
    listed = [*map(dimensions, sizes[:_MAX_LISTED])]
    if len(sizes) > _MAX_LISTED:
        listed.append("...")
    return f"the {len(sizes)} items ({', '.join(listed)})"
