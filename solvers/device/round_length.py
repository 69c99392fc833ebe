"""This module chooses how many steps a round on the device takes."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.budget import Budget

ROUNDS = 100  # in a run that is limited by time, at least
MAX_SECONDS = 0.1
MAX_STEPS = 20_000
MAX_GROWTH = 4  # from one round to the next


class RoundLength:
    """A round length follows the clock, unless iterations are limited. Then it is `steps`."""

    def __init__(self, budget: Budget, steps: int) -> None:
        self._budget, self._is_timed = budget, math.isinf(budget.iterations)
        self._steps = 1 if self._is_timed else steps

    @contextmanager
    def timed(self) -> Iterator[int]:
        """Give the steps of the round that the `with` block runs, and adapt them to its time."""
        budget = self._budget
        start = budget.elapsed
        yield self._steps
        if self._is_timed:
            target = min(budget.search_seconds / ROUNDS, MAX_SECONDS)
            factor = min(target / max(budget.elapsed - start, 1e-6), MAX_GROWTH)
            self._steps = min(math.ceil(self._steps * factor), MAX_STEPS)
