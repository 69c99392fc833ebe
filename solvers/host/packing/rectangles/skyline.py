"""This module implements two skyline heuristics, each with a tabu search over the pieces' order.

They are from "Branch-and-price approach for solving the vehicle routing problem with
two-dimensional loading constraints". Both see a load as its skyline: for each strip across the
floor, how far from the cab it is taken. LEAST_WASTE prefers the position that leaves the fewest
unusable gaps, and FEWEST_SPACES the one that leaves the fewest usable open spaces.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...compiler.decorators import compiled, entry, inline
from ...compiler.records import Record, RecordArray, RecordTable
from ...compiler.references import by_reference
from ...rng import below
from .packer import Packer, Rectangle, allocate_packer, area, sides, store_rectangle
from .search import as_pieces, begin_pieces, layout_of

LEAST_WASTE, FEWEST_SPACES = range(2)


class Strip(Record):
    """A strip is one segment of the skyline."""

    y0: int  # its left edge
    y1: int  # its right edge
    x: int  # how far from the cab the floor is taken


@by_reference
class Skyline(NamedTuple):
    """A skyline holds the memory of both heuristics and of their tabu search."""

    packer: Packer
    strips: RecordTable[Strip]  # row 0 as they are, and row 1 as a trial would leave them
    counts: np.ndarray  # the strips in use in each row
    tabu: np.ndarray  # by pair of pieces: the attempt until which they stay put


@inline
def _append(skyline: Skyline, y0: int, y1: int, x: int) -> None:
    """Append a strip to the trial skyline unless it is empty, merging it with one at the same x."""
    trial, count = skyline.strips[1], skyline.counts[1]
    if count and y0 < y1 and trial[count - 1].x == x:
        trial[count - 1].y1 = y1
    elif y0 < y1:
        trial[count].y0, trial[count].y1, trial[count].x = y0, y1, x
        skyline.counts[1] += 1


@compiled
def _try_rectangle(skyline: Skyline, rect: Rectangle) -> tuple[int, int]:
    """Add a rectangle to make the trial skyline; return the count and area of gaps it buries."""
    skyline.counts[1] = 0
    gaps, waste = 0, 0
    for strip in skyline.strips[0][: skyline.counts[0]]:
        y0, y1 = max(strip.y0, rect.y0), min(strip.y1, rect.y1)
        _append(skyline, strip.y0, min(strip.y1, rect.y0), strip.x)
        _append(skyline, y0, y1, rect.x1)
        _append(skyline, max(strip.y0, rect.y1), strip.y1, strip.x)
        if y0 < y1 and strip.x < rect.x0:
            gaps, waste = gaps + 1, waste + (y1 - y0) * (rect.x0 - strip.x)
    return gaps, waste


@inline
def _open_space(strips: RecordArray[Strip], index: int) -> tuple[int, int]:
    """Return the y span of the widest rectangle from a strip to the door; (0, 0) if a repeat."""
    first, last, x = index, index, strips[index].x
    while first and strips[first - 1].x < x:
        first -= 1
    while last + 1 < len(strips) and strips[last + 1].x <= x:
        last += 1
    return (0, 0) if first and strips[first - 1].x == x else (strips[first].y0, strips[last].y1)


@compiled
def _score(skyline: Skyline, rect: Rectangle, rule: int, least: tuple[int, int]) -> tuple[int, int]:
    """Score a position by a rule; lower is better.

    `least` holds the least length and width among the pieces to come.
    """
    gaps, waste = _try_rectangle(skyline, rect)
    job, spaces = skyline.packer.job[0], 0
    trial = skyline.strips[1][: skyline.counts[1]]
    for index, strip in enumerate(trial):
        y0, y1 = _open_space(trial, index)
        is_useful = y1 - y0 >= least[1] and job.length - strip.x >= least[0]
        spaces += is_useful
        if not is_useful and (y0, y1) == (strip.y0, strip.y1) and strip.x < job.length:
            left = trial[index - 1].x if index else job.length
            right = trial[index + 1].x if index + 1 < len(trial) else job.length
            rim = min(left, right) if y1 - y0 < least[1] else job.length
            gaps, waste = gaps + 1, waste + (y1 - y0) * (rim - strip.x)
    return (gaps, waste) if rule == LEAST_WASTE else (spaces, waste)


@inline
def _least_sides(packer: Packer, start: int) -> tuple[int, int]:
    """Return the least length and the least width among the pieces from `start` on in the order."""
    job = packer.job[0]
    length, width = job.length + 1, job.width + 1
    for piece in packer.order[start : job.num_pieces]:
        for orientation in range(job.num_orientations):
            own = sides(packer.pieces[piece], orientation)
            length, width = min(length, own[0]), min(width, own[1])
    return length, width


@compiled
def _place(skyline: Skyline, step: int, rule: int) -> bool:
    """Place the piece at `step` of the order in its best position, and return whether it has one.

    LEAST_WASTE tries both corners of an open space, and FEWEST_SPACES only the left one.
    """
    packer, job = skyline.packer, skyline.packer.job[0]
    strips, least = skyline.strips[0][: skyline.counts[0]], _least_sides(packer, step + 1)
    best, lowest = Rectangle(0, 0, 0, 0), (2**62, 0, 0)
    for index, strip in enumerate(strips):
        y0, y1 = _open_space(strips, index)
        for orientation in range(job.num_orientations):
            length, width = sides(packer.pieces[packer.order[step]], orientation)
            fits = width <= y1 - y0 and strip.x + length <= job.length
            for corner in range(fits * (1 + (rule == LEAST_WASTE))):
                y = y1 - width if corner else y0
                rect = Rectangle(strip.x, y, strip.x + length, y + width)
                first, second = _score(skyline, rect, rule, least)
                if (first, second, strip.x) < lowest:
                    best, lowest = rect, (first, second, strip.x)
    if best.x1:
        _try_rectangle(skyline, best)
        skyline.counts[0] = skyline.counts[1]
        for index in range(skyline.counts[0]):
            skyline.strips[0, index] = skyline.strips[1, index]
        store_rectangle(packer.placed[step], best)
        packer.placed[step].piece = packer.order[step]
    return best.x1 > 0


@compiled
def _place_all(skyline: Skyline, rule: int) -> int:
    """Place the pieces in order on an empty floor, and return the area that finds no position."""
    packer, whole, unplaced = skyline.packer, skyline.strips[0, 0], 0
    whole.y0, whole.y1, whole.x = 0, packer.job[0].width, 0
    skyline.counts[0] = 1
    for step, piece in enumerate(packer.order[: packer.job[0].num_pieces]):
        unplaced += 0 if _place(skyline, step, rule) else area(packer.pieces[piece])
    return unplaced


@entry
def _search(skyline: Skyline, rule: int, attempts: int) -> bool:
    """Run the tabu search, which swaps two random pieces in the order at each attempt.

    A swap that leaves more area unplaced is undone. Either way, the pair is tabu for a while.

    Parameters
    ----------
    skyline
        The memory, whose packer has the load and the first order, and is left with the positions.
    rule
        LEAST_WASTE or FEWEST_SPACES.
    attempts
        The most swaps to draw.

    Returns
    -------
    bool
        Whether the load was packed.
    """
    order, rng, count = skyline.packer.order, skyline.packer.rng, skyline.packer.job[0].num_pieces
    unplaced = _place_all(skyline, rule)
    for attempt in range(attempts):
        if not unplaced:
            break
        one, other = below(rng, count), below(rng, count)
        a, b = order[one], order[other]
        if a != b and skyline.tabu[a, b] <= attempt:
            skyline.tabu[a, b] = skyline.tabu[b, a] = attempt + count
            order[one], order[other] = b, a
            trial = _place_all(skyline, rule)
            if trial > unplaced:
                order[one], order[other] = a, b
            unplaced = min(unplaced, trial)
    return not unplaced


def find_skyline_layout(
    sizes: np.ndarray, floor: np.ndarray, rotate: ArrayLike, rule: int, attempts: int
) -> np.ndarray | None:
    """Return each item's x, y, length and width as placed, or None if the search fails.

    The first order is by area, or for FEWEST_SPACES by slenderness and then area. The unload order
    is not considered.
    """
    count, packer = len(sizes), allocate_packer(len(sizes))
    begin_pieces(packer, as_pieces(sizes, rotate, 0), np.array(floor))
    slenderness = packer.pieces["length"][:count] / packer.pieces["width"][:count]
    packer.order[:] = np.argsort(-slenderness * (rule == FEWEST_SPACES), kind="stable")
    strips, tabu = Strip.table(2, 2 * count + 2), np.zeros((count, count), np.int64)
    skyline = Skyline(packer, strips, np.zeros(2, np.int64), tabu)
    return layout_of(packer) if _search(skyline, rule, attempts) else None
