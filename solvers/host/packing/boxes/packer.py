"""A stacker's memory.

x runs from the cab to the door, y across the vehicle and z upwards. A *lot* is the identical boxes
that leave at one stop. A *block* is some of a lot's boxes, laid the same way round in a full grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....core.items import Stacking
from ...compiler.decorators import Record, compiled, inline
from ...compiler.references import by_reference
from ...model import record
from ..rectangles.packer import Packer, allocate_packer

# Boxes with the same `kind` are alike.
BOX = record(f8="mass", i4="length width height is_fragile rotate kind")
# Lots with a lower `turn` leave first. `left`: boxes not in a block. `weight`: what each of those
# counts for in the search. `rank`: the lot's place in the queue.
LOT = record(f8="mass weight rank", i4="length width height is_fragile rotate kind turn count left")
# `length` and `width` are those of one of its boxes, as it lies.
BLOCK = record(i4="x0 y0 z0 x1 y1 z1 length width lot count turn is_fragile")
PATCH = record(i4="x0 y0 x1 y1")
# `least_left`: the volume left over when a rung came nearest, as a share of the load's.
JOB = record(i8="length width height num_lots num_blocks", f8="least_left")


class Cuboid(NamedTuple):
    x0: int
    y0: int
    z0: int
    x1: int
    y1: int
    z1: int


@by_reference
class BoxPacker(NamedTuple):
    boxes: np.ndarray  # by item
    support: float
    centre: np.ndarray  # by axis: the lowest and highest share for the centre of gravity
    is_balanced: bool  # those shares bind
    job: np.ndarray
    lots: np.ndarray
    blocks: np.ndarray
    saved: np.ndarray  # the blocks before a step of the search
    queue: np.ndarray  # of lots
    obstacles: np.ndarray  # scratch: where a box on one level may not lie,
    tops: np.ndarray  # what it can rest on,
    lane: np.ndarray  # and the obstacles that are level with one x
    stops: np.ndarray  # scratch: the coordinates worth trying, by axis
    floor: Packer  # for towers
    rng: np.ndarray


def allocate_box_packer(sizes: np.ndarray, rotate: ArrayLike, stacking: Stacking) -> BoxPacker:
    count, boxes = len(sizes), np.zeros(len(sizes), BOX)
    boxes["length"], boxes["width"], boxes["height"] = sizes.T
    boxes["mass"], boxes["is_fragile"] = stacking.masses, stacking.is_fragile
    boxes["rotate"] = rotate
    traits = np.column_stack([sizes.prod(1, dtype=float), sizes, *stacking[:2], boxes["rotate"]])
    boxes["kind"] = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    return BoxPacker(
        boxes=boxes,
        support=stacking.support,
        centre=np.array(stacking.centre or [(0, 1)] * 3, float),
        is_balanced=stacking.centre is not None,
        job=np.zeros(1, JOB),
        lots=np.zeros(count, LOT),
        blocks=np.zeros(count + 1, BLOCK),
        saved=np.zeros(count, BLOCK),
        queue=np.zeros(count, np.uint32),
        obstacles=np.zeros(count, PATCH),
        tops=np.zeros(count, PATCH),
        lane=np.zeros(count, PATCH),
        stops=np.zeros((3, 2 * count + 3), np.int64),
        floor=allocate_packer(count),
        rng=np.zeros(1, np.uint64),
    )


@inline
def begin_job(box_packer: BoxPacker, length: int, width: int, height: int) -> None:
    job = box_packer.job[0]
    job.length, job.width, job.height, job.num_lots = length, width, height, 0


@compiled
def add_box(box_packer: BoxPacker, item: int, turn: int) -> None:
    """Lots are kept sorted, the last to leave and then the largest first, however boxes come."""
    job, lots, box, place = box_packer.job[0], box_packer.lots, box_packer.boxes[item], 0
    while place < job.num_lots and (lots[place].turn, lots[place].kind) > (turn, box.kind):
        place += 1
    lot = lots[place]
    if place == job.num_lots or lot.turn != turn or lot.kind != box.kind:
        for later in range(job.num_lots, place, -1):
            lots[later] = lots[later - 1]
        job.num_lots += 1
        lot.length, lot.width, lot.height, lot.mass = box.length, box.width, box.height, box.mass
        lot.is_fragile, lot.kind, lot.turn, lot.count = box.is_fragile, box.kind, turn, 0
        lot.rotate = box.rotate
    lot.count += 1


@inline
def clear(box_packer: BoxPacker) -> None:
    box_packer.job[0].num_blocks = 0
    for lot in box_packer.lots[: box_packer.job[0].num_lots]:
        lot.left = lot.count


@inline
def cuboid_of(block: Record) -> Cuboid:
    return Cuboid(
        block.x0 + 0, block.y0 + 0, block.z0 + 0, block.x1 + 0, block.y1 + 0, block.z1 + 0
    )


@inline
def store_cuboid(block: Record, cuboid: Cuboid) -> None:
    block.x0, block.y0, block.z0, block.x1, block.y1, block.z1 = cuboid


@inline
def stretched(cuboid: Cuboid, axis: int, low: int, high: int) -> Cuboid:
    """With its two faces on an axis moved by so much."""
    x0, y0, z0, x1, y1, z1 = cuboid
    x, y, z = axis == 0, axis == 1, axis == 2
    return Cuboid(
        x0 + x * low, y0 + y * low, z0 + z * low, x1 + x * high, y1 + y * high, z1 + z * high
    )


@inline
def put_box(box_packer: BoxPacker, index: int, cuboid: Cuboid) -> None:
    """Start a block with one box of a lot."""
    job, lot = box_packer.job[0], box_packer.lots[index]
    block = box_packer.blocks[job.num_blocks]
    store_cuboid(block, cuboid)
    block.length, block.width = cuboid.x1 - cuboid.x0, cuboid.y1 - cuboid.y0
    block.lot, block.count, block.turn, block.is_fragile = index, 1, lot.turn, lot.is_fragile
    job.num_blocks += 1
    lot.left -= 1
