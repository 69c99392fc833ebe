"""This module grows, slides and removes the blocks of a load."""

from ...compiler.decorators import compiled, inline
from .packer import BoxPacker, cuboid_of, store_cuboid, stretched
from .rules import is_clear, is_supported


@compiled
def grow(box_packer: BoxPacker, axis: int) -> None:
    """Add whole layers of boxes to the newest block along an axis, while the rules allow.

    It grows both ways along x or y, and only upwards along z.
    """
    index = box_packer.job[0].num_blocks - 1
    block = box_packer.blocks[index]
    group, layer = box_packer.groups[block.group], block.count
    side = block.length if axis == 0 else block.width if axis == 1 else group.height
    for is_downward in range(2 - (axis == 2)):
        while group.left >= layer:
            place = stretched(cuboid_of(block), axis, -side * is_downward, side * (1 - is_downward))
            if not (is_clear(box_packer, index, place) and is_supported(box_packer, block, place)):
                break
            store_cuboid(block, place)
            block.count += layer
            group.left -= layer


@inline
def _all_supported(box_packer: BoxPacker, z: int) -> bool:
    """Return whether every block that stands at height `z` has enough support."""
    is_stable = True
    for block in box_packer.blocks[: box_packer.job[0].num_blocks]:
        is_stable = is_stable and (
            block.z0 != z or is_supported(box_packer, block, cuboid_of(block))
        )
    return is_stable


@compiled
def slide(box_packer: BoxPacker, index: int, axis: int, sign: int) -> None:
    """Push a block along x or y towards the next obstacle, as far as keeps every rule.

    It tries the whole gap, a half and a quarter, and otherwise leaves the block where it is.
    """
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
            if _all_supported(box_packer, place.z1):
                return
            store_cuboid(block, start)


@inline
def remove_block(box_packer: BoxPacker, index: int) -> None:
    """Remove a block, whose index the last block takes; others may be left unsupported."""
    job, block = box_packer.job[0], box_packer.blocks[index]
    box_packer.groups[block.group].left += block.count
    job.num_blocks -= 1
    box_packer.blocks[index] = box_packer.blocks[job.num_blocks]


@compiled
def remove_unsupported(box_packer: BoxPacker) -> None:
    """Remove blocks that lack support, until all the rest have it."""
    job, count = box_packer.job[0], -1
    while count != job.num_blocks:
        count = job.num_blocks
        for index in range(count - 1, -1, -1):
            block = box_packer.blocks[index]
            if block.z0 and not is_supported(box_packer, block, cuboid_of(block)):
                remove_block(box_packer, index)
