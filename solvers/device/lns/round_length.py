"""This module chooses how many steps a round on the device takes."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ...core.budget import Budget

ROUNDS = 100  # in a short run
MAX_SECONDS = 0.05
MIN_ROUNDS, OVERHEAD_SHARE = 20, 0.1  # a round's work apart from steps may lengthen it this far
MAX_STEPS = 20_000
MAX_GROWTH = 4  # from one round to the next


class RoundLength:
    """This class adapts the steps of a round to the clock, unless iterations are limited."""

    def __init__(self, budget: Budget, steps: int) -> None:
        self._budget, self._is_timed = budget, math.isinf(budget.iterations)
        self._overhead = math.inf  # seconds: those of the shortest round
        self._steps = 1 if self._is_timed else steps

    @contextmanager
    def timed(self) -> Iterator[int]:
        """Give the steps of the round that the `with` block runs, and adapt them to its time."""
        budget = self._budget
        start = budget.elapsed
        yield self._steps
        if self._is_timed:
            seconds = max(budget.elapsed - start, 1e-6)
            self._overhead = min(self._overhead, seconds)
            usual = min(budget.search_seconds / ROUNDS, MAX_SECONDS)
            needed = min(self._overhead / OVERHEAD_SHARE, budget.search_seconds / MIN_ROUNDS)
            factor = min(max(usual, needed) / seconds, MAX_GROWTH)
            self._steps = min(math.ceil(self._steps * factor), MAX_STEPS)
