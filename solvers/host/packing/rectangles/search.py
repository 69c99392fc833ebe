"""This module packs a load of rectangles at effort levels from the cheapest to the most thorough.

A level's result depends only on the load's sizes, unload orders and floor. So the routing search
need only remember that a load was packed: running the levels again finds the same positions.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...compiler.decorators import compiled, entry, inline, int64
from ...compiler.records import RecordArray
from ..levels import (
    BIASED,
    FAILED,
    GLOBAL_BEST,
    IMPOSSIBLE,
    PACKED,
    REORDERED,
    SORTED,
    EffortLevel,
    effort_levels,
    join_levels,
)
from .bounds import is_impossible
from .multipack import pack_biased, pack_global_best, pack_sorted
from .order_search import pack_reordered
from .packer import Packer, Piece, Rectangle, allocate_packer, area, sides, store_rectangle

AS_GIVEN, LENGTHWISE, CROSSWISE = range(3)  # how the pieces of a row lie

_BOUNDS_LEVEL = 2  # the bounds are tried when this level fails
_USUAL_PIECES = 24  # a larger load gets fewer attempts, as each takes far longer
_MAX_CHOICES = 120  # pieces, for the stages that weigh every one of them for each position

MULTIPACK = effort_levels([(SORTED, 1), (GLOBAL_BEST, 1), (BIASED, 10), (BIASED, 40)])
ORDER_SEARCH = effort_levels((REORDERED, 8 * 3**level) for level in range(8))
THOROUGH = join_levels(MULTIPACK, ORDER_SEARCH)


@inline
def begin_job(packer: Packer, length: int, width: int) -> None:
    """Start an empty load on a floor of the given sides."""
    job = packer.job[0]
    job.length, job.width = length, width
    job.num_orientations = 1
    job.min_length, job.min_width = length, width
    job.num_pieces = 0
    job.is_ordered = False


@inline
def _rank(piece: Piece) -> tuple[int, int, int, int]:
    """Return the key by which pieces are sorted, largest first."""
    return piece.unload_order, area(piece), piece.length, piece.num_orientations


@compiled
def add_piece(
    packer: Packer, length: int, width: int, rotate: int, unload_order: int, item: int
) -> None:
    """Add a piece to the load, which is kept sorted so that the input order does not matter."""
    job, pieces = packer.job[0], packer.pieces
    slot, new = job.num_pieces, pieces[-1]
    new.length, new.width, new.unload_order, new.item = length, width, unload_order, item
    new.num_orientations = 1 + rotate
    while slot and _rank(pieces[slot - 1]) < _rank(new):
        pieces[slot] = pieces[slot - 1]
        slot -= 1
    pieces[slot] = new
    job.num_pieces += 1
    job.is_ordered |= (
        unload_order != pieces[0].unload_order
        or unload_order != pieces[job.num_pieces - 1].unload_order
    )
    if rotate:
        job.num_orientations = 2
        length = width = min(length, width)
    job.min_length, job.min_width = min(job.min_length, length), min(job.min_width, width)


@compiled
def _pack_rows(packer: Packer, direction: int) -> bool:
    """Pack in rows across the floor (next-fit shelves), which is fast for any number of pieces."""
    job = packer.job[0]
    x, y, depth = 0, 0, 0
    for index, piece in enumerate(packer.pieces[: job.num_pieces]):
        is_turned = direction != AS_GIVEN and (piece.length > piece.width) == (
            direction == CROSSWISE
        )
        length, width = sides(piece, is_turned)
        if y + width > job.width:
            x, y, depth = x + depth, 0, 0
        if x + length > job.length or width > job.width:
            return False
        store_rectangle(packer.placed[index], Rectangle(x, y, x + length, y + width))
        packer.placed[index].piece = index
        y, depth = y + width, max(depth, length)
    return True


@compiled
def try_level(packer: Packer, levels: RecordArray[EffortLevel], level: int) -> int:
    """Run one effort level on the load, and return PACKED, FAILED or IMPOSSIBLE.

    Packing in rows is tried before the first level, and the bounds once the cheap levels have
    failed.
    """
    effort, job = levels[level], packer.job[0]
    attempts = 1 + int64((effort.attempts - 1) / max(job.num_pieces / _USUAL_PIECES, 1.0) ** 3)
    packer.rng[0] = level + 1
    for direction in range(0 if level else 2 * job.num_orientations - 1):
        if _pack_rows(packer, direction):
            return PACKED
    if effort.stage == SORTED:
        is_packed = pack_sorted(packer)
    elif effort.stage == REORDERED:
        is_packed = pack_reordered(packer, attempts, level)
    elif job.num_pieces > _MAX_CHOICES:
        is_packed = False
    elif effort.stage == GLOBAL_BEST:
        is_packed = pack_global_best(packer)
    else:
        is_packed = pack_biased(packer, attempts)
    if is_packed:
        return PACKED
    return IMPOSSIBLE if level == _BOUNDS_LEVEL and is_impossible(packer) else FAILED


@entry
def begin_pieces(packer: Packer, pieces: np.ndarray, floor: np.ndarray) -> None:
    """Give a packer a whole load.

    Parameters
    ----------
    packer
        A packer with room for the load. Its previous load is dropped.
    pieces
        The load as `as_pieces` returns it: int64, of shape (items, 4).
    floor
        The floor's length and width, in the same whole units as the pieces.
    """
    begin_job(packer, floor[0], floor[1])
    for item in range(len(pieces)):
        add_piece(packer, pieces[item, 0], pieces[item, 1], pieces[item, 2], pieces[item, 3], item)


@entry
def try_levels(
    packer: Packer, levels: RecordArray[EffortLevel], pieces: np.ndarray, floor: np.ndarray
) -> int:
    """Run the effort levels in order, until one packs the load or proves that it cannot fit.

    Parameters
    ----------
    packer
        A packer with room for the load. It keeps the positions, for `layout_of`.
    levels
        The effort levels to try.
    pieces
        The load as `as_pieces` returns it: int64, of shape (items, 4).
    floor
        The floor's length and width, in the same whole units as the pieces.

    Returns
    -------
    int
        PACKED, IMPOSSIBLE, or FAILED if no level settles it.
    """
    begin_pieces(packer, pieces, floor)
    for level in range(len(levels)):
        outcome = try_level(packer, levels, level)
        if outcome != FAILED:
            return outcome
    return FAILED


def as_pieces(sizes: np.ndarray, rotate: ArrayLike, unload_orders: ArrayLike) -> np.ndarray:
    """Return a row for each item: its length, width, whether it may rotate, and unload order."""
    return np.array(
        np.transpose(np.broadcast_arrays(*sizes.T, rotate, unload_orders)), np.int64, order="C"
    )


def find_layout(
    levels: RecordArray[EffortLevel],
    sizes: np.ndarray,
    unload_orders: np.ndarray,
    floor: np.ndarray,
    rotate: ArrayLike,
) -> np.ndarray | None:
    """Return each item's x, y, length and width as placed, or None if no level packs the load."""
    packer = allocate_packer(len(sizes))
    if (
        try_levels(packer, levels, as_pieces(sizes, rotate, unload_orders), np.array(floor))
        != PACKED
    ):
        return None
    return layout_of(packer)


def layout_of(packer: Packer) -> np.ndarray:
    """Return each item's x, y, length and width, once a packer has packed its load.

    The packer must have been allocated for exactly that number of pieces.
    """
    by_item = packer.pieces["item"][packer.placed["piece"]].argsort()
    x0, y0, x1, y1 = (packer.placed[field][by_item] for field in Rectangle._fields)
    return np.column_stack([x0, y0, x1 - x0, y1 - y0])
