"""This module keeps the best lower bound that a run has proven."""

import math
import threading

ROUNDING = 1e-13  # relative: how far a bound that meets a cost may fall short of it


class LowerBound:
    """A lower bound says that no plan costs less than `bound`, which is infinite if none exists.

    `nodes` counts the nodes of branch-and-price.
    """

    def __init__(self) -> None:
        self.bound = -math.inf
        self.nodes = 0
        self._lock = threading.Lock()

    def raise_bound(self, bound: float) -> None:
        """Take `bound` if it is higher than the present one. Any thread may call this."""
        with self._lock:
            self.bound = max(self.bound, bound)

    def meets(self, cost: float) -> bool:
        """Return whether the bound proves `cost` optimal, up to rounding error."""
        return self.bound >= cost * (1 - ROUNDING)
