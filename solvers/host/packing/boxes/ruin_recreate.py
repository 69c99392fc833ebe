"""Ruin and recreate for a load: take some boxes out, and put back all that are missing.

A step stands if the boxes left over weigh no more than before. Each grows heavier for as long as it
is left over, so awkward boxes push out easy ones. Since a box may go anywhere that the rules allow,
and its neighbours come and go, the search reaches positions that no order of loading would give.
"""

import math

import numpy as np

from ...compiler.decorators import compiled, copy, inline
from ...rng import below, uniform
from .balance import balance
from .blocks import grow, slide, take_out, take_out_hanging
from .packer import BoxPacker, clear
from .placement import Taste, place_box

PATIENCE = 2000  # steps before a fresh start
MAX_TAKEN = 3
END_RATE = 0.5  # how often a step takes out all that leaves before a stop, or all after it
SLIDES = 2  # in a step
NOISE = 0.3
DEEP = 10.0  # a taste for depth that builds walls from the cab onwards
WALL_RATE = 0.5  # how often a step has it, for a load with many boxes alike
STRICTNESS = 1.2  # the most that a turn counts for in the queue, beside chance (2) and base
TYPICAL_SHARE = 1 / 15  # of the cargo space: a box with a weight of 1
GAIN = 0.05  # in weight, for each step
UNBALANCED = 0.5  # the first weight of a load whose centre of gravity is just out of range


@compiled
def _ruin(box_packer: BoxPacker) -> None:
    job, rng = box_packer.job[0], box_packer.rng
    if (
        box_packer.lots[0].turn != box_packer.lots[job.num_lots - 1].turn
        and uniform(rng) < END_RATE
    ):
        turn, sign = box_packer.lots[below(rng, job.num_lots)].turn, 2 * below(rng, 2) - 1
        for index in range(job.num_blocks - 1, -1, -1):
            if sign * (box_packer.blocks[index].turn - turn) >= 0:
                take_out(box_packer, index)
    else:
        for _ in range(min(1 + below(rng, MAX_TAKEN + 2 * (uniform(rng) < 0.2)), job.num_blocks)):
            take_out(box_packer, below(rng, job.num_blocks))
    take_out_hanging(box_packer)
    for _ in range(SLIDES if job.num_blocks else 0):
        slide(box_packer, below(rng, job.num_blocks), below(rng, 2), 2 * below(rng, 2) - 1)


@inline
def _line_up(box_packer: BoxPacker, strictness: float) -> int:
    """Queue the lots with boxes left, and give their number. Broad and sturdy ones come early."""
    job, lots, queue, count = box_packer.job[0], box_packer.lots, box_packer.queue, 0
    for index, lot in enumerate(lots[: job.num_lots]):
        if lot.left:
            base = 6 * (lot.length * lot.width) / (job.length * job.width)
            lot.rank = (
                strictness * lot.turn + base - 0.7 * lot.is_fragile + 2 * uniform(box_packer.rng)
            )
            place, count = count, count + 1
            while place and lots[queue[place - 1]].rank < lot.rank:
                queue[place] = queue[place - 1]
                place -= 1
            queue[place] = index
    return count


@compiled
def _recreate(box_packer: BoxPacker, taste: Taste, strictness: float, allowance: float) -> float:
    """The weight of the boxes that find no position. Gives up once that is over the allowance."""
    lost, rng = 0.0, box_packer.rng
    for index in box_packer.queue[: _line_up(box_packer, strictness)]:
        lot = box_packer.lots[index]
        while lot.left and place_box(box_packer, index, taste):
            rising = below(rng, 5) if lot.left else 0  # mostly a wall, and sometimes a layer
            for axis in ((2, 1, 0), (1, 2, 0), (1, 0, 2))[max(rising - 2, 0)]:
                if lot.left:
                    grow(box_packer, axis)
        lost += lot.left * lot.weight
        if lost > allowance:
            break
    return lost


@inline
def _start(box_packer: BoxPacker) -> int:
    """Empty the cargo space, and give the number of boxes."""
    job, count = box_packer.job[0], 0
    clear(box_packer)
    for lot in box_packer.lots[: job.num_lots]:
        share = lot.length / job.length * lot.width / job.width * lot.height / job.height
        lot.weight = math.sqrt(share * lot.count / TYPICAL_SHARE) / lot.count
        count += lot.count
    return count


@inline
def _restore(box_packer: BoxPacker, count: int) -> None:
    clear(box_packer)
    copy(box_packer.saved[:count], box_packer.blocks)
    box_packer.job[0].num_blocks = count
    for block in box_packer.blocks[:count]:
        box_packer.lots[block.lot].left -= block.count


@inline
def _add_weight(box_packer: BoxPacker) -> float:
    """Make what is left over heavier, and give its weight. The job notes its volume."""
    job, lost, left, total = box_packer.job[0], 0.0, 0.0, 0.0
    for lot in box_packer.lots[: job.num_lots]:
        volume = float(lot.length * lot.width) * lot.height
        left, total = left + lot.left * volume, total + lot.count * volume
        if lot.left:
            lot.weight += GAIN / lot.count
            lost += lot.left * lot.weight
    job.least_left = min(job.least_left, left / total)
    return lost


@compiled
def _search(box_packer: BoxPacker, steps: int) -> bool:
    """From an empty cargo space. A full load that is out of balance has a weight of its own."""
    job, rng = box_packer.job[0], box_packer.rng
    has_walls = _start(box_packer) > 2 * job.num_lots
    lost, imbalance, unbalanced = np.inf, 0.0, UNBALANCED
    for step in range(steps):
        count = job.num_blocks
        copy(box_packer.blocks[:count], box_packer.saved)
        if count:
            _ruin(box_packer)
        is_deep = has_walls and (not step or uniform(rng) < WALL_RATE)
        taste = Taste(NOISE, DEEP * is_deep, box_packer.is_balanced * uniform(rng))
        strictness = DEEP if is_deep else STRICTNESS * uniform(rng)
        trial = _recreate(box_packer, taste, strictness, lost)
        tilt = 0.0 if trial else balance(box_packer)
        if not (trial or tilt):
            return True
        if (trial or unbalanced * (1 + 10 * tilt)) <= lost * (1 + 1e-9):
            imbalance = tilt
        else:
            _restore(box_packer, count)
        unbalanced += GAIN * (imbalance > 0)
        lost = (_add_weight(box_packer) or unbalanced * (1 + 10 * imbalance)) * (1 + 1e-9)
    return False


@inline
def restack(box_packer: BoxPacker, steps: int) -> bool:
    for done in range(0, steps, PATIENCE):  # noqa: SIM110 (Numba has no generator expressions)
        if _search(box_packer, min(steps - done, PATIENCE)):
            return True
    return False
