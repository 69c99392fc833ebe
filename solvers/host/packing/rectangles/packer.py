"""This module holds a packer's memory, and keeps the free floor as a list of maximal rectangles.

x runs along the vehicle from the cab to the door, and y across it. Lengths are whole numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...compiler.decorators import compiled, inline
from ...compiler.records import Int32, Record, RecordArray
from ...compiler.references import by_reference

MAX_CANDIDATES = 16  # the longest list of positions that a biased draw chooses from
SCALES = 16  # the most dual feasible functions that the bounds try on each axis


class Piece(Record):
    """A piece is one rectangular item of the load."""

    length: int  # along x, if it is not rotated
    width: int  # along y, if it is not rotated
    unload_order: int  # lower numbers leave first; all are equal if the order is free
    item: int  # the caller's number for it
    num_orientations: int  # 2 if it may be rotated, else 1


class Space(Record):
    """A space is a maximal empty rectangle of the floor."""

    x0: int  # the edge nearest the cab
    y0: int  # the left edge
    x1: int  # the edge nearest the door
    y1: int  # the right edge


class Position(Record):
    """A position is where a piece lies, or where it could lie."""

    piece: int  # an index into `Packer.pieces`
    unload_order: int  # that of the piece
    score: int  # by the placement rule; higher is better
    x0: int  # the edge nearest the cab
    y0: int  # the left edge
    x1: int  # the edge nearest the door
    y1: int  # the right edge


class Job(Record):
    """A job holds the floor and the counters of the load that is being packed."""

    length: int  # of the floor
    width: int  # of the floor
    num_pieces: int  # in the load
    num_orientations: int  # 2 if any piece may be rotated, else 1
    min_length: int  # of any piece in any orientation; a shorter space is useless
    min_width: int  # likewise for a narrower space
    num_spaces: Int32  # in use in `Packer.spaces`
    num_placed: Int32  # in use in `Packer.placed`
    num_candidates: Int32  # in use in `Packer.candidates`
    max_candidates: Int32  # the number of candidates to keep
    is_ordered: bool  # whether the pieces differ in their unload order


class Rectangle(NamedTuple):
    """A rectangle covers x0 <= x < x1 and y0 <= y < y1, and is passed by value."""

    x0: int
    y0: int
    x1: int
    y1: int


@by_reference
class Packer(NamedTuple):
    """A packer holds all the memory for packing one load of rectangles at a time."""

    job: RecordArray[Job]  # one record
    pieces: RecordArray[Piece]  # sorted by `add_piece`; the last record is scratch
    order: NDArray[np.uint32]  # the indices of the pieces, in the order of placing
    spaces: RecordArray[Space]
    new_spaces: RecordArray[Space]  # scratch: before those inside others are dropped
    placed: RecordArray[Position]
    candidates: RecordArray[Position]  # the best positions for the next piece, best first
    shares: np.ndarray  # scratch for the bounds: by axis, scale, piece and orientation
    rng: np.ndarray


def allocate_packer(num_pieces: int) -> Packer:
    """Allocate a packer for loads of up to `num_pieces` pieces."""
    return Packer(
        job=Job.zeros(1),
        pieces=Piece.zeros(num_pieces + 1),
        order=np.zeros(num_pieces, np.uint32),
        spaces=Space.zeros(8 * num_pieces + 32),
        new_spaces=Space.zeros(4 * (8 * num_pieces + 32)),
        placed=Position.zeros(num_pieces),
        candidates=Position.zeros(MAX_CANDIDATES + 1),
        shares=np.zeros((2, SCALES, num_pieces, 2)),
        rng=np.zeros(1, np.uint64),
    )


@inline
def sides(piece: Piece, orientation: int) -> tuple[int, int]:
    """Return a piece's sides along x and y: orientation 1 swaps them, if it may be rotated."""
    is_turned = 0 < orientation < piece.num_orientations
    return (piece.width, piece.length) if is_turned else (piece.length, piece.width)


@inline
def area(piece: Piece) -> int:
    """Return the area of a piece."""
    return piece.length * piece.width


@inline
def rectangle_of(stored: Space | Position) -> Rectangle:
    """Return the rectangle that a space or a position covers."""
    return Rectangle(stored.x0, stored.y0, stored.x1, stored.y1)


@inline
def store_rectangle(stored: Space | Position, rect: Rectangle) -> None:
    """Write a rectangle's edges into a space or a position."""
    stored.x0, stored.y0, stored.x1, stored.y1 = rect


@inline
def clear(packer: Packer) -> None:
    """Take all pieces off the floor, which leaves one space."""
    job, space = packer.job[0], packer.spaces[0]
    space.x0, space.y0, space.x1, space.y1 = 0, 0, job.length, job.width
    job.num_spaces, job.num_placed = 1, 0


@inline
def _lies_in_any(rect: Rectangle, spaces: RecordArray[Space]) -> bool:
    found = False
    for s in spaces:
        found |= (s.x0 <= rect.x0) & (s.y0 <= rect.y0) & (s.x1 >= rect.x1) & (s.y1 >= rect.y1)
    return found


@inline
def _add_new_space(packer: Packer, rect: Rectangle, count: int) -> int:
    """Append to `count` new spaces, unless it is too small for any piece; return the new count."""
    job = packer.job[0]
    store_rectangle(packer.new_spaces[np.uint32(count)], rect)
    return count + ((rect.x1 - rect.x0 >= job.min_length) & (rect.y1 - rect.y0 >= job.min_width))


@compiled
def place_piece(packer: Packer, position: Position) -> None:
    """Put a piece at a position, and split each space that it overlaps into up to four."""
    job, spaces = packer.job[0], packer.spaces
    taken = rectangle_of(position)
    kept, count = 0, 0
    packer.placed[job.num_placed] = position
    job.num_placed += 1
    for space in spaces[: job.num_spaces]:
        x0, y0, x1, y1 = rectangle_of(space)
        if (x0 >= taken.x1) | (x1 <= taken.x0) | (y0 >= taken.y1) | (y1 <= taken.y0):
            spaces[kept] = space
            kept += 1
        else:
            count = _add_new_space(packer, Rectangle(x0, y0, taken.x0, y1), count)
            count = _add_new_space(packer, Rectangle(taken.x1, y0, x1, y1), count)
            count = _add_new_space(packer, Rectangle(x0, y0, x1, taken.y0), count)
            count = _add_new_space(packer, Rectangle(x0, taken.y1, x1, y1), count)
    for index in range(count):
        rect, later = rectangle_of(packer.new_spaces[index]), packer.new_spaces[index + 1 : count]
        if kept < len(spaces) and not (
            _lies_in_any(rect, spaces[:kept]) | _lies_in_any(rect, later)
        ):
            store_rectangle(spaces[kept], rect)
            kept += 1
    job.num_spaces = kept
