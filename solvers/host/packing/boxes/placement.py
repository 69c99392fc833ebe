"""The best position for one more box, anywhere in the load.

Each height at which a box could stand is a problem in the plane. There, a box is tried against
every obstacle and wall, and as far over each edge of its supports as it may hang.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.decorators import Record, compiled, inline, int64
from ...rng import uniform
from .packer import BoxPacker, Cuboid, put_box
from .rules import needed_area, shadow, shared_area

DRIFT = 0.3  # how much the last boxes to leave prefer the cab, and the first the door


class Taste(NamedTuple):
    """What counts in a position's score, beside the share of the box's sides that touch."""

    noise: float
    depth: float
    lowness: float


class _Level(NamedTuple):
    """A height, and how many of the stacker's obstacles and tops are those of it."""

    z: int
    num_obstacles: int
    num_tops: int


class _Choice(NamedTuple):
    score: float
    place: Cuboid


@inline
def _add_stop(stops: np.ndarray, count: int, value: int, lowest: int, highest: int) -> int:
    """Add a coordinate to so many, if it is new and in range. Gives their new number."""
    is_new = (lowest <= value) & (value <= highest)
    for stop in stops[: count * is_new]:
        is_new &= stop != value
    stops[np.uint32(count)] = value
    return count + is_new


@inline
def _survey(box_packer: BoxPacker, lot: Record, z: int) -> _Level:
    num_obstacles, num_tops = 0, 0
    for other in box_packer.blocks[: box_packer.job[0].num_blocks]:
        x0, x1 = shadow(box_packer, lot, z, z + lot.height, other)
        if x1:
            patch = box_packer.obstacles[np.uint32(num_obstacles)]
            patch.x0, patch.y0, patch.x1, patch.y1 = x0, other.y0, x1, other.y1
            num_obstacles += 1
        elif other.z1 == z:
            patch = box_packer.tops[np.uint32(num_tops)]
            patch.x0, patch.y0, patch.x1, patch.y1 = other.x0, other.y0, other.x1, other.y1
            num_tops += 1
    return _Level(z, num_obstacles, num_tops)


@inline
def _window(
    box_packer: BoxPacker, level: _Level, length: int, width: int
) -> tuple[int, int, int, int]:
    """The lowest x and y, and the highest, at which the corner of a box may find enough support."""
    job = box_packer.job[0]
    x0, y0, x1, y1, area = job.length, job.width, 0, 0, 0
    if not (level.z and box_packer.support):
        return 0, 0, job.length - length, job.width - width
    for top in box_packer.tops[: level.num_tops]:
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
    """The share of a box's four sides that touches walls or other boxes."""
    job, (x0, y0, z0, x1, y1, z1) = box_packer.job[0], place
    walls = ((x0 == 0) + (x1 == job.length)) * (y1 - y0) + ((y0 == 0) + (y1 == job.width)) * (
        x1 - x0
    )
    area = walls * (z1 - z0)
    for other in box_packer.blocks[: job.num_blocks]:
        along = min(x1, other.x1) - max(x0, other.x0)
        across = min(y1, other.y1) - max(y0, other.y0)
        up = max(min(z1, other.z1) - max(z0, other.z0), 0)
        area += (along + across) * up * (min(along, across) == 0)
    return area / (2 * (x1 - x0 + y1 - y0) * (z1 - z0))


@inline
def _is_free(lane: np.ndarray, y0: int, y1: int) -> bool:
    is_blocked = False
    for patch in lane:
        is_blocked |= (patch.y0 < y1) & (y0 < patch.y1)
    return not is_blocked


@inline
def _is_held(box_packer: BoxPacker, level: _Level, place: Cuboid) -> bool:
    area = 0
    for top in box_packer.tops[: level.num_tops]:
        area += shared_area(place.x0, place.y0, place.x1, place.y1, top)
    return not level.z or area >= needed_area(box_packer, place.x1 - place.x0, place.y1 - place.y0)


@inline
def _list_stops(box_packer: BoxPacker, level: _Level, length: int, width: int) -> tuple[int, int]:
    """Fill in the x and the y to try, and give their numbers."""
    x0, y0, x1, y1 = _window(box_packer, level, length, width)
    if x0 > x1 or y0 > y1:
        return 0, 0
    xs, ys = box_packer.stops[0], box_packer.stops[1]
    xs[0], xs[1], ys[0], ys[1] = x0, x1, y0, y1
    num_xs, num_ys = 1 + (x1 > x0), 1 + (y1 > y0)
    for patch in box_packer.obstacles[: level.num_obstacles]:
        if (
            (patch.x1 >= x0)
            & (patch.x0 - length <= x1)
            & (patch.y1 >= y0)
            & (patch.y0 - width <= y1)
        ):
            num_xs = _add_stop(
                xs, _add_stop(xs, num_xs, patch.x1, x0, x1), patch.x0 - length, x0, x1
            )
            num_ys = _add_stop(
                ys, _add_stop(ys, num_ys, patch.y1, y0, y1), patch.y0 - width, y0, y1
            )
    return num_xs, num_ys


@inline
def _scan(
    box_packer: BoxPacker, level: _Level, sides: tuple[int, int, int], taste: Taste, best: _Choice
) -> _Choice:
    job, (length, width, height) = box_packer.job[0], sides
    num_xs, num_ys = _list_stops(box_packer, level, length, width)
    for x in box_packer.stops[0, :num_xs]:
        count = 0
        for patch in box_packer.obstacles[: level.num_obstacles]:
            box_packer.lane[np.uint32(count)] = patch
            count += (patch.x0 < x + length) & (x < patch.x1)
        bias = taste.depth * (x + length / 2) / job.length + taste.lowness * level.z / job.height
        for y in box_packer.stops[1, :num_ys]:
            place = Cuboid(x, y, level.z, x + length, y + width, level.z + height)
            if _is_free(box_packer.lane[:count], y, y + width) and _is_held(
                box_packer, level, place
            ):
                score = _contact(box_packer, place) + taste.noise * uniform(box_packer.rng) - bias
                if score > best.score:
                    best = _Choice(score, place)
    return best


@compiled
def place_box(box_packer: BoxPacker, index: int, taste: Taste) -> bool:
    """Start a block with a lot's next box, and say whether it found a position."""
    job, lot, heights, count = box_packer.job[0], box_packer.lots[index], box_packer.stops[2], 1
    first, last = box_packer.lots[job.num_lots - 1].turn, box_packer.lots[0].turn
    lateness = (2 * lot.turn - first - last) / max(last - first, 1)
    taste = Taste(taste.noise, taste.depth + DRIFT * lateness, taste.lowness)
    best, heights[0] = _Choice(-np.inf, Cuboid(0, 0, 0, 0, 0, 0)), 0
    for other in box_packer.blocks[: job.num_blocks]:
        if not box_packer.support or (
            other.turn >= lot.turn and other.is_fragile <= lot.is_fragile
        ):
            count = _add_stop(heights, count, other.z1, 0, job.height - lot.height)
    for z in heights[: count * (lot.height <= job.height)]:
        level = _survey(box_packer, lot, z)
        for is_turned in range(1 + lot.rotate if lot.length != lot.width else 1):
            length, width = (lot.width, lot.length) if is_turned else (lot.length, lot.width)
            best = _scan(
                box_packer, level, (int64(length), int64(width), int64(lot.height)), taste, best
            )
    if best.score > -np.inf:
        put_box(box_packer, index, best.place)
    return best.score > -np.inf
