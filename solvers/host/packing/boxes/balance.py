"""This module shifts a whole load to bring its centre of gravity in range.

A shift of the whole load keeps every other loading rule.
"""

import math

from ...compiler.decorators import compiled, inline, int64
from .packer import BoxPacker, cuboid_of, store_cuboid, stretched

_ROUNDING = 1e-12  # of a side


@inline
def _shifts(box_packer: BoxPacker, axis: int, side: int) -> tuple[int, int]:
    """Return the least and greatest feasible shift on an axis; none is if the first is larger."""
    low, high, mass, moment = side, 0, 0.0, 0.0
    for block in box_packer.blocks[: box_packer.job[0].num_blocks]:
        start, end = cuboid_of(block)[axis], cuboid_of(block)[axis + 3]
        own = block.count * box_packer.groups[block.group].mass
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
    """Shift the load as near the cab as its centre of gravity allows, and return the imbalance.

    The imbalance sums, over the axes, the share of the side by which no shift is enough. It is 0
    for a balanced load.
    """
    job, imbalance = box_packer.job[0], 0.0
    for axis, side in enumerate((job.length, job.width, job.height)):
        least, most = _shifts(box_packer, axis, side)
        imbalance += max(least - most, 0) / side
        for block in box_packer.blocks[: job.num_blocks if least <= most else 0]:
            store_cuboid(block, stretched(cuboid_of(block), axis, least, least))
    return imbalance
