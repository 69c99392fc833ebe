"""The steps by which a packer works ever harder on a load, for floors and for boxes."""

from collections.abc import Iterable

import numpy as np

from ..model import record

FAILED, PACKED, IMPOSSIBLE = range(3)
SORTED, GLOBAL_BEST, BIASED, REORDERED, TOWERS, RESTACKED = range(6)

# `cost` is roughly in attempts of the order search.
RUNG = record(i8="stage attempts", f8="cost")
_COSTS = {SORTED: 10, GLOBAL_BEST: 20, BIASED: 6, REORDERED: 1, TOWERS: 1, RESTACKED: 1.15}
# Long searches for boxes are underpriced, since the loads that need them make the best plans.
_GROWTH = {RESTACKED: 0.6}


def effort_levels(rungs: Iterable[tuple[int, int]]) -> np.ndarray:
    """From the stage and the attempts of each rung."""
    costed = [(stage, n, _COSTS[stage] * n ** _GROWTH.get(stage, 1)) for stage, n in rungs]
    return np.array(costed, RUNG)
