"""This module takes one problem of a batch from its start to its checked plan."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from .._options import Options
from .._solve import Start, conclude, run_method, settle
from ..instances.checker.plan import Verdict, as_plan, check
from ..instances.diagnosis.skipped import plan_of
from ..instances.errors import InputError
from ..instances.matching import match
from ..instances.plan import Plan, Route
from ..instances.problem import Problem
from ..solvers.core.budget import Budget
from ..solvers.core.imports import IMPORT_LOCK
from ..solvers.core.incumbent import Incumbent
from ..solvers.core.problem_data import ProblemData
from ..solvers.core.routes import Routes
from ..solvers.core.run import Run, StuckError
from ..solvers.core.transforms import reformulate
from ..solvers.core.warm_start import feasible_routes, usable_routes
from ..solvers.runtime.memory import check_room_for_matrices, is_out_of_memory


class Entry:
    """An entry is one problem of a batch. It holds a run only while it is being searched.

    Attributes
    ----------
    initial, verdict
        The routes of the given start and the checker's verdict on it, which is None without one.
    plan
        The answer, or None until the entry is finished. `report` is then called with the entry.
    """

    def __init__(
        self,
        index: int,
        problem: Problem,
        start: Start | None,
        options: Options,
        report: Callable[["Entry"], None],
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, not {type(problem).__name__}")
        options.check_against(problem)
        self.index, self.problem, self._options, self._report = index, problem, options, report
        self.is_large = options.is_large_scale(problem)
        if not self.is_large:
            check_room_for_matrices(problem)
        self.initial = Routes.of()
        self.verdict: Verdict | None = None
        self.plan: Plan | None = None
        self._feasible_routes: tuple[Route, ...] = ()
        self._run: Run | None = None
        if start is not None:
            self._start_from(as_plan(problem, start))

    def settle(self) -> bool:
        """Finish the entry if its problem needs no search, and return whether that is so."""
        if not self.plan and (plan := settle(self.problem)):
            self._finish(plan)
        return self.plan is not None

    def build_data(self) -> ProblemData:
        """Return new data for the problem. They are not kept, since they hold its matrices."""
        return ProblemData(self.problem if self.is_large else reformulate(self.problem))

    def build_run(self, budget: Budget, threads: int = 1) -> Run:
        """Return a new run, whose seed depends on the batch's and on the entry's index alone."""
        return Run(
            data=self.build_data(),
            budget=budget,
            incumbent=Incumbent(self.problem, budget),
            rng=np.random.default_rng([self._options.seed, self.index]),
            threads=threads,
            population=self._options.population,
            device=self._options.device,
            is_large=self.is_large,
            initial=self.initial,
            feasible_routes=self._feasible_routes,
        )

    def open(self, budget: Budget, threads: int = 1) -> Run:
        """Build the run from which `answer` takes the plan."""
        self._run = self.build_run(budget, threads)
        return self._run

    def warm_up(self, budget: Budget) -> None:
        """Load the method's code by a run with no time, whose result is dropped."""
        with suppress(StuckError, InputError):
            run_method(self.problem, self._options, self.build_run(budget.part(0)))

    def search_alone(self, budget: Budget, threads: int) -> None:
        """Search the problem with the batch's method, or only for a first plan if time is short."""
        is_hurried = budget.is_spent and not self.is_large
        if self.settle():
            return
        with searching([self], budget):
            run = self.open(budget, threads)
            if is_hurried:
                with IMPORT_LOCK:
                    from ..solvers.methods import first_plan

                first_plan.search(run)
            else:
                run_method(self.problem, self._options, run)

    def close(self, is_interrupted: bool, cause: str | None = None) -> None:
        """Finish the entry with its best plan. `cause` is what ended the search early, if any."""
        plan = self.answer(is_interrupted)
        if cause and plan.status == "not-found":
            plan = replace(plan, reason=f"{cause}; there may be a plan")
        self._finish(plan)

    def answer(self, is_interrupted: bool) -> Plan:
        """Return the best plan so far, which may be the start, or one that says why there is none.

        Any thread may ask at any time.
        """
        run = self._run  # first, since `_finish` sets the plan before it drops the run
        if self.plan:
            return self.plan
        if run:
            if not len(self.problem.required):
                run.incumbent.submit([])
            plan = conclude(self.problem, run, is_interrupted)
        else:
            ended = "was interrupted" if is_interrupted else "ran out of time"
            reason = f"the batch {ended} before it reached this problem; there may be a plan"
            plan = Plan(status="not-found", reason=reason, interrupted=is_interrupted)
        if self.verdict and _is_better(self.verdict, plan, run):
            bound = plan.lower_bound and min(plan.lower_bound, self.verdict.cost)
            start = replace(plan_of(self.problem, self.verdict), lower_bound=bound)
            return replace(start, interrupted=is_interrupted)
        return plan

    def _start_from(self, plan: Plan) -> None:
        """Check a start. A plan that says that none was found, as from a batch, is no start."""
        if plan.status in ("infeasible", "not-found"):
            return
        problem, plan = self.problem, match(self.problem, plan).plan
        self.initial = usable_routes(problem, ProblemData(problem).counts, plan)
        self.verdict = check(problem, Plan(routes=plan.routes, trunk_routes=plan.trunk_routes))
        self._feasible_routes = feasible_routes(problem, plan) if problem.items else ()

    def _finish(self, plan: Plan) -> None:
        self.plan = plan
        self._run = None
        self._report(self)


def _is_better(start: Verdict, plan: Plan, run: Run | None) -> bool:
    """Return whether a feasible start ranks above a run's plan: by priorities, and then by cost."""
    if run is None or plan.cost is None:
        return True
    found = Verdict(cost=plan.cost, violations=(), routes=plan.routes)
    objective = run.incumbent.objective
    return plan.status != "optimal" and objective(start) < objective(found)


@contextmanager
def searching(entries: Sequence[Entry], budget: Budget) -> Iterator[None]:
    """Close the entries after a `with` block that searches them, even if the search gives up.

    So a problem that is too much for a method, or for the memory, spoils no other.
    """
    cause = None
    try:
        yield
    except (StuckError, InputError) as error:
        cause = str(error)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        traceback.clear_frames(error.__traceback__)  # which frees the search's arrays
        cause = "memory ran out"
    for entry in entries:
        if not entry.plan:
            entry.close(budget.is_stopped, cause)
