"""This module implements the three stages of the MultiPack heuristic.

They are from "混合模因算法在求解带装箱约束的车辆路径问题". Each returns whether it packed the load,
and if so leaves the positions in `packer.placed`.
"""

from ...compiler.decorators import compiled, inline
from ...rng import uniform
from .packer import MAX_CANDIDATES, Packer, Piece, area, clear, place_piece
from .placement import NUM_PLACEMENT_RULES, TOUCHING_PERIMETER, find_candidates, reset_candidates

BY_AREA, BY_LENGTH, BY_WIDTH = range(3)
NUM_SORTINGS = 3
THETA = 0.6  # the probability of taking each position, best first, if those before were passed over


@inline
def _sort_key(piece: Piece, sorting: int) -> tuple[int, int]:
    if sorting == BY_AREA:
        return piece.unload_order, area(piece)
    return piece.unload_order, piece.length if sorting == BY_LENGTH else piece.width


@compiled
def sort_pieces(packer: Packer, sorting: int) -> None:
    """Fill `packer.order`: the last pieces to leave come first, and among them the largest."""
    order, pieces = packer.order, packer.pieces
    for piece in range(packer.job[0].num_pieces):
        slot, key = piece, _sort_key(pieces[piece], sorting)
        while slot and _sort_key(pieces[order[slot - 1]], sorting) < key:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = piece


@compiled
def place_in_order(packer: Packer, rule: int, max_unplaced: int) -> int:
    """Place the pieces in `packer.order` greedily, and return the area that finds no position.

    It stops early once that area exceeds `max_unplaced`.
    """
    job, unplaced = packer.job[0], 0
    clear(packer)
    for piece in packer.order[: job.num_pieces]:
        reset_candidates(packer, 1)
        find_candidates(packer, piece, rule)
        if job.num_candidates:
            place_piece(packer, packer.candidates[0])
        else:
            unplaced += area(packer.pieces[piece])
            if unplaced > max_unplaced:
                break
    return unplaced


@inline
def _draw_rank(packer: Packer, theta: float) -> int:
    """Draw a rank among the candidates from a truncated geometric distribution."""
    rank = 0
    while rank < MAX_CANDIDATES - 1 and uniform(packer.rng) >= theta:
        rank += 1
    return rank


@compiled
def _place_best_first(packer: Packer, rule: int, theta: float) -> bool:
    """Pack by choosing at each step among all positions of all pieces that could go in next."""
    job, order, pieces = packer.job[0], packer.order, packer.pieces
    sort_pieces(packer, BY_AREA)
    clear(packer)
    for step in range(job.num_pieces):
        reset_candidates(packer, 1 + _draw_rank(packer, theta))
        for piece in order[step : job.num_pieces]:
            if pieces[piece].unload_order == pieces[order[step]].unload_order:
                find_candidates(packer, piece, rule)
        if not job.num_candidates:
            return False
        position = packer.candidates[job.num_candidates - 1]
        place_piece(packer, position)
        slot, held = step, order[step]
        while held != position.piece:
            slot += 1
            held, order[slot] = order[slot], held
    return True


@compiled
def pack_sorted(packer: Packer) -> bool:
    """Run stage 1, which tries each placement rule on each sorting of the pieces."""
    for sorting in range(NUM_SORTINGS):
        sort_pieces(packer, sorting)
        for rule in range(NUM_PLACEMENT_RULES):
            if not place_in_order(packer, rule, 0):
                return True
    return False


@inline
def pack_global_best(packer: Packer) -> bool:
    """Run stage 2, in which each placement rule chooses the piece as well as its position."""
    for rule in range(NUM_PLACEMENT_RULES):  # noqa: SIM110 (Numba has no generator expressions)
        if _place_best_first(packer, rule, 1.0):
            return True
    return False


@inline
def pack_biased(packer: Packer, attempts: int) -> bool:
    """Run stage 3, which ranks positions by touching perimeter and draws one geometrically."""
    for _ in range(attempts):  # noqa: SIM110
        if _place_best_first(packer, TOUCHING_PERIMETER, THETA):
            return True
    return False
