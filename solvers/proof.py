"""What is proven about a problem."""

import math
import threading


class Proof:
    """No plan costs less than `bound`. It is infinite if there is provably no plan."""

    def __init__(self) -> None:
        self.bound, self.nodes = -math.inf, 0
        self._lock = threading.Lock()

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)
