"""This module finds the best position for one more box, anywhere in the load.

Each height at which a box could stand is a problem in the plane. There, a box is tried against
every obstacle and wall, and as far over each edge of its supports as it may hang. A step that
explores also tries it flush with each support, at random coordinates and, if it may, hovering.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.decorators import compiled, inline, int64
from ...compiler.records import RecordArray
from ...rng import below, uniform
from .packer import BoxPacker, Cuboid, Footprint, Group, put_box
from .rules import forbidden_span, needed_area, shared_area

DRIFT = 0.3  # how much the last boxes to leave prefer the cab, and the first the door


class ScoreWeights(NamedTuple):
    """These weights add terms to a position's score, which is its share of touching sides."""

    noise: float  # of a uniform draw
    depth: float  # against the distance from the cab
    height: float  # against the height above the floor
    explores: bool  # whether positions that touch little are tried too


class _Plane(NamedTuple):
    """A plane is a height, with the counts in use in the packer's `obstacles` and `tops`."""

    z: int
    num_obstacles: int
    num_tops: int


class _Choice(NamedTuple):
    """A choice is the best position so far, with its score."""

    score: float
    place: Cuboid


@inline
def _add_coordinate(
    coordinates: np.ndarray, count: int, value: int, lowest: int, highest: int
) -> int:
    """Append a value to `count` coordinates if it is new and in range; return the new count."""
    is_new = (lowest <= value) & (value <= highest)
    for coordinate in coordinates[: count * is_new]:
        is_new &= coordinate != value
    coordinates[np.uint32(count)] = value
    return count + is_new


@inline
def _project(box_packer: BoxPacker, group: Group, z: int) -> _Plane:
    """Collect the obstacles and the supporting tops for a group's box that stands at height `z`."""
    num_obstacles, num_tops = 0, 0
    for other in box_packer.blocks[: box_packer.job[0].num_blocks]:
        x0, x1 = forbidden_span(box_packer, group, z, z + group.height, other)
        if x1:
            footprint = box_packer.obstacles[np.uint32(num_obstacles)]
            footprint.x0, footprint.y0, footprint.x1, footprint.y1 = x0, other.y0, x1, other.y1
            num_obstacles += 1
        elif other.z1 == z:
            footprint = box_packer.tops[np.uint32(num_tops)]
            footprint.x0, footprint.y0, footprint.x1, footprint.y1 = (
                other.x0,
                other.y0,
                other.x1,
                other.y1,
            )
            num_tops += 1
    return _Plane(z, num_obstacles, num_tops)


@inline
def _window(
    box_packer: BoxPacker, plane: _Plane, length: int, width: int
) -> tuple[int, int, int, int]:
    """Return the lowest x and y, and the highest, at which a box's corner may find support."""
    job = box_packer.job[0]
    x0, y0, x1, y1, area = job.length, job.width, 0, 0, 0
    if not (plane.z and box_packer.support):
        return 0, 0, job.length - length, job.width - width
    for top in box_packer.tops[: plane.num_tops]:
        x0, y0, x1, y1 = min(x0, top.x0), min(y0, top.y0), max(x1, top.x1), max(y1, top.y1)
        area += (top.x1 - top.x0) * (top.y1 - top.y0)
    if area < needed_area(box_packer, length, width):
        return 0, 0, -1, -1
    along, across = (
        int64((1 - box_packer.support) * length),
        int64((1 - box_packer.support) * width),
    )
    x1, y1 = min(x1 + along, job.length), min(y1 + across, job.width)
    return max(x0 - along, 0), max(y0 - across, 0), x1 - length, y1 - width


@inline
def _contact(box_packer: BoxPacker, place: Cuboid) -> float:
    """Return the share of a box's four sides that touches walls or other boxes."""
    job, (x0, y0, z0, x1, y1, z1) = box_packer.job[0], place
    ends, flanks = (x0 == 0) + (x1 == job.length), (y0 == 0) + (y1 == job.width)
    walls = ends * (y1 - y0) + flanks * (x1 - x0)
    area = walls * (z1 - z0)
    for other in box_packer.blocks[: job.num_blocks]:
        along = min(x1, other.x1) - max(x0, other.x0)
        across = min(y1, other.y1) - max(y0, other.y0)
        up = max(min(z1, other.z1) - max(z0, other.z0), 0)
        area += (along + across) * up * (min(along, across) == 0)
    return area / (2 * (x1 - x0 + y1 - y0) * (z1 - z0))


@inline
def _is_free(lane: RecordArray[Footprint], y0: int, y1: int) -> bool:
    """Return whether no obstacle in a lane overlaps the span from `y0` to `y1`."""
    is_blocked = False
    for footprint in lane:
        is_blocked |= (footprint.y0 < y1) & (y0 < footprint.y1)
    return not is_blocked


@inline
def _has_support(box_packer: BoxPacker, plane: _Plane, place: Cuboid) -> bool:
    """Return whether a box stands on the floor, or on enough of the plane's tops."""
    area = 0
    for top in box_packer.tops[: plane.num_tops]:
        area += shared_area(place.x0, place.y0, place.x1, place.y1, top)
    return not plane.z or area >= needed_area(box_packer, place.x1 - place.x0, place.y1 - place.y0)


