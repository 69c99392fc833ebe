"""Changing the blocks of a load, in ways that keep every rule."""

from ...compiler.decorators import compiled, inline
from .packer import BoxPacker, cuboid_of, store_cuboid, stretched
from .rules import is_clear, is_supported


@compiled
def grow(box_packer: BoxPacker, axis: int) -> None:
    """Add whole layers of its lot to the newest block, on both sides of an axis."""
    index = box_packer.job[0].num_blocks - 1
    block = box_packer.blocks[index]
    lot, layer = box_packer.lots[block.lot], block.count
    side = block.length if axis == 0 else block.width if axis == 1 else lot.height
    for is_downward in range(2 - (axis == 2)):
        while lot.left >= layer:
            place = stretched(cuboid_of(block), axis, -side * is_downward, side * (1 - is_downward))
            if not (is_clear(box_packer, index, place) and is_supported(box_packer, block, place)):
                break
            store_cuboid(block, place)
            block.count += layer
            lot.left -= layer


@inline
def _is_steady(box_packer: BoxPacker, z: int) -> bool:
    """Whether all the blocks that stand at a height have their support."""
    is_steady = True
    for block in box_packer.blocks[: box_packer.job[0].num_blocks]:
        is_steady = is_steady and (
            block.z0 != z or is_supported(box_packer, block, cuboid_of(block))
        )
    return is_steady


@compiled
def slide(box_packer: BoxPacker, index: int, axis: int, sign: int) -> None:
    """Push a block along the floor's plane, to the next obstacle or part of the way there."""
    job, block = box_packer.job[0], box_packer.blocks[index]
    start = cuboid_of(block)
    gap = (job.width if axis else job.length) - start[axis + 3] if sign > 0 else start[axis]
    for other in box_packer.blocks[: job.num_blocks]:
        place = cuboid_of(other)
        way = place[axis] - start[axis + 3] if sign > 0 else start[axis] - place[axis + 3]
        if (
            0 <= way < gap
            and place[1 - axis] < start[4 - axis]
            and start[1 - axis] < place[4 - axis]
        ):
            gap = way if place.z0 < start.z1 and start.z0 < place.z1 else gap
    for halving in range(3):
        shift = sign * (gap >> halving)
        place = stretched(start, axis, shift, shift)
        if shift and is_clear(box_packer, index, place) and is_supported(box_packer, block, place):
            store_cuboid(block, place)
            if _is_steady(box_packer, place.z1):
                return
            store_cuboid(block, start)


@inline
def take_out(box_packer: BoxPacker, index: int) -> None:
    """The last block takes its number. Others may be left hanging."""
    job, block = box_packer.job[0], box_packer.blocks[index]
    box_packer.lots[block.lot].left += block.count
    job.num_blocks -= 1
    box_packer.blocks[index] = box_packer.blocks[job.num_blocks]


@compiled
def take_out_hanging(box_packer: BoxPacker) -> None:
    job, count = box_packer.job[0], -1
    while count != job.num_blocks:
        count = job.num_blocks
        for index in range(count - 1, -1, -1):
            block = box_packer.blocks[index]
            if block.z0 and not is_supported(box_packer, block, cuboid_of(block)):
                take_out(box_packer, index)
