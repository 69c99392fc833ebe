"""The packer of "Vehicle Routing Problem of Two-way Search Nodes Based on Loading Constraints".

Boxes that are neighbours in the order of loading are combined into towers, the paper's virtual
blocks. Each tower takes the deepest position on the floor. The floor's maximal rectangles are the
paper's spaces, split round each tower and merged as far as they can be.
"""

from ...compiler.decorators import Record, compiled, inline
from ...rng import below, uniform
from ..rectangles import search as floors
from ..rectangles.multipack import BY_AREA, lay_in_order, line_up
from ..rectangles.placement import BOTTOM_LEFT
from .balance import balance
from .packer import BoxPacker, Cuboid, clear, put_box, store_cuboid
from .rules import needed_area

BREAK_RATE = 0.1  # how often regrouping starts a tower where the last could go on


@inline
def _lie_on(box_packer: BoxPacker, lot: Record, top: Record) -> tuple[int, int]:
    """A box's sides as it lies best on a tower's top, corner to corner; zeros if it may not."""
    best, most = (0, 0), needed_area(box_packer, lot.length, lot.width)
    if top.z1 + lot.height > box_packer.job[0].height or top.is_fragile > lot.is_fragile:
        return best
    for is_turned in range(1 + lot.rotate):
        length, width = (lot.width, lot.length) if is_turned else (lot.length, lot.width)
        area = min(length, top.length) * min(width, top.width)
        if area >= most and width <= box_packer.job[0].width:
            best, most = (length + 0, width + 0), area + 0.5
    return best


@compiled
def _combine(box_packer: BoxPacker, is_regrouped: bool) -> None:
    """Make each box a block. A tower's blocks follow each other, with their corners at (0, 0)."""
    job, lots, queue = box_packer.job[0], box_packer.lots, box_packer.queue
    clear(box_packer)
    for index in range(job.num_lots):
        other = index - is_regrouped * below(box_packer.rng, min(index + 1, 3))
        other = other if lots[other].turn == lots[index].turn else index
        queue[index] = queue[other]
        queue[other] = index
    for index in queue[: job.num_lots]:
        lot = lots[index]
        while lot.left:
            top = box_packer.blocks[job.num_blocks - 1]
            is_new = not job.num_blocks or (is_regrouped and uniform(box_packer.rng) < BREAK_RATE)
            length, width = (0, 0) if is_new else _lie_on(box_packer, lot, top)
            z = top.z1 if length else 0
            if not length:
                length, width = lot.length, lot.width
            put_box(box_packer, index, Cuboid(0, 0, z, length, width, z + lot.height))


@compiled
def _lay_towers(box_packer: BoxPacker) -> bool:
    """Consecutive towers share at most one customer, so the sum of two turns keeps their order."""
    job, blocks, floor = box_packer.job[0], box_packer.blocks, box_packer.floor
    floors.begin_job(floor, job.length, job.width)
    length, width, rotate, top = 0, 0, 1, job.num_blocks - 1
    for index in range(job.num_blocks - 1, -1, -1):
        length, width = max(length, blocks[index].x1), max(width, blocks[index].y1)
        rotate &= box_packer.lots[blocks[index].lot].rotate
        if blocks[index].z1 > job.height:
            return False
        if not blocks[index].z0:
            turn = blocks[index].turn + blocks[top].turn
            floors.add_piece(floor, length, width, rotate, turn, index)
            length, width, rotate, top = 0, 0, 1, index - 1
    line_up(floor, BY_AREA)
    return not lay_in_order(floor, BOTTOM_LEFT, 0)


@compiled
def _move_towers(box_packer: BoxPacker) -> None:
    job, floor = box_packer.job[0], box_packer.floor
    for spot in floor.laid[: floor.job[0].num_laid]:
        piece = floor.pieces[spot.piece]
        for number, block in enumerate(box_packer.blocks[piece.item : job.num_blocks]):
            if number and not block.z0:
                break
            if spot.x1 - spot.x0 != piece.length:
                block.length, block.width = block.width, block.length
            x1, y1 = spot.x0 + block.length, spot.y0 + block.width
            store_cuboid(block, Cuboid(spot.x0, spot.y0, block.z0 + 0, x1, y1, block.z1 + 0))


@compiled
def pack_towers(box_packer: BoxPacker, attempts: int) -> bool:
    """Every attempt but the first regroups the boxes."""
    for attempt in range(attempts):
        _combine(box_packer, attempt > 0)
        if _lay_towers(box_packer):
            _move_towers(box_packer)
            if not balance(box_packer):
                return True
    return False
