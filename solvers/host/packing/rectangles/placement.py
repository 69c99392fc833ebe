"""Where a piece may lie, scored by one of MultiPack's five rules. Higher scores are better."""

from ...compiler.decorators import Record, compiled, inline
from .packer import Box, Packer, sides, store_box

TOUCHING_PERIMETER, BOTTOM_LEFT, BEST_AREA, BEST_SHORT_EDGE, BEST_LONG_EDGE = range(5)
NUM_PLACEMENT_RULES = 5


@inline
def _contact(packer: Packer, box: Box) -> int:
    """The length of a box's edges that touch walls or other pieces."""
    job = packer.job[0]
    total = (box.y1 - box.y0) * ((box.x0 == 0) + (box.x1 == job.length))
    total += (box.x1 - box.x0) * ((box.y0 == 0) + (box.y1 == job.width))
    for other in packer.laid[: job.num_laid]:
        along = min(box.x1, other.x1) - max(box.x0, other.x0)
        across = min(box.y1, other.y1) - max(box.y0, other.y0)
        total += (along + across) * (min(along, across) == 0)
    return total


@inline
def _breaks_order(packer: Packer, box: Box, turn: int) -> bool:
    """Whether a box shares a lane with one that is nearer the door and leaves later, or the
    other way round.
    """
    found = False
    for other in packer.laid[: packer.job[0].num_laid]:
        is_in_lane = (other.y0 < box.y1) & (box.y0 < other.y1)
        found |= is_in_lane & ((other.turn - turn) * (other.x0 - box.x0) > 0)
    return found


@inline
def _score(packer: Packer, rule: int, space: Record, box: Box) -> int:
    if rule == TOUCHING_PERIMETER:
        return _contact(packer, box)
    if rule == BOTTOM_LEFT:
        return -(box.x0 * packer.job[0].width + box.y0)
    if rule == BEST_AREA:
        return -(space.x1 - space.x0) * (space.y1 - space.y0)
    along, across = space.x1 - box.x1, space.y1 - box.y1
    return -min(along, across) if rule == BEST_SHORT_EDGE else -max(along, across)


@inline
def open_shortlist(packer: Packer, length: int) -> None:
    packer.job[0].num_listed, packer.job[0].list_length = 0, length


@inline
def _enlist(packer: Packer, box: Box, piece: int, score: int) -> None:
    job, shortlist, turn = packer.job[0], packer.shortlist, packer.pieces[piece].turn
    rank = job.num_listed
    if rank == job.list_length and score <= shortlist[rank - 1].score:
        return
    if job.is_ordered and _breaks_order(packer, box, turn):
        return
    job.num_listed = min(rank + 1, job.list_length)
    while rank and shortlist[rank - 1].score < score:
        shortlist[rank] = shortlist[rank - 1]
        rank -= 1
    spot = shortlist[rank]
    store_box(spot, box)
    spot.turn, spot.piece, spot.score = turn, piece, score


@compiled
def scan(packer: Packer, piece: int, rule: int) -> None:
    """Offer the shortlist every spot for a piece. Contact is tried on both sides of a space."""
    job = packer.job[0]
    for orientation in range(packer.pieces[piece].num_orientations):
        length, width = sides(packer.pieces[piece], orientation)
        for space in packer.spaces[: job.num_spaces]:
            play = space.y1 - space.y0 - width
            if (play < 0) | (space.x1 - space.x0 < length):
                continue
            for side in range(1 + ((rule == TOUCHING_PERIMETER) & (play > 0))):
                y = space.y0 + side * play
                box = Box(space.x0, y, space.x0 + length, y + width)
                _enlist(packer, box, piece, _score(packer, rule, space, box))
