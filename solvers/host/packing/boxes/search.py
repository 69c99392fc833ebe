"""This module packs a load of boxes at effort levels from the cheapest to the most thorough.

As for rectangles, a level's result depends only on the load, so running the levels again finds the
same positions.
"""

from collections import defaultdict
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ....core.items import Stacking
from ...compiler.decorators import compiled, entry, inline, int64
from ...compiler.records import RecordArray
from ..levels import FAILED, PACKED, RUIN_RECREATE, TOWERS, EffortLevel, effort_levels, join_levels
from .packer import BoxPacker, add_box, allocate_box_packer, begin_job
from .ruin_recreate import restack
from .towers import pack_towers

_USUAL_GROUPS = 16  # a load with more gets fewer steps, as each takes far longer
_BOXES_PER_GROUP = 20  # this many identical boxes take as long as another group

TOWER_LEVELS = effort_levels([(TOWERS, 20)])
RUIN_RECREATE_LEVELS = effort_levels((RUIN_RECREATE, 8 * 3**level) for level in range(8))
THOROUGH = join_levels(RUIN_RECREATE_LEVELS, TOWER_LEVELS)


@compiled
def try_level(box_packer: BoxPacker, levels: RecordArray[EffortLevel], level: int) -> int:
    """Run one effort level on the load, and return PACKED or FAILED."""
    effort, groups = levels[level], 0.0
    for group in box_packer.groups[: box_packer.job[0].num_groups]:
        groups += 1 + (group.count - 1) / _BOXES_PER_GROUP
    attempts = 1 + int64((effort.attempts - 1) / max(groups / _USUAL_GROUPS, 1.0) ** 2.5)
    box_packer.rng[0] = level + 1
    box_packer.job[0].min_unplaced = 1.0
    if effort.stage == TOWERS:
        return PACKED if pack_towers(box_packer, attempts) else FAILED
    return PACKED if restack(box_packer, attempts) else FAILED


@inline
def miss(box_packer: BoxPacker) -> int:
    """Classify the last level's miss from 0 to 3, by the least volume that it left unplaced.

    The volume is measured in groups of the mean size.
    """
    left = box_packer.job[0].min_unplaced * box_packer.job[0].num_groups
    return int64(left > 1.0) + int64(left > 1.8) + int64(left > 3.0)


@entry
def try_levels(
    box_packer: BoxPacker,
    levels: RecordArray[EffortLevel],
    unload_orders: np.ndarray,
    cargo_space: np.ndarray,
) -> int:
    """Run the effort levels in order on all of the packer's boxes, until one packs them.

    Parameters
    ----------
    box_packer
        A packer allocated for exactly this load. It keeps the blocks.
    levels
        The effort levels to try.
    unload_orders
        By box: lower numbers leave first. int64, of shape (boxes,).
    cargo_space
        Its length, width and height, in the same whole units as the boxes.

    Returns
    -------
    int
        PACKED or FAILED.
    """
    begin_job(box_packer, cargo_space[0], cargo_space[1], cargo_space[2])
    for item, unload_order in enumerate(unload_orders):
        add_box(box_packer, item, unload_order)
    for level in range(len(levels)):
        if try_level(box_packer, levels, level) == PACKED:
            return PACKED
    return FAILED


def find_layout(
    levels: RecordArray[EffortLevel],
    sizes: np.ndarray,
    unload_orders: np.ndarray,
    cargo_space: np.ndarray,
    rotate: ArrayLike,
    stacking: Stacking,
) -> np.ndarray | None:
    """Return each box's lowest corner and its sides as placed, or None if no level packs them."""
    if not len(sizes):
        return np.zeros((0, 6), int)
    box_packer = allocate_box_packer(sizes, rotate, stacking)
    orders, space = np.array(unload_orders, np.int64), np.array(cargo_space, np.int64)
    if try_levels(box_packer, levels, orders, space) != PACKED:
        return None
    return _layout_of(box_packer, unload_orders)


def _layout_of(box_packer: BoxPacker, unload_orders: np.ndarray) -> np.ndarray:
    """Split the blocks into boxes, and give each item the position of one from its group."""
    places: dict[tuple, list[tuple]] = defaultdict(list)
    # Outside compiled code, a record's fields are read by name.
    blocks: np.ndarray = box_packer.blocks
    groups: np.ndarray = box_packer.groups
    for block in blocks[: box_packer.job["num_blocks"][0]]:
        group = groups[block["group"]]
        sides = block["length"], block["width"], group["height"]
        spans = (
            range(block[f"{a}0"], block[f"{a}1"], s) for a, s in zip("xyz", sides, strict=True)
        )
        places[group["unload_order"], group["box_type"]] += [
            (*corner, *sides) for corner in product(*spans)
        ]
    return np.array(
        [
            places[group].pop()
            for group in zip(unload_orders, box_packer.boxes["box_type"], strict=True)
        ]
    )
