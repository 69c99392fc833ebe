"""This module keeps the best plan so far, and returns no plan that has not passed the checker."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...instances.checker.plan import Verdict, check
from ...instances.plan import Plan, Route
from ...instances.problem import Problem
from ...instances.requests import requests_of
from .budget import Budget
from .priorities import priority_prizes
from .routes import Routes

_NOISE = 1e-12  # relative: the same plan, summed in another order
_FALLBACKS = 8


class Incumbent:
    """The incumbent is the best feasible plan of a run. Any thread may offer one at any time.

    `history` has the seconds and the cost of each improvement. `cost` is what the search minimises,
    which is the plan's cost and the prizes that stand for the priorities that it leaves out.
    """

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.cost = math.inf
        self.history: list[tuple[float, float]] = []
        # A method that honours costly rules puts in its own, which adds their witnesses.
        self.write_out: Callable[[Routes], Plan | list[Route]] = Routes.to_plan_routes
        self._problem, self._budget = problem, budget
        self._leaders = requests_of(problem).leader
        self._priorities = priority_prizes(problem) * (
            self._leaders == np.arange(len(self._leaders))
        )
        self._verified: Verdict | None = None
        self._unverified: deque[Routes] = deque(maxlen=_FALLBACKS)
        self._rank = math.inf, b""
        self._lock = threading.RLock()

    def is_beaten_by(self, cost: float) -> bool:
        """Return whether `cost` is lower than the incumbent's by more than rounding error."""
        return cost < self.cost * (1 - _NOISE)

    def objective(self, verdict: Verdict) -> float:
        """Return what a checked plan costs by the measure of `cost`."""
        return verdict.cost + self._forgone(_stops_of(verdict))

    @property
    def plan_cost(self) -> float:
        """Return the cost of the best plan, as users see it."""
        return self.history[-1][1] if self.history else self.cost

    def offer(self, routes: Routes, cost: float) -> None:
        """Take routes that float64 code found feasible, if they are the best so far.

        Checking is slow, so it is left until a plan is asked for. The last few offers are kept, in
        case the best fails.
        """
        # Ties are broken by content, so that it does not matter which thread comes first.
        rank = cost, b"".join(column.tobytes() for column in routes)
        with self._lock:
            if rank < self._rank:
                self._rank = rank
                self._unverified.appendleft(routes)
                self._record_cost(cost, routes.stops)

    def submit(self, plan: Plan | Iterable[Route], *, wins_tie: bool = False) -> Verdict:
        """Check a plan now, take it if it is feasible and the best, and return the verdict."""
        verdict = check(self._problem, plan)
        with self._lock:
            cost = self.objective(verdict)
            is_tie = wins_tie and cost <= self.cost * (1 + _NOISE)
            if verdict and (is_tie or self.is_beaten_by(cost)):
                self._verified, self._rank = verdict, (cost, b"")
                self._unverified.clear()
                self._record_cost(cost, _stops_of(verdict))
        return verdict

    def best(self) -> Verdict | None:
        """Return the verdict on the best plan that passes the checker, or None if there is none.

        If the checked cost is lower than the offered one, it becomes the incumbent's cost.
        """
        with self._lock:
            best = self.peek()
            if best and self.is_beaten_by(
                self.objective(best)
            ):  # stations and trucks are now exact
                self._record_cost(self.objective(best), _stops_of(best))
            return best

    def peek(self) -> Verdict | None:
        """Return the same as `best`, but change nothing that could steer the search."""
        with self._lock:
            latest = next(filter(None, map(self._check, self._unverified)), None)
            candidates = filter(None, (self._verified, latest))
            return min(candidates, key=self.objective, default=None)

    def _forgone(self, stops: Sequence[int] | np.ndarray) -> float:
        """Sum the prizes that stand for the priorities which a plan's stops leave out."""
        if not self._priorities.any():
            return 0.0
        return float(np.delete(self._priorities, self._leaders[stops]).sum())

    def _record_cost(self, cost: float, stops: Sequence[int] | np.ndarray) -> None:
        if self.is_beaten_by(cost):
            self.history.append((self._budget.elapsed, cost - self._forgone(stops)))
        self.cost = cost

    def _check(self, routes: Routes) -> Verdict:
        return check(self._problem, self.write_out(routes))


def _stops_of(verdict: Verdict) -> list[int]:
    return [location for route in verdict.routes for location in route.locations]
