"""This module finds the positions for a piece, and scores them by one of MultiPack's five rules."""

from ...compiler.decorators import compiled, inline
from .packer import Packer, Rectangle, Space, sides, store_rectangle

TOUCHING_PERIMETER, BOTTOM_LEFT, BEST_AREA, BEST_SHORT_EDGE, BEST_LONG_EDGE = range(5)
NUM_PLACEMENT_RULES = 5


@inline
def _contact(packer: Packer, rect: Rectangle) -> int:
    """Return the length of a rectangle's edges that touch walls or placed pieces."""
    job = packer.job[0]
    total = (rect.y1 - rect.y0) * ((rect.x0 == 0) + (rect.x1 == job.length))
    total += (rect.x1 - rect.x0) * ((rect.y0 == 0) + (rect.y1 == job.width))
    for other in packer.placed[: job.num_placed]:
        along = min(rect.x1, other.x1) - max(rect.x0, other.x0)
        across = min(rect.y1, other.y1) - max(rect.y0, other.y0)
        total += (along + across) * (min(along, across) == 0)
    return total


@inline
def _breaks_order(packer: Packer, rect: Rectangle, unload_order: int) -> bool:
    """Return whether a piece here would block, or be blocked by, another on its way to the door."""
    found = False
    for other in packer.placed[: packer.job[0].num_placed]:
        is_in_lane = (other.y0 < rect.y1) & (rect.y0 < other.y1)
        found |= is_in_lane & ((other.unload_order - unload_order) * (other.x0 - rect.x0) > 0)
    return found


@inline
def _score(packer: Packer, rule: int, space: Space, rect: Rectangle) -> int:
    """Score a rectangle in a space by a placement rule; higher is better."""
    if rule == TOUCHING_PERIMETER:
        return _contact(packer, rect)
    if rule == BOTTOM_LEFT:
        return -(rect.x0 * packer.job[0].width + rect.y0)
    if rule == BEST_AREA:
        return -(space.x1 - space.x0) * (space.y1 - space.y0)
    along, across = space.x1 - rect.x1, space.y1 - rect.y1
    return -min(along, across) if rule == BEST_SHORT_EDGE else -max(along, across)


@inline
def reset_candidates(packer: Packer, length: int) -> None:
    """Empty the list of candidate positions, and let it keep the best `length` from now on."""
    packer.job[0].num_candidates = 0
    packer.job[0].max_candidates = length


@inline
def _add_candidate(packer: Packer, rect: Rectangle, piece: int, score: int) -> None:
    """Insert a position among the candidates, if it scores well enough and keeps unload order."""
    job, candidates, unload_order = (
        packer.job[0],
        packer.candidates,
        packer.pieces[piece].unload_order,
    )
    rank = job.num_candidates
    if rank == job.max_candidates and score <= candidates[rank - 1].score:
        return
    if job.is_ordered and _breaks_order(packer, rect, unload_order):
        return
    job.num_candidates = min(rank + 1, job.max_candidates)
    while rank and candidates[rank - 1].score < score:
        candidates[rank] = candidates[rank - 1]
        rank -= 1
    position = candidates[rank]
    store_rectangle(position, rect)
    position.unload_order, position.piece, position.score = unload_order, piece, score


@compiled
def find_candidates(packer: Packer, piece: int, rule: int) -> None:
    """Offer the list of candidates a position for a piece in every space and orientation.

    The piece lies in the space's left corner nearest the cab. The touching-perimeter rule also
    tries the right corner.
    """
    job = packer.job[0]
    for orientation in range(packer.pieces[piece].num_orientations):
        length, width = sides(packer.pieces[piece], orientation)
        for space in packer.spaces[: job.num_spaces]:
            slack = space.y1 - space.y0 - width
            if (slack < 0) | (space.x1 - space.x0 < length):
                continue
            for side in range(1 + ((rule == TOUCHING_PERIMETER) & (slack > 0))):
                y = space.y0 + side * slack
                rect = Rectangle(space.x0, y, space.x0 + length, y + width)
                _add_candidate(packer, rect, piece, _score(packer, rule, space, rect))
