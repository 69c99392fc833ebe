"""One call for both of the host's packers."""

import numpy as np

from .host.packing import ladder as floors
from .host.stacking import ladder as stacks
from .manifest import Stacking


def lay_out(
    sizes: np.ndarray,
    turns: np.ndarray,
    hold: np.ndarray,
    rotate: np.ndarray,
    stacking: Stacking | None,
    ladder: np.ndarray | None = None,
) -> np.ndarray | None:
    """A row for each item with its corner and its sides, or None. Default: spare no effort."""
    if ladder is None:
        ladder = stacks.THOROUGH if stacking else floors.THOROUGH
    task = ladder, sizes, turns, hold, rotate
    return stacks.find_stack(*task, stacking) if stacking else floors.find_layout(*task)
