"""A local search over the order of the pieces, which lowers the area that finds no spot."""

import numpy as np

from ...compiler.decorators import compiled, inline
from ...rng import below
from .multipack import NUM_SORTINGS, lay_in_order, line_up
from .packer import Packer
from .placement import TOUCHING_PERIMETER

PATIENCE = 3  # attempts without a gain before a fresh start, times the pieces squared


@inline
def _move(order: np.ndarray, source: int, target: int, is_swap: bool) -> None:
    """Swapping the two places in the call takes the move back."""
    if is_swap:
        order[source], order[target] = order[target], order[source]
        return
    step = 1 if target > source else -1
    for place in range(source, target, step):
        order[place], order[place + step] = order[place + step], order[place]


@compiled
def pack_reordered(packer: Packer, attempts: int, sorting: int) -> bool:
    job, rng = packer.job[0], packer.rng
    count, lost, patience = job.num_pieces, 0, 0
    for _ in range(attempts):
        if not patience or count < 2:
            line_up(packer, sorting % NUM_SORTINGS)
            lost = lay_in_order(packer, TOUCHING_PERIMETER, job.length * job.width)
            sorting, patience = sorting + 1, PATIENCE * count * count
        else:
            source, is_swap = below(rng, count), below(rng, 2) == 0
            target = (source + 1 + below(rng, count - 1)) % count
            _move(packer.order, source, target, is_swap)
            trial = lay_in_order(packer, TOUCHING_PERIMETER, lost)
            patience = PATIENCE * count * count if trial < lost else patience - 1
            if trial <= lost:
                lost = trial
            else:
                _move(packer.order, target, source, is_swap)
        if not lost:
            return True
    return False
