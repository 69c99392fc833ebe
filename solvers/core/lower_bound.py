"""What is proven about a problem."""

import math
import threading

ROUNDING = 1e-13  # relative: by so much, a bound that meets a cost may fall short of it


class LowerBound:
    """No plan costs less than `bound`. It is infinite if there is provably no plan."""

    def __init__(self) -> None:
        self.bound, self.nodes = -math.inf, 0
        self._lock = threading.Lock()

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)

    def meets(self, cost: float) -> bool:
        return self.bound >= cost * (1 - ROUNDING)
