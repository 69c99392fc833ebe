"""Ways to stack a load, from the cheapest to the most thorough.

As on a floor, what a rung makes of a load depends on nothing else, so climbing again finds the same
positions.
"""

from collections import defaultdict
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ....core.items import Stacking
from ...compiler.decorators import compiled, entry, inline, int64
from ..levels import FAILED, PACKED, RESTACKED, TOWERS, effort_levels
from .packer import BoxPacker, add_box, allocate_box_packer, begin_job
from .ruin_recreate import restack
from .towers import pack_towers

_USUAL_LOTS = 16  # a load with more gets fewer steps, as each takes far longer
_BOXES_PER_LOT = 20  # so many that are alike take as long as another lot

PAPER_PACKER = effort_levels([(TOWERS, 20)])
RESTACKING = effort_levels((RESTACKED, 8 * 3**rung) for rung in range(8))
THOROUGH = np.concatenate([RESTACKING, PAPER_PACKER])


@compiled
def try_level(box_packer: BoxPacker, levels: np.ndarray, level: int) -> int:
    rung, lots = levels[level], 0.0
    for lot in box_packer.lots[: box_packer.job[0].num_lots]:
        lots += 1 + (lot.count - 1) / _BOXES_PER_LOT
    attempts = 1 + int64((rung.attempts - 1) / max(lots / _USUAL_LOTS, 1.0) ** 2.5)
    box_packer.rng[0], box_packer.job[0].least_left = level + 1, 1.0
    if rung.stage == TOWERS:
        return PACKED if pack_towers(box_packer, attempts) else FAILED
    return PACKED if restack(box_packer, attempts) else FAILED


@inline
def miss(box_packer: BoxPacker) -> int:
    """From 0 to 3, by how many lots of the mean size the last rung left over at its best."""
    left = box_packer.job[0].least_left * box_packer.job[0].num_lots
    return int64(left > 1.0) + int64(left > 1.8) + int64(left > 3.0)


@entry
def try_levels(
    box_packer: BoxPacker, levels: np.ndarray, turns: np.ndarray, cargo_space: np.ndarray
) -> int:
    """Try each rung on all of the stacker's boxes, until one packs them."""
    begin_job(box_packer, cargo_space[0], cargo_space[1], cargo_space[2])
    for item, turn in enumerate(turns):
        add_box(box_packer, item, turn)
    for level in range(len(levels)):
        if try_level(box_packer, levels, level) == PACKED:
            return PACKED
    return FAILED


def find_layout(
    levels: np.ndarray,
    sizes: np.ndarray,
    turns: np.ndarray,
    cargo_space: np.ndarray,
    rotate: ArrayLike,
    stacking: Stacking,
) -> np.ndarray | None:
    """For each box, its lowest corner and its sides as placed; None if no rung packs them."""
    if not len(sizes):
        return np.zeros((0, 6), int)
    box_packer = allocate_box_packer(sizes, rotate, stacking)
    if (
        try_levels(box_packer, levels, np.array(turns, np.int64), np.array(cargo_space, np.int64))
        != PACKED
    ):
        return None
    places: dict[tuple, list[tuple]] = defaultdict(list)
    for block in box_packer.blocks[: box_packer.job["num_blocks"][0]]:
        lot = box_packer.lots[block["lot"]]
        sides = block["length"], block["width"], lot["height"]
        spans = (
            range(block[f"{a}0"], block[f"{a}1"], s) for a, s in zip("xyz", sides, strict=True)
        )
        places[lot["turn"], lot["kind"]] += [(*corner, *sides) for corner in product(*spans)]
    return np.array(
        [places[lot].pop() for lot in zip(turns, box_packer.boxes["kind"], strict=True)]
    )
