"""One call for both of the host's packers."""

import numpy as np

from ...core.items import Stacking
from .boxes import search as stacks
from .rectangles import search as floors


def pack_load(
    sizes: np.ndarray,
    turns: np.ndarray,
    cargo_space: np.ndarray,
    rotate: np.ndarray,
    stacking: Stacking | None,
    levels: np.ndarray | None = None,
) -> np.ndarray | None:
    """A row for each item with its corner and its sides, or None. Default: spare no effort."""
    if levels is None:
        levels = stacks.THOROUGH if stacking else floors.THOROUGH
    task = levels, sizes, turns, cargo_space, rotate
    return stacks.find_layout(*task, stacking) if stacking else floors.find_layout(*task)
