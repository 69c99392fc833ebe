"""Ways to pack a load, from the cheapest to the most thorough.

What a rung makes of a load depends on nothing but its sizes, turns and floor. So a search need
only remember that a load was packed: climbing again finds the same positions.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...compiler.decorators import Record, compiled, entry, inline, int64
from ..levels import (
    BIASED,
    FAILED,
    GLOBAL_BEST,
    IMPOSSIBLE,
    PACKED,
    REORDERED,
    SORTED,
    effort_levels,
)
from .bounds import is_impossible
from .multipack import pack_biased, pack_global_best, pack_sorted
from .order_search import pack_reordered
from .packer import Box, Packer, allocate_packer, area, sides, store_box

AS_GIVEN, LENGTHWISE, CROSSWISE = range(3)  # how the pieces of a row lie

_BOUNDS_LEVEL = 2
_USUAL_PIECES = 24  # a larger load gets fewer attempts, as each takes far longer
_MAX_CHOICES = 120  # pieces, for the stages that weigh every one of them for each spot

MULTIPACK = effort_levels([(SORTED, 1), (GLOBAL_BEST, 1), (BIASED, 10), (BIASED, 40)])
ORDER_SEARCH = effort_levels((REORDERED, 8 * 3**rung) for rung in range(8))
THOROUGH = np.concatenate([MULTIPACK, ORDER_SEARCH])


@inline
def begin_job(packer: Packer, length: int, width: int) -> None:
    job = packer.job[0]
    job.length, job.width, job.num_orientations = length, width, 1
    job.least_length, job.least_width, job.num_pieces, job.is_ordered = length, width, 0, False


@inline
def _rank(piece: Record) -> tuple[int, int, int, int]:
    return piece.turn, area(piece), piece.length, piece.num_orientations


@compiled
def add_piece(packer: Packer, length: int, width: int, rotate: int, turn: int, item: int) -> None:
    """Pieces are kept sorted, so that it does not matter in which order they come."""
    job, pieces = packer.job[0], packer.pieces
    place, new = job.num_pieces, pieces[-1]
    new.length, new.width, new.turn, new.item = length, width, turn, item
    new.num_orientations = 1 + rotate
    while place and _rank(pieces[place - 1]) < _rank(new):
        pieces[place] = pieces[place - 1]
        place -= 1
    pieces[place] = new
    job.num_pieces += 1
    job.is_ordered |= turn != pieces[0].turn or turn != pieces[job.num_pieces - 1].turn
    if rotate:
        job.num_orientations, length, width = 2, min(length, width), min(length, width)
    job.least_length, job.least_width = min(job.least_length, length), min(job.least_width, width)


@compiled
def _pack_rows(packer: Packer, lie: int) -> bool:
    """Row after row across the floor. It takes no time, however many pieces a loose load has."""
    job, x, y, depth = packer.job[0], 0, 0, 0
    for index, piece in enumerate(packer.pieces[: job.num_pieces]):
        is_turned = lie != AS_GIVEN and (piece.length > piece.width) == (lie == CROSSWISE)
        length, width = sides(piece, is_turned)
        if y + width > job.width:
            x, y, depth = x + depth, 0, 0
        if x + length > job.length or width > job.width:
            return False
        store_box(packer.laid[index], Box(x, y, x + length, y + width))
        packer.laid[index].piece = index
        y, depth = y + width, max(depth, length)
    return True


@compiled
def try_level(packer: Packer, levels: np.ndarray, level: int) -> int:
    """Rows are tried before the first rung, and the bounds once the cheap rungs have failed."""
    rung, job = levels[level], packer.job[0]
    attempts = 1 + int64((rung.attempts - 1) / max(job.num_pieces / _USUAL_PIECES, 1.0) ** 3)
    packer.rng[0] = level + 1
    for lie in range(0 if level else 2 * job.num_orientations - 1):
        if _pack_rows(packer, lie):
            return PACKED
    if rung.stage == SORTED:
        is_packed = pack_sorted(packer)
    elif rung.stage == REORDERED:
        is_packed = pack_reordered(packer, attempts, level)
    elif job.num_pieces > _MAX_CHOICES:
        is_packed = False
    elif rung.stage == GLOBAL_BEST:
        is_packed = pack_global_best(packer)
    else:
        is_packed = pack_biased(packer, attempts)
    if is_packed:
        return PACKED
    return IMPOSSIBLE if level == _BOUNDS_LEVEL and is_impossible(packer) else FAILED


@entry
def begin_pieces(packer: Packer, pieces: np.ndarray, floor: np.ndarray) -> None:
    """`pieces` is what `as_pieces` gives."""
    begin_job(packer, floor[0], floor[1])
    for item in range(len(pieces)):
        add_piece(packer, pieces[item, 0], pieces[item, 1], pieces[item, 2], pieces[item, 3], item)


@entry
def try_levels(packer: Packer, levels: np.ndarray, pieces: np.ndarray, floor: np.ndarray) -> int:
    """Try each rung until one settles the matter."""
    begin_pieces(packer, pieces, floor)
    for level in range(len(levels)):
        outcome = try_level(packer, levels, level)
        if outcome != FAILED:
            return outcome
    return FAILED


def as_pieces(sizes: np.ndarray, rotate: ArrayLike, turns: ArrayLike) -> np.ndarray:
    """A row for each item: its length, its width, whether it may turn, and its turn."""
    return np.array(np.transpose(np.broadcast_arrays(*sizes.T, rotate, turns)), np.int64, order="C")


def find_layout(
    levels: np.ndarray, sizes: np.ndarray, turns: np.ndarray, floor: np.ndarray, rotate: ArrayLike
) -> np.ndarray | None:
    """For each item, its x, y, length and width as placed; None if no rung packs them."""
    packer = allocate_packer(len(sizes))
    if try_levels(packer, levels, as_pieces(sizes, rotate, turns), np.array(floor)) != PACKED:
        return None
    return layout_of(packer)


def layout_of(packer: Packer) -> np.ndarray:
    laid = packer.laid[packer.pieces["item"][packer.laid["piece"]].argsort()]
    x0, y0, x1, y1 = (laid[field] for field in Box._fields)
    return np.column_stack([x0, y0, x1 - x0, y1 - y0])
