"""This module defines the effort levels by which a packer works ever harder on a load."""

from collections.abc import Iterable
from typing import cast

import numpy as np

from ..compiler.records import Record, RecordArray

FAILED, PACKED, IMPOSSIBLE = range(3)  # the outcomes of an effort level
# The heuristics: MultiPack's three stages and the order search for rectangles, then two for boxes.
SORTED, GLOBAL_BEST, BIASED, REORDERED, TOWERS, RUIN_RECREATE = range(6)

_COSTS = {SORTED: 10, GLOBAL_BEST: 20, BIASED: 6, REORDERED: 1, TOWERS: 1, RUIN_RECREATE: 1.15}
# Long searches for boxes count for less than they take: their loads make the best plans.
_GROWTH = {RUIN_RECREATE: 0.6}


class EffortLevel(Record):
    """An effort level runs one packing heuristic for a given number of attempts."""

    stage: int  # the heuristic, from SORTED to RUIN_RECREATE
    attempts: int  # for a load of the usual size; larger loads get fewer
    cost: float  # the running time, roughly in attempts of the order search


def effort_levels(stages: Iterable[tuple[int, int]]) -> RecordArray[EffortLevel]:
    """Build effort levels from pairs of a heuristic and its number of attempts."""
    rows = [(stage, n, _COSTS[stage] * n ** _GROWTH.get(stage, 1)) for stage, n in stages]
    levels = EffortLevel.zeros(len(rows))
    levels[:] = rows
    return levels


def join_levels(*parts: RecordArray[EffortLevel]) -> RecordArray[EffortLevel]:
    """Concatenate sequences of effort levels."""
    return cast(RecordArray[EffortLevel], np.concatenate(parts))
