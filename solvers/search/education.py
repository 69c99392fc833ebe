"""This module educates constructed plans: it completes, improves and repairs them on the host."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.parameters import EducationParameters
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..host.local_search.inter_depot import Thresholds
from ..host.worker import Worker
from .worker_pool import WorkerPool

MAX_RESUMED_PLANS = 20
REPAIR_FACTORS = (10, 100)  # for the penalties, in the attempts to make a plan feasible
SPACING = 1e-3  # in cost scales: plans whose penalised costs are closer count as duplicates


class EducatedPlan(NamedTuple):
    """An educated plan is the result of local search and of any repair."""

    routes: Routes
    is_infeasible: bool
    penalised_cost: float
    violated_rules: np.ndarray  # by rule, before any repair

    @property
    def rank(self) -> tuple[bool, float]:
        """Return a sort key that puts feasible plans first, and then cheaper ones."""
        return self.is_infeasible, self.penalised_cost


def adapt_penalties(
    data: ProblemData, penalties: np.ndarray, satisfied: np.ndarray, parameters: EducationParameters
) -> np.ndarray:
    """Return the next penalties, given the share of new plans that satisfied each rule."""
    penalties = penalties * np.exp(
        parameters.penalty_rate * (parameters.feasible_share - satisfied)
    )
    return penalties.clip(*data.penalty_range)


class Educator:
    """An educator improves plans by local search, and offers feasible ones to the incumbent.

    With `thresholds`, customers also change depots.
    """

    def __init__(
        self,
        run: Run,
        workers: WorkerPool,
        parameters: EducationParameters,
        thresholds: Thresholds | None = None,
    ) -> None:
        self._parameters = parameters
        self._run, self._workers, self._thresholds = run, workers, thresholds
        self._penalties = run.data.penalties
        self._resumed = run.resumed[:MAX_RESUMED_PLANS]

    def educate_initial(self) -> EducatedPlan:
        """Educate the initial plan on the calling thread, where compiling stops the clock."""
        worker = self._workers.first_plan()
        self._local_search(worker, worker.current(), 100 * self._penalties)
        return self._educate_and_repair(worker, worker.current())

    def educate(self, plans: Iterable[Routes]) -> list[EducatedPlan]:
        """Educate as many of the plans as there is time for, and adapt the penalties.

        Plans from a checkpoint or from another island are educated with them.
        """
        plans = [*plans, *self._resumed, *self._workers.immigrants()]
        self._resumed = ()

        def improve_in_time(worker: Worker, routes: Routes) -> EducatedPlan | None:
            return None if self._run.budget.is_spent else self._educate_and_repair(worker, routes)

        if educated := [*filter(None, self._workers.map(improve_in_time, plans))]:
            satisfied = 1 - np.mean([plan.violated_rules for plan in educated], axis=0)
            self._penalties = adapt_penalties(
                self._run.data, self._penalties, satisfied, self._parameters
            )
        return educated

    def _educate_and_repair(self, worker: Worker, routes: Routes) -> EducatedPlan:
        """Run the local search, and again with higher penalties while the plan is infeasible."""
        self._local_search(worker, routes, self._penalties)
        violated = worker.violated_rules
        for factor in REPAIR_FACTORS:
            if not worker.is_feasible:
                self._local_search(worker, worker.current(), factor * self._penalties)
        cost = worker.cost if worker.is_feasible else worker.penalised_cost
        return EducatedPlan(worker.current(), not worker.is_feasible, cost, violated)

    def _local_search(self, worker: Worker, routes: Routes, penalties: np.ndarray) -> None:
        """Complete a plan, descend to a local optimum, and offer that if it is feasible."""
        data, granularity = self._run.data, self._parameters.granularity
        worker.load(routes, data.problem.customers, data.counts, penalties)
        worker.complete()
        worker.descend(granularity)
        if self._thresholds and worker.reassign(self._thresholds, granularity):
            worker.descend(granularity)
        if worker.is_feasible:
            self._run.incumbent.offer(worker.current(), worker.cost)
