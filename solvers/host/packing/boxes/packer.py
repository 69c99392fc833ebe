"""This module holds a box packer's memory: the load's groups of boxes, and the blocks placed.

x runs from the cab to the door, y across the vehicle and z upwards. Lengths are whole numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....core.items import Stacking
from ...compiler.decorators import compiled, inline
from ...compiler.records import Int32, Record, RecordArray
from ...compiler.references import by_reference
from ..rectangles.packer import Packer, allocate_packer


class Box(Record):
    """A box is one item of the problem."""

    mass: float  # 0 if the centre of gravity is free
    length: Int32  # along x, if it is not rotated
    width: Int32  # along y, if it is not rotated
    height: Int32  # along z
    is_fragile: Int32  # 1 if only fragile boxes may rest on it
    rotate: Int32  # 1 if its length and width may be swapped
    box_type: Int32  # the same for identical boxes, and rising with volume


class Group(Record):
    """A group holds the identical boxes of a load that have the same unload order."""

    mass: float  # of one box
    weight: float  # the search's penalty for each of its unplaced boxes
    rank: float  # its priority in the queue; higher is placed earlier
    length: Int32  # of one box, not rotated
    width: Int32  # of one box, not rotated
    height: Int32  # of one box
    is_fragile: Int32  # as in `Box`
    rotate: Int32  # as in `Box`
    box_type: Int32  # as in `Box`
    unload_order: Int32  # lower numbers leave first
    count: Int32  # of its boxes
    left: Int32  # those of them that are in no block yet


class Block(Record):
    """A block is a full grid of placed boxes from one group, all in the same orientation."""

    x0: Int32  # the face nearest the cab
    y0: Int32  # the left face
    z0: Int32  # the bottom
    x1: Int32  # the face nearest the door
    y1: Int32  # the right face
    z1: Int32  # the top
    length: Int32  # of one box as it lies, along x
    width: Int32  # of one box as it lies, along y
    group: Int32  # an index into `BoxPacker.groups`
    count: Int32  # of its boxes
    unload_order: Int32  # that of its group
    is_fragile: Int32  # that of its group


class Footprint(Record):
    """A footprint is a rectangle in a horizontal plane."""

    x0: Int32  # the edge nearest the cab
    y0: Int32  # the left edge
    x1: Int32  # the edge nearest the door
    y1: Int32  # the right edge


class Job(Record):
    """A job holds the cargo space and the counters of the load that is being packed."""

    length: int  # of the cargo space
    width: int  # of the cargo space
    height: int  # of the cargo space
    num_groups: int  # in use in `BoxPacker.groups`
    num_blocks: int  # in use in `BoxPacker.blocks`
    min_unplaced: float  # the least share of the load's volume that the effort level left out


class Cuboid(NamedTuple):
    """A cuboid spans from its lowest corner to its highest, and is passed by value."""

    x0: int
    y0: int
    z0: int
    x1: int
    y1: int
    z1: int


@by_reference
class BoxPacker(NamedTuple):
    """A box packer holds the loading rules, and the memory for packing one load at a time."""

    boxes: RecordArray[Box]  # by item
    support: float  # the share of a box's base that must rest on something
    centre: np.ndarray  # by axis: the lowest and highest share for the centre of gravity
    is_balanced: bool  # whether those shares are a rule
    job: RecordArray[Job]  # one record
    groups: RecordArray[Group]  # sorted by `add_box`
    blocks: RecordArray[Block]
    saved: RecordArray[Block]  # the blocks before a step of the search
    queue: NDArray[np.uint32]  # the indices of groups, in the order of placing
    obstacles: RecordArray[Footprint]  # scratch: where a box at one height may not lie
    tops: RecordArray[Footprint]  # scratch: what it can rest on
    lane: RecordArray[Footprint]  # scratch: the obstacles that it could meet at one x
    coordinates: np.ndarray  # scratch: those worth trying, by axis
    floor: Packer  # places the towers
    rng: np.ndarray


def allocate_box_packer(sizes: np.ndarray, rotate: ArrayLike, stacking: Stacking) -> BoxPacker:
    """Allocate a packer for any load drawn from the boxes whose sides are the rows of `sizes`."""
    count, boxes = len(sizes), Box.zeros(len(sizes))
    boxes["length"], boxes["width"], boxes["height"] = sizes.T
    boxes["mass"], boxes["is_fragile"] = stacking.masses, stacking.is_fragile
    boxes["rotate"] = rotate
    traits = np.column_stack([sizes.prod(1, dtype=float), sizes, *stacking[:2], boxes["rotate"]])
    boxes["box_type"] = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    return BoxPacker(
        boxes=boxes,
        support=stacking.support,
        centre=np.array(stacking.centre or [(0, 1)] * 3, float),
        is_balanced=stacking.centre is not None,
        job=Job.zeros(1),
        groups=Group.zeros(count),
        blocks=Block.zeros(count + 1),
        saved=Block.zeros(count),
        queue=np.zeros(count, np.uint32),
        obstacles=Footprint.zeros(count),
        tops=Footprint.zeros(count),
        lane=Footprint.zeros(count),
        coordinates=np.zeros((3, 3 * count + 3), np.int64),
        floor=allocate_packer(count),
        rng=np.zeros(1, np.uint64),
    )


@inline
def begin_job(box_packer: BoxPacker, length: int, width: int, height: int) -> None:
    """Start an empty load in a cargo space of the given sides."""
    job = box_packer.job[0]
    job.length, job.width, job.height = length, width, height
    job.num_groups = 0


@compiled
def add_box(box_packer: BoxPacker, item: int, unload_order: int) -> None:
    """Add a box to its group in the load, starting the group if it is new.

    Groups are kept sorted whatever the input order: the last to leave first, and then the largest.
    """
    job, groups, box = box_packer.job[0], box_packer.groups, box_packer.boxes[item]
    place = 0
    while place < job.num_groups and (groups[place].unload_order, groups[place].box_type) > (
        unload_order,
        box.box_type,
    ):
        place += 1
    group = groups[place]
    if (
        place == job.num_groups
        or group.unload_order != unload_order
        or group.box_type != box.box_type
    ):
        for later in range(job.num_groups, place, -1):
            groups[later] = groups[later - 1]
        job.num_groups += 1
        group.length, group.width, group.height = box.length, box.width, box.height
        group.mass, group.is_fragile, group.rotate = box.mass, box.is_fragile, box.rotate
        group.box_type, group.unload_order = box.box_type, unload_order
        group.count = 0
    group.count += 1


@inline
def clear(box_packer: BoxPacker) -> None:
    """Remove all blocks, which leaves every box unplaced."""
    box_packer.job[0].num_blocks = 0
    for group in box_packer.groups[: box_packer.job[0].num_groups]:
        group.left = group.count


@inline
def cuboid_of(block: Block) -> Cuboid:
    """Return the cuboid that a block fills; adding 0 widens each coordinate to 64 bits."""
    return Cuboid(
        block.x0 + 0, block.y0 + 0, block.z0 + 0, block.x1 + 0, block.y1 + 0, block.z1 + 0
    )


@inline
def store_cuboid(block: Block, cuboid: Cuboid) -> None:
    """Write a cuboid's corners into a block."""
    block.x0, block.y0, block.z0, block.x1, block.y1, block.z1 = cuboid


@inline
def stretched(cuboid: Cuboid, axis: int, low: int, high: int) -> Cuboid:
    """Return a cuboid with its two faces on an axis moved by `low` and by `high`."""
    x0, y0, z0, x1, y1, z1 = cuboid
    x, y, z = axis == 0, axis == 1, axis == 2
    return Cuboid(
        x0 + x * low, y0 + y * low, z0 + z * low, x1 + x * high, y1 + y * high, z1 + z * high
    )


@inline
def put_box(box_packer: BoxPacker, index: int, cuboid: Cuboid) -> None:
    """Start a new block at a cuboid, with one box of the group at `index`."""
    job, group = box_packer.job[0], box_packer.groups[index]
    block = box_packer.blocks[job.num_blocks]
    store_cuboid(block, cuboid)
    block.length, block.width = cuboid.x1 - cuboid.x0, cuboid.y1 - cuboid.y0
    block.group, block.count = index, 1
    block.unload_order, block.is_fragile = group.unload_order, group.is_fragile
    job.num_blocks += 1
    group.left -= 1