@inline
def _list_coordinates(
    box_packer: BoxPacker, plane: _Plane, length: int, width: int, explores: bool
) -> tuple[int, int]:
    """List the values of x and y worth trying in a plane, and return how many there are of each."""
    x0, y0, x1, y1 = _window(box_packer, plane, length, width)
    if x0 > x1 or y0 > y1:
        return 0, 0
    xs, ys = box_packer.coordinates[0], box_packer.coordinates[1]
    xs[0], xs[1], ys[0], ys[1] = x0, x1, y0, y1
    num_xs, num_ys = 1 + (x1 > x0), 1 + (y1 > y0)
    for footprint in box_packer.obstacles[: plane.num_obstacles]:
        if (
            (footprint.x1 >= x0)
            & (footprint.x0 - length <= x1)
            & (footprint.y1 >= y0)
            & (footprint.y0 - width <= y1)
        ):
            num_xs = _add_coordinate(
                xs, _add_coordinate(xs, num_xs, footprint.x1, x0, x1), footprint.x0 - length, x0, x1
            )
            num_ys = _add_coordinate(
                ys, _add_coordinate(ys, num_ys, footprint.y1, y0, y1), footprint.y0 - width, y0, y1
            )
    if explores:
        for top in box_packer.tops[: plane.num_tops]:
            num_xs = _add_coordinate(xs, num_xs, top.x0, x0, x1)
            num_xs = _add_coordinate(xs, num_xs, top.x1 - length, x0, x1)
            num_ys = _add_coordinate(ys, num_ys, top.y0, y0, y1)
            num_ys = _add_coordinate(ys, num_ys, top.y1 - width, y0, y1)
        num_xs = _add_coordinate(xs, num_xs, x0 + below(box_packer.rng, x1 - x0 + 1), x0, x1)
        num_ys = _add_coordinate(ys, num_ys, y0 + below(box_packer.rng, y1 - y0 + 1), y0, y1)
    return num_xs, num_ys


@inline
def _add_hovering_heights(box_packer: BoxPacker, group: Group, count: int) -> int:
    """Append the heights at which a box stands on nothing, and return the new count of heights.

    They are under the roof, under each box, and just clear of each box that it may not touch.
    """
    job, heights = box_packer.job[0], box_packer.coordinates[2]
    highest = job.height - group.height
    count = _add_coordinate(heights, count, highest, 0, highest)
    for other in box_packer.blocks[: job.num_blocks]:
        over = other.z1 + (other.is_fragile > group.is_fragile)
        under = other.z0 - group.height - (group.is_fragile > other.is_fragile)
        count = _add_coordinate(heights, count, over, 0, highest)
        count = _add_coordinate(heights, count, under, 0, highest)
    return count


@inline
def _scan(
    box_packer: BoxPacker,
    plane: _Plane,
    sides: tuple[int, int, int],
    weights: ScoreWeights,
    best: _Choice,
) -> _Choice:
    """Return the better of `best` and the best position in a plane for a box with these sides."""
    job, (length, width, height) = box_packer.job[0], sides
    num_xs, num_ys = _list_coordinates(box_packer, plane, length, width, weights.explores)
    for x in box_packer.coordinates[0, :num_xs]:
        count = 0
        for footprint in box_packer.obstacles[: plane.num_obstacles]:
            box_packer.lane[np.uint32(count)] = footprint
            count += (footprint.x0 < x + length) & (x < footprint.x1)
        bias = weights.depth * (x + length / 2) / job.length + weights.height * plane.z / job.height
        for y in box_packer.coordinates[1, :num_ys]:
            place = Cuboid(x, y, plane.z, x + length, y + width, plane.z + height)
            if _is_free(box_packer.lane[:count], y, y + width) and _has_support(
                box_packer, plane, place
            ):
                score = _contact(box_packer, place) + weights.noise * uniform(box_packer.rng) - bias
                if score > best.score:
                    best = _Choice(score, place)
    return best


@compiled
def place_box(box_packer: BoxPacker, index: int, weights: ScoreWeights) -> bool:
    """Start a block with a group's next box in its best position, and return whether it has one."""
    job, group, heights, count = (
        box_packer.job[0],
        box_packer.groups[index],
        box_packer.coordinates[2],
        1,
    )
    first, last = (
        box_packer.groups[job.num_groups - 1].unload_order,
        box_packer.groups[0].unload_order,
    )
    lateness = (2 * group.unload_order - first - last) / max(last - first, 1)
    weights = ScoreWeights(
        weights.noise, weights.depth + DRIFT * lateness, weights.height, weights.explores
    )
    best, heights[0] = _Choice(-np.inf, Cuboid(0, 0, 0, 0, 0, 0)), 0
    for other in box_packer.blocks[: job.num_blocks]:
        if not box_packer.support or (
            other.unload_order >= group.unload_order and other.is_fragile <= group.is_fragile
        ):
            count = _add_coordinate(heights, count, other.z1, 0, job.height - group.height)
    if weights.explores and not box_packer.support:
        count = _add_hovering_heights(box_packer, group, count)
    for z in heights[: count * (group.height <= job.height)]:
        plane = _project(box_packer, group, z)
        for is_turned in range(1 + group.rotate if group.length != group.width else 1):
            length, width = (
                (group.width, group.length) if is_turned else (group.length, group.width)
            )
            best = _scan(
                box_packer, plane, (int64(length), int64(width), int64(group.height)), weights, best
            )
    if best.score > -np.inf:
        put_box(box_packer, index, best.place)
    return best.score > -np.inf
