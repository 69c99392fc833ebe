"""This module tells the log and the caller's callback of a search's better plans."""

import logging
import math
import time
from collections.abc import Callable

from ...instances.checker.plan import Verdict
from ...instances.diagnosis.skipped import plan_of
from ...instances.errors import InputError
from ...instances.plan import Plan
from ...instances.problem import Problem
from ..core.incumbent import Incumbent
from ..core.run import Run

MAX_SHARE = 0.1  # of the time, for checking plans for a callback
_logger = logging.getLogger("jaxvrp")


def check_callback_and_stop(callback: object, stop: object) -> None:
    """Raise `InputError` unless each is None or can be used as what it is given for."""
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    if stop is not None and not hasattr(stop, "is_set"):
        raise InputError(f"stop must be a threading.Event, not {stop!r}")


class Reporter:
    """A reporter follows one search from the calling thread, and never steers it."""

    def __init__(self, problem: Problem, callback: Callable[[Plan], object] | None) -> None:
        self._problem, self._callback = problem, callback
        self._logged = self._checked = math.inf  # the incumbent's cost when that was last done
        self._reported: Verdict | None = None
        self._incumbent: Incumbent | None = None
        self._due = 0.0
        self._is_compiling = False

    def start(self, method: str, run: Run) -> None:
        """Report what is searched, and within which limits."""
        limits = {"%g s": run.budget.seconds, "%d iterations": run.budget.iterations}
        within = " or ".join(form % limit for form, limit in limits.items() if limit < math.inf)
        figures = method, len(self._problem.customers), run.threads, within
        _logger.info("the search starts: method %s, customers %d, threads %d, limit %s", *figures)

    def tick(self, run: Run) -> None:
        """Report a start of compiling, and the best plan if it is new."""
        incumbent = self._incumbent = run.incumbent
        was_compiling, self._is_compiling = self._is_compiling, run.budget.paused_at is not None
        if self._is_compiling and not was_compiling:
            _logger.info("compiling, off the clock")
        if (cost := incumbent.cost) < self._logged:
            self._logged = cost
            _logger.info("best cost %.12g after %.2f s", incumbent.plan_cost, run.budget.elapsed)
        if self._callback and cost < self._checked and (start := time.monotonic()) >= self._due:
            self._checked, best = cost, incumbent.peek()
            plan = plan_of(self._problem, best) if best and self._is_new(best) else None
            self._due = start + (time.monotonic() - start) / MAX_SHARE
            if plan:
                self._reported = best
                self._callback(plan)

    def finish(self, plan: Plan) -> Plan:
        """Report the result and return it. The callback gets it unless it has had one as good."""
        ended = "was stopped" if plan.interrupted else "ended"
        if plan.cost is None:
            _logger.info("the search %s: %s, %s", ended, plan.status, plan.reason)
            return plan
        _logger.info("the search %s: %s, cost %.12g", ended, plan.status, plan.cost)
        best = Verdict(cost=plan.cost, violations=(), routes=plan.routes)
        if self._callback and self._is_new(best):
            self._callback(plan)
        return plan

    def _is_new(self, best: Verdict) -> bool:
        """Return whether a plan ranks above the last that the callback was given."""
        if self._reported is None or self._incumbent is None:
            return True
        return self._incumbent.objective(best) < self._incumbent.objective(self._reported)
