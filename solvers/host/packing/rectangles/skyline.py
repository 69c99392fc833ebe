"""The two packers of "Branch-and-price approach for solving the vehicle routing problem with
two-dimensional loading constraints", each with a tabu search over the order of the pieces.

Both see a load as its skyline: for each strip across the floor, how far from the cab it is taken.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...compiler.decorators import compiled, entry, inline
from ...compiler.references import by_reference
from ...model import record
from ...rng import below
from .packer import Box, Packer, allocate_packer, area, sides, store_box
from .search import as_pieces, begin_pieces, layout_of

LEAST_WASTE, FEWEST_SPACES = range(2)
STRIP = record(i8="y0 y1 x")


@by_reference
class Skyline(NamedTuple):
    packer: Packer
    strips: np.ndarray  # as they are, and as a trial would leave them
    counts: np.ndarray
    tabu: np.ndarray  # by pair of pieces: the attempt until which they stay put


@inline
def _append(line: Skyline, y0: int, y1: int, x: int) -> None:
    trial, count = line.strips[1], line.counts[1]
    if count and y0 < y1 and trial[count - 1].x == x:
        trial[count - 1].y1 = y1
    elif y0 < y1:
        trial[count].y0, trial[count].y1, trial[count].x = y0, y1, x
        line.counts[1] += 1


@compiled
def _try_box(line: Skyline, box: Box) -> tuple[int, int]:
    """Draw the trial skyline. Gives the number and the area of the gaps that the box buries."""
    line.counts[1], gaps, waste = 0, 0, 0
    for strip in line.strips[0, : line.counts[0]]:
        y0, y1 = max(strip.y0, box.y0), min(strip.y1, box.y1)
        _append(line, strip.y0, min(strip.y1, box.y0), strip.x)
        _append(line, y0, y1, box.x1)
        _append(line, max(strip.y0, box.y1), strip.y1, strip.x)
        if y0 < y1 and strip.x < box.x0:
            gaps, waste = gaps + 1, waste + (y1 - y0) * (box.x0 - strip.x)
    return gaps, waste


@inline
def _open_space(strips: np.ndarray, index: int) -> tuple[int, int]:
    """The span of the widest rectangle from a strip to the door. Empty if it is a repeat."""
    first, last, x = index, index, strips[index].x
    while first and strips[first - 1].x < x:
        first -= 1
    while last + 1 < len(strips) and strips[last + 1].x <= x:
        last += 1
    return (0, 0) if first and strips[first - 1].x == x else (strips[first].y0, strips[last].y1)


@compiled
def _score(line: Skyline, box: Box, rule: int, least: tuple[int, int]) -> tuple[int, int]:
    """Lower is better. `least` holds the least length and width among the pieces to come."""
    (gaps, waste), job, spaces = _try_box(line, box), line.packer.job[0], 0
    trial = line.strips[1, : line.counts[1]]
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
    job = packer.job[0]
    length, width = job.length + 1, job.width + 1
    for piece in packer.order[start : job.num_pieces]:
        for orientation in range(job.num_orientations):
            own = sides(packer.pieces[piece], orientation)
            length, width = min(length, own[0]), min(width, own[1])
    return length, width


@compiled
def _place(line: Skyline, step: int, rule: int) -> bool:
    """The skyline's rule tries both corners of an open space, and the other only the left one."""
    packer, job = line.packer, line.packer.job[0]
    strips, least = line.strips[0, : line.counts[0]], _least_sides(packer, step + 1)
    best, lowest = Box(0, 0, 0, 0), (2**62, 0, 0)
    for index, strip in enumerate(strips):
        y0, y1 = _open_space(strips, index)
        for orientation in range(job.num_orientations):
            length, width = sides(packer.pieces[packer.order[step]], orientation)
            fits = width <= y1 - y0 and strip.x + length <= job.length
            for corner in range(fits * (1 + (rule == LEAST_WASTE))):
                y = y1 - width if corner else y0
                box = Box(strip.x, y, strip.x + length, y + width)
                first, second = _score(line, box, rule, least)
                if (first, second, strip.x) < lowest:
                    best, lowest = box, (first, second, strip.x)
    if best.x1:
        _try_box(line, best)
        line.counts[0] = line.counts[1]
        for index in range(line.counts[0]):
            line.strips[0, index] = line.strips[1, index]
        store_box(packer.laid[step], best)
        packer.laid[step].piece = packer.order[step]
    return best.x1 > 0


@compiled
def _lay_all(line: Skyline, rule: int) -> int:
    """The area of the pieces that find no place."""
    packer, whole, lost = line.packer, line.strips[0, 0], 0
    whole.y0, whole.y1, whole.x, line.counts[0] = 0, packer.job[0].width, 0, 1
    for step, piece in enumerate(packer.order[: packer.job[0].num_pieces]):
        lost += 0 if _place(line, step, rule) else area(packer.pieces[piece])
    return lost


@entry
def _search(line: Skyline, rule: int, attempts: int) -> bool:
    """A swap that loses more area is taken back. Either way, the pair is tabu for a while."""
    order, rng, count = line.packer.order, line.packer.rng, line.packer.job[0].num_pieces
    lost = _lay_all(line, rule)
    for attempt in range(attempts):
        if not lost:
            break
        one, other = below(rng, count), below(rng, count)
        a, b = order[one], order[other]
        if a != b and line.tabu[a, b] <= attempt:
            line.tabu[a, b] = line.tabu[b, a] = attempt + count
            order[one], order[other] = b, a
            trial = _lay_all(line, rule)
            if trial > lost:
                order[one], order[other] = a, b
            lost = min(lost, trial)
    return not lost


def find_skyline_layout(
    sizes: np.ndarray, floor: np.ndarray, rotate: ArrayLike, rule: int, attempts: int
) -> np.ndarray | None:
    """As `find_layout`. The first order is by area, or for open spaces by slenderness and area."""
    count, packer = len(sizes), allocate_packer(len(sizes))
    begin_pieces(packer, as_pieces(sizes, rotate, 0), np.array(floor))
    slenderness = packer.pieces["length"][:count] / packer.pieces["width"][:count]
    packer.order[:] = np.argsort(-slenderness * (rule == FEWEST_SPACES), kind="stable")
    strips, tabu = np.zeros((2, 2 * count + 2), STRIP), np.zeros((count, count), np.int64)
    line = Skyline(packer, strips, np.zeros(2, np.int64), tabu)
    return layout_of(packer) if _search(line, rule, attempts) else None
