"""Ways to stack a load, from the cheapest to the most thorough.

As on a floor, what a rung makes of a load depends on nothing else, so climbing again finds the same
positions.
"""

from collections import defaultdict
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ...manifest import Stacking
from ..jit import compiled, entry, inline, int64
from ..rungs import FAILED, PACKED, RESTACKED, TOWERS, build_ladder
from .restacking import restack
from .stacker import Stacker, add_box, allocate_stacker, begin_job
from .towers import pack_towers

_USUAL_LOTS = 16  # a load with more gets fewer steps, as each takes far longer
_BOXES_PER_LOT = 20  # so many that are alike take as long as another lot

PAPER_PACKER = build_ladder([(TOWERS, 20)])
RESTACKING = build_ladder((RESTACKED, 8 * 3**rung) for rung in range(8))
THOROUGH = np.concatenate([RESTACKING, PAPER_PACKER])


@compiled
def try_rung(stacker: Stacker, ladder: np.ndarray, level: int) -> int:
    rung, lots = ladder[level], 0.0
    for lot in stacker.lots[: stacker.job[0].num_lots]:
        lots += 1 + (lot.count - 1) / _BOXES_PER_LOT
    attempts = 1 + int64((rung.attempts - 1) / max(lots / _USUAL_LOTS, 1.0) ** 2.5)
    stacker.rng[0], stacker.job[0].least_left = level + 1, 1.0
    if rung.stage == TOWERS:
        return PACKED if pack_towers(stacker, attempts) else FAILED
    return PACKED if restack(stacker, attempts) else FAILED


@inline
def miss(stacker: Stacker) -> int:
    """From 0 to 3, by how many lots of the mean size the last rung left over at its best."""
    left = stacker.job[0].least_left * stacker.job[0].num_lots
    return int64(left > 1.0) + int64(left > 1.8) + int64(left > 3.0)


@entry
def climb(stacker: Stacker, ladder: np.ndarray, turns: np.ndarray, hold: np.ndarray) -> int:
    """Try each rung on all of the stacker's boxes, until one packs them."""
    begin_job(stacker, hold[0], hold[1], hold[2])
    for item, turn in enumerate(turns):
        add_box(stacker, item, turn)
    for level in range(len(ladder)):
        if try_rung(stacker, ladder, level) == PACKED:
            return PACKED
    return FAILED


def find_stack(
    ladder: np.ndarray,
    sizes: np.ndarray,
    turns: np.ndarray,
    hold: np.ndarray,
    rotate: ArrayLike,
    stacking: Stacking,
) -> np.ndarray | None:
    """For each box, its lowest corner and its sides as placed; None if no rung packs them."""
    if not len(sizes):
        return np.zeros((0, 6), int)
    stacker = allocate_stacker(sizes, rotate, stacking)
    if climb(stacker, ladder, np.array(turns, np.int64), np.array(hold, np.int64)) != PACKED:
        return None
    places: dict[tuple, list[tuple]] = defaultdict(list)
    for block in stacker.blocks[: stacker.job["num_blocks"][0]]:
        lot = stacker.lots[block["lot"]]
        sides = block["length"], block["width"], lot["height"]
        spans = (
            range(block[f"{a}0"], block[f"{a}1"], s) for a, s in zip("xyz", sides, strict=True)
        )
        places[lot["turn"], lot["kind"]] += [(*corner, *sides) for corner in product(*spans)]
    return np.array([places[lot].pop() for lot in zip(turns, stacker.boxes["kind"], strict=True)])
