"""Shifting a whole load, which keeps every other rule, to bring its centre of gravity in range."""

import math

from ...compiler.decorators import compiled, inline, int64
from .packer import BoxPacker, cuboid_of, store_cuboid, stretched

_ROUNDING = 1e-12  # of a side


@inline
def _shifts(box_packer: BoxPacker, axis: int, side: int) -> tuple[int, int]:
    """The least and the greatest that would do. There is none if the first is the larger."""
    low, high, mass, moment = side, 0, 0.0, 0.0
    for block in box_packer.blocks[: box_packer.job[0].num_blocks]:
        start, end = cuboid_of(block)[axis], cuboid_of(block)[axis + 3]
        own = block.count * box_packer.lots[block.lot].mass
        low, high = min(low, start), max(high, end)
        mass, moment = mass + own, moment + own * (start + end) / 2
    least, most = (0, 0) if axis == 2 else (-low, side - high)
    if mass:
        lowest, highest = (
            box_packer.centre[axis, 0] - _ROUNDING,
            box_packer.centre[axis, 1] + _ROUNDING,
        )
        least = max(least, int64(math.ceil(lowest * side - moment / mass)))
        most = min(most, int64(math.floor(highest * side - moment / mass)))
    return least, most


@compiled
def balance(box_packer: BoxPacker) -> float:
    """Shift the load as near the cab as it may lie, and give the shares by which it is off."""
    job, imbalance = box_packer.job[0], 0.0
    for axis, side in enumerate((job.length, job.width, job.height)):
        least, most = _shifts(box_packer, axis, side)
        imbalance += max(least - most, 0) / side
        for block in box_packer.blocks[: job.num_blocks if least <= most else 0]:
            store_cuboid(block, stretched(cuboid_of(block), axis, least, least))
    return imbalance
