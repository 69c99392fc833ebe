"""This module packs boxes by stacking them into towers, and placing the towers on the floor.

It is the packer of "Vehicle Routing Problem of Two-way Search Nodes Based on Loading Constraints".
Boxes that are neighbours in the order of loading are combined into towers, the paper's virtual
blocks. Each tower takes the deepest position on the floor. The floor's maximal rectangles are the
paper's spaces, split round each tower and merged as far as they can be.
"""

from ...compiler.decorators import compiled, inline
from ...rng import below, uniform
from ..rectangles import search as rectangle_search
from ..rectangles.multipack import BY_AREA, place_in_order, sort_pieces
from ..rectangles.placement import BOTTOM_LEFT
from .balance import balance
from .packer import Block, BoxPacker, Cuboid, Group, clear, put_box, store_cuboid
from .rules import needed_area

BREAK_RATE = 0.1  # how often regrouping starts a tower where the last could go on


@inline
def _orient_on(box_packer: BoxPacker, group: Group, top: Block) -> tuple[int, int]:
    """Return a box's sides as it lies best on a tower, corner to corner; zeros if it may not."""
    best, most = (0, 0), needed_area(box_packer, group.length, group.width)
    if top.z1 + group.height > box_packer.job[0].height or top.is_fragile > group.is_fragile:
        return best
    for is_turned in range(1 + group.rotate):
        length, width = (group.width, group.length) if is_turned else (group.length, group.width)
        area = min(length, top.length) * min(width, top.width)
        if area >= most and width <= box_packer.job[0].width:
            best, most = (length + 0, width + 0), area + 0.5
    return best


@compiled
def _combine(box_packer: BoxPacker, is_regrouped: bool) -> None:
    """Stack the boxes into towers, with one block for each box.

    A tower's blocks follow each other, with their corners at (0, 0).
    """
    job, groups, queue = box_packer.job[0], box_packer.groups, box_packer.queue
    clear(box_packer)
    for index in range(job.num_groups):
        other = index - is_regrouped * below(box_packer.rng, min(index + 1, 3))
        other = other if groups[other].unload_order == groups[index].unload_order else index
        queue[index] = queue[other]
        queue[other] = index
    for index in queue[: job.num_groups]:
        group = groups[index]
        while group.left:
            top = box_packer.blocks[job.num_blocks - 1]
            is_new = not job.num_blocks or (is_regrouped and uniform(box_packer.rng) < BREAK_RATE)
            length, width = (0, 0) if is_new else _orient_on(box_packer, group, top)
            z = top.z1 if length else 0
            if not length:
                length, width = group.length, group.width
            put_box(box_packer, index, Cuboid(0, 0, z, length, width, z + group.height))


@compiled
def _place_towers(box_packer: BoxPacker) -> bool:
    """Place the towers' footprints on the floor, and return whether they all fit.

    Consecutive towers share at most one customer, so the sum of the unload orders of a tower's
    bottom and top keeps them in order.
    """
    job, blocks, floor = box_packer.job[0], box_packer.blocks, box_packer.floor
    rectangle_search.begin_job(floor, job.length, job.width)
    length, width, rotate, top = 0, 0, 1, job.num_blocks - 1
    for index in range(job.num_blocks - 1, -1, -1):
        length, width = max(length, blocks[index].x1), max(width, blocks[index].y1)
        rotate &= box_packer.groups[blocks[index].group].rotate
        if blocks[index].z1 > job.height:
            return False
        if not blocks[index].z0:
            unload_order = blocks[index].unload_order + blocks[top].unload_order
            rectangle_search.add_piece(floor, length, width, rotate, unload_order, index)
            length, width, rotate, top = 0, 0, 1, index - 1
    sort_pieces(floor, BY_AREA)
    return not place_in_order(floor, BOTTOM_LEFT, 0)


@compiled
def _move_towers(box_packer: BoxPacker) -> None:
    """Move each tower's blocks to where its footprint was placed, rotating them with it."""
    job, floor = box_packer.job[0], box_packer.floor
    for position in floor.placed[: floor.job[0].num_placed]:
        piece = floor.pieces[position.piece]
        for number, block in enumerate(box_packer.blocks[piece.item : job.num_blocks]):
            if number and not block.z0:
                break
            if position.x1 - position.x0 != piece.length:
                block.length, block.width = block.width, block.length
            x1, y1 = position.x0 + block.length, position.y0 + block.width
            store_cuboid(
                block, Cuboid(position.x0, position.y0, block.z0 + 0, x1, y1, block.z1 + 0)
            )


@compiled
def pack_towers(box_packer: BoxPacker, attempts: int) -> bool:
    """Try to pack the load in towers, and return whether an attempt succeeds.

    Every attempt but the first regroups the boxes at random.
    """
    for attempt in range(attempts):
        _combine(box_packer, attempt > 0)
        if _place_towers(box_packer):
            _move_towers(box_packer)
            if not balance(box_packer):
                return True
    return False
