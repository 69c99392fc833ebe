"""A packer's memory, and the free floor as a list of maximal rectangles.

x runs along the vehicle from the cab to the door, and y across it.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.decorators import Record, compiled, inline
from ...compiler.references import by_reference
from ...model import record

SHORTLIST = 16
SCALES = 16

# Pieces with a lower `turn` leave first. Without an unloading order, all turns are equal.
PIECE = record(i8="length width turn item num_orientations")
SPACE = record(i8="x0 y0 x1 y1")
SPOT = record(i8="piece turn score x0 y0 x1 y1")
JOB = record(
    i8="length width num_pieces num_orientations least_length least_width",
    i4="num_spaces num_laid num_listed list_length",
    b1="is_ordered",
)


class Box(NamedTuple):
    x0: int
    y0: int
    x1: int
    y1: int


@by_reference
class Packer(NamedTuple):
    job: np.ndarray
    pieces: np.ndarray
    order: np.ndarray  # of the pieces
    spaces: np.ndarray
    offcuts: np.ndarray  # scratch: new spaces, before those inside others are dropped
    laid: np.ndarray
    shortlist: np.ndarray  # the best spots for the next piece, best first
    shares: np.ndarray  # scratch for the bounds: by axis, scale, piece and orientation
    rng: np.ndarray


def allocate_packer(num_pieces: int) -> Packer:
    return Packer(
        job=np.zeros(1, JOB),
        pieces=np.zeros(num_pieces + 1, PIECE),
        order=np.zeros(num_pieces, np.uint32),
        spaces=np.zeros(8 * num_pieces + 32, SPACE),
        offcuts=np.zeros(4 * (8 * num_pieces + 32), SPACE),
        laid=np.zeros(num_pieces, SPOT),
        shortlist=np.zeros(SHORTLIST + 1, SPOT),
        shares=np.zeros((2, SCALES, num_pieces, 2)),
        rng=np.zeros(1, np.uint64),
    )


@inline
def sides(piece: Record, orientation: int) -> tuple[int, int]:
    """A piece that may not turn has the same in both orientations."""
    is_turned = 0 < orientation < piece.num_orientations
    return (piece.width, piece.length) if is_turned else (piece.length, piece.width)


@inline
def area(piece: Record) -> int:
    return piece.length * piece.width


@inline
def box_of(stored: Record) -> Box:
    return Box(stored.x0, stored.y0, stored.x1, stored.y1)


@inline
def store_box(stored: Record, box: Box) -> None:
    stored.x0, stored.y0, stored.x1, stored.y1 = box


@inline
def clear(packer: Packer) -> None:
    job, space = packer.job[0], packer.spaces[0]
    space.x0, space.y0, space.x1, space.y1 = 0, 0, job.length, job.width
    job.num_spaces, job.num_laid = 1, 0


@inline
def _lies_in_any(box: Box, spaces: np.ndarray) -> bool:
    found = False
    for s in spaces:
        found |= (s.x0 <= box.x0) & (s.y0 <= box.y0) & (s.x1 >= box.x1) & (s.y1 >= box.y1)
    return found


@inline
def _cut_off(packer: Packer, box: Box, count: int) -> int:
    """Add to so many offcuts, unless no piece is that small. Gives their new number."""
    job = packer.job[0]
    store_box(packer.offcuts[np.uint32(count)], box)
    return count + ((box.x1 - box.x0 >= job.least_length) & (box.y1 - box.y0 >= job.least_width))


@compiled
def lay(packer: Packer, spot: Record) -> None:
    """Put a piece on the floor. Each space that it covers leaves up to four smaller ones."""
    job, spaces, taken, kept, count = packer.job[0], packer.spaces, box_of(spot), 0, 0
    packer.laid[job.num_laid] = spot
    job.num_laid += 1
    for space in spaces[: job.num_spaces]:
        x0, y0, x1, y1 = box_of(space)
        if (x0 >= taken.x1) | (x1 <= taken.x0) | (y0 >= taken.y1) | (y1 <= taken.y0):
            spaces[kept] = space
            kept += 1
        else:
            count = _cut_off(packer, Box(x0, y0, taken.x0, y1), count)
            count = _cut_off(packer, Box(taken.x1, y0, x1, y1), count)
            count = _cut_off(packer, Box(x0, y0, x1, taken.y0), count)
            count = _cut_off(packer, Box(x0, taken.y1, x1, y1), count)
    for index in range(count):
        box, later = box_of(packer.offcuts[index]), packer.offcuts[index + 1 : count]
        if kept < len(spaces) and not (_lies_in_any(box, spaces[:kept]) | _lies_in_any(box, later)):
            store_box(spaces[kept], box)
            kept += 1
    job.num_spaces = kept
