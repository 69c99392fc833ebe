"""The three stages of MultiPack, from "混合模因算法在求解带装箱约束的车辆路径问题".

Each says whether it packed the load, and leaves the pieces laid if so.
"""

from ...compiler.decorators import Record, compiled, inline
from ...rng import uniform
from .packer import SHORTLIST, Packer, area, clear, lay
from .placement import NUM_PLACEMENT_RULES, TOUCHING_PERIMETER, open_shortlist, scan

BY_AREA, BY_LENGTH, BY_WIDTH = range(3)
NUM_SORTINGS = 3
THETA = 0.6  # the chance of the best spot, and of each next one if those before are passed over


@inline
def _bulk(piece: Record, sorting: int) -> tuple[int, int]:
    if sorting == BY_AREA:
        return piece.turn, area(piece)
    return piece.turn, piece.length if sorting == BY_LENGTH else piece.width


@compiled
def line_up(packer: Packer, sorting: int) -> None:
    """Order the pieces: the last to leave first, and then the largest."""
    order, pieces = packer.order, packer.pieces
    for piece in range(packer.job[0].num_pieces):
        place, bulk = piece, _bulk(pieces[piece], sorting)
        while place and _bulk(pieces[order[place - 1]], sorting) < bulk:
            order[place] = order[place - 1]
            place -= 1
        order[place] = piece


@compiled
def lay_in_order(packer: Packer, rule: int, most_lost: int) -> int:
    """The area of the pieces that find no spot. Gives up once that is over `most_lost`."""
    job, lost = packer.job[0], 0
    clear(packer)
    for piece in packer.order[: job.num_pieces]:
        open_shortlist(packer, 1)
        scan(packer, piece, rule)
        if job.num_listed:
            lay(packer, packer.shortlist[0])
        else:
            lost += area(packer.pieces[piece])
            if lost > most_lost:
                break
    return lost


@inline
def _draw_rank(packer: Packer, theta: float) -> int:
    rank = 0
    while rank < SHORTLIST - 1 and uniform(packer.rng) >= theta:
        rank += 1
    return rank


@compiled
def _lay_best_first(packer: Packer, rule: int, theta: float) -> bool:
    """At each step, choose among all the spots of all the pieces that could go in next."""
    job, order, pieces = packer.job[0], packer.order, packer.pieces
    line_up(packer, BY_AREA)
    clear(packer)
    for step in range(job.num_pieces):
        open_shortlist(packer, 1 + _draw_rank(packer, theta))
        for piece in order[step : job.num_pieces]:
            if pieces[piece].turn == pieces[order[step]].turn:
                scan(packer, piece, rule)
        if not job.num_listed:
            return False
        spot, place, held = packer.shortlist[job.num_listed - 1], step, order[step]
        lay(packer, spot)
        while held != spot.piece:
            place += 1
            held, order[place] = order[place], held
    return True


@compiled
def pack_sorted(packer: Packer) -> bool:
    """Stage 1: each rule, with the pieces in sorted order."""
    for sorting in range(NUM_SORTINGS):
        line_up(packer, sorting)
        for rule in range(NUM_PLACEMENT_RULES):
            if not lay_in_order(packer, rule, 0):
                return True
    return False


@inline
def pack_global_best(packer: Packer) -> bool:
    """Stage 2: each rule chooses the piece as well as its spot."""
    for rule in range(NUM_PLACEMENT_RULES):  # noqa: SIM110 (Numba has no generator expressions)
        if _lay_best_first(packer, rule, 1.0):
            return True
    return False


@inline
def pack_biased(packer: Packer, attempts: int) -> bool:
    """Stage 3: the touching perimeter ranks the spots, and a geometric draw picks one."""
    for _ in range(attempts):  # noqa: SIM110
        if _lay_best_first(packer, TOUCHING_PERIMETER, THETA):
            return True
    return False
