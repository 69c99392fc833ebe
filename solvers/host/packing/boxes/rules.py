"""This module tests a block's position: walls, overlap, unload order, fragility and support."""

from ...compiler.decorators import compiled, inline
from .packer import Block, BoxPacker, Cuboid, Footprint, Group

_ROUNDING = 1e-13  # of the area that needs support


@inline
def shared_area(x0: int, y0: int, x1: int, y1: int, other: Block | Footprint) -> int:
    """Return the area in which a rectangle overlaps a block or a footprint, seen from above."""
    along, across = min(x1, other.x1) - max(x0, other.x0), min(y1, other.y1) - max(y0, other.y0)
    return max(along, 0) * max(across, 0)


@inline
def needed_area(box_packer: BoxPacker, length: int, width: int) -> float:
    """Return the area of support that a box with this base needs."""
    return box_packer.support * (1 - _ROUNDING) * (length * width)


@inline
def forbidden_span(
    box_packer: BoxPacker, box: Group | Block, z0: int, z1: int, other: Block
) -> tuple[int, int]:
    """Return the span of x that another block forbids to a box between heights `z0` and `z1`.

    It applies where the two overlap in y. The span is empty if they may lie one over the other.
    """
    lead = other.unload_order - box.unload_order
    if other.z1 <= z0:
        is_denied = (lead < 0) | ((other.z1 == z0) & (other.is_fragile > box.is_fragile))
    elif other.z0 >= z1:
        is_denied = (lead > 0) | ((other.z0 == z1) & (box.is_fragile > other.is_fragile))
    else:
        return other.x0 * (lead <= 0), box_packer.job[0].length if lead < 0 else other.x1 + 0
    return other.x0 * is_denied, other.x1 * is_denied


@compiled
def is_clear(box_packer: BoxPacker, index: int, place: Cuboid) -> bool:
    """Return whether the block at `index` could fill a cuboid, by every rule but support."""
    job, block = box_packer.job[0], box_packer.blocks[index]
    is_outside = (place.x1 > job.length) | (place.y1 > job.width) | (place.z1 > job.height)
    if is_outside or min(place.x0, place.y0) < 0:
        return False
    for number, other in enumerate(box_packer.blocks[: job.num_blocks]):
        if number != index and other.y0 < place.y1 and place.y0 < other.y1:
            x0, x1 = forbidden_span(box_packer, block, place.z0, place.z1, other)
            if x0 < place.x1 and place.x0 < x1:
                return False
    return True


@compiled
def is_supported(box_packer: BoxPacker, block: Block, place: Cuboid) -> bool:
    """Return whether each box in a block's bottom layer has support if the block fills a cuboid."""
    needed = needed_area(box_packer, block.length, block.width)
    for x in range(place.x0, place.x1 if place.z0 else 0, block.length):
        for y in range(place.y0, place.y1, block.width):
            area = 0
            for other in box_packer.blocks[: box_packer.job[0].num_blocks]:
                if other.z1 == place.z0:
                    area += shared_area(x, y, x + block.length, y + block.width, other)
            if area < needed:
                return False
    return True
