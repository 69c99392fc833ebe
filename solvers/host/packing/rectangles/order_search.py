"""This module packs by local search over the order of the pieces, to lower the unplaced area."""

import numpy as np

from ...compiler.decorators import compiled, inline
from ...rng import below
from .multipack import NUM_SORTINGS, place_in_order, sort_pieces
from .packer import Packer
from .placement import TOUCHING_PERIMETER

PATIENCE = 3  # attempts without a gain before a restart, times the pieces squared


@inline
def _move(order: np.ndarray, source: int, target: int, is_swap: bool) -> None:
    """Swap two pieces, or move one to another slot; exchanging the two slots undoes the move."""
    if is_swap:
        order[source], order[target] = order[target], order[source]
        return
    step = 1 if target > source else -1
    for slot in range(source, target, step):
        order[slot], order[slot + step] = order[slot + step], order[slot]


@compiled
def pack_reordered(packer: Packer, attempts: int, sorting: int) -> bool:
    """Search for an order in which greedy placement packs the load, and return whether one does.

    An attempt swaps or moves pieces at random, and is kept unless it leaves more area unplaced. The
    search starts from `sorting`, and each restart takes the next sorting.
    """
    job, rng = packer.job[0], packer.rng
    count, unplaced, patience = job.num_pieces, 0, 0
    for _ in range(attempts):
        if not patience or count < 2:
            sort_pieces(packer, sorting % NUM_SORTINGS)
            unplaced = place_in_order(packer, TOUCHING_PERIMETER, job.length * job.width)
            sorting, patience = sorting + 1, PATIENCE * count * count
        else:
            source, is_swap = below(rng, count), below(rng, 2) == 0
            target = (source + 1 + below(rng, count - 1)) % count
            _move(packer.order, source, target, is_swap)
            trial = place_in_order(packer, TOUCHING_PERIMETER, unplaced)
            patience = PATIENCE * count * count if trial < unplaced else patience - 1
            if trial <= unplaced:
                unplaced = trial
            else:
                _move(packer.order, target, source, is_swap)
        if not unplaced:
            return True
    return False
