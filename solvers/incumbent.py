"""The best plan so far. Nothing leaves here without passing the checker."""

import math
import threading
from collections import deque

from ..instances.checker import Verdict, check, route_through
from ..instances.problem import Problem
from .budget import Budget
from .routes import Routes

_NOISE = 1e-12  # relative: the same plan, summed in another order
_FALLBACKS = 8


class Incumbent:
    """Any thread may offer a plan at any time."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.cost = math.inf
        self.history: list[tuple[float, float]] = []
        self._problem, self._budget = problem, budget
        self._verified: Verdict | None = None
        self._unverified: deque[Routes] = deque(maxlen=_FALLBACKS)
        self._lock = threading.RLock()

    def is_beaten_by(self, cost: float) -> bool:
        return cost < self.cost * (1 - _NOISE)

    def offer(self, routes: Routes, cost: float) -> None:
        """Take a plan on the word of float64 code. Checking is slow, so it is left to the end."""
        with self._lock:
            if self.is_beaten_by(cost):
                self._unverified.appendleft(routes)
                self._improve(cost)

    def submit(self, routes: Routes) -> Verdict:
        """Check a plan now, and take it if it is feasible and the best."""
        verdict = self._check(routes)
        with self._lock:
            if verdict and self.is_beaten_by(verdict.cost):
                self._verified = verdict
                self._unverified.clear()
                self._improve(verdict.cost)
        return verdict

    def best(self) -> Verdict | None:
        with self._lock:
            return next(filter(None, map(self._check, self._unverified)), self._verified)

    def _improve(self, cost: float) -> None:
        self.cost = cost
        self.history.append((self._budget.elapsed, cost))

    def _check(self, routes: Routes) -> Verdict:
        return check(self._problem, map(route_through, routes.lists(), routes.vehicles.tolist()))
