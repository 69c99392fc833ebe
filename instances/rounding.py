"""This module lists the conventions for rounding the length of an arc."""

from collections.abc import Callable
from typing import Literal

import numpy as np

Rounding = Literal["none", "nearest", "dimacs", "up", "down"]

# The nudge keeps a length such as 0.3, computed as 0.2999..., on the right side of the cut.
_NUDGE = 1e-9
ROUNDINGS: dict[Rounding, Callable[[np.ndarray], np.ndarray]] = {
    "none": lambda length: length,
    "nearest": lambda length: np.floor(length + 0.5),
    "dimacs": lambda length: np.floor(10 * length + _NUDGE) / 10,
    "up": lambda length: np.abs(np.ceil(length - _NUDGE)),
    "down": lambda length: np.floor(length + _NUDGE),
}
