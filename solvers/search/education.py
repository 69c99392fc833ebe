"""Completing a swarm's plans on the host, and making them feasible by local search."""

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

MAX_ANCESTORS = 20
REPAIR_FACTORS = (10, 100)  # for the penalties, in the attempts to make a plan feasible
SPACING = 1e-3  # in cost scales: plans whose penalised costs are closer count as duplicates


class EducatedPlan(NamedTuple):
    """A plan as the local searches left it."""

    routes: Routes
    is_broken: bool
    price: float
    first_broken: np.ndarray  # by rule, before any repair

    @property
    def rank(self) -> tuple[bool, float]:
        return self.is_broken, self.price


def adapt_penalties(
    data: ProblemData, penalties: np.ndarray, kept: np.ndarray, parameters: EducationParameters
) -> np.ndarray:
    """Return the next penalties, given the share of new plans that kept each rule."""
    penalties = penalties * np.exp(parameters.penalty_rate * (parameters.feasible_share - kept))
    return penalties.clip(*data.penalty_range)


class Educator:
    """Offers the run every feasible plan. With `thresholds`, customers also change depots."""

    def __init__(
        self,
        run: Run,
        workers: WorkerPool,
        parameters: EducationParameters,
        thresholds: Thresholds | None = None,
    ) -> None:
        self._parameters = parameters
        self._run, self._workers, self._thresholds = run, workers, thresholds
        self._penalties, self._ancestors = run.data.penalties, run.resumed[:MAX_ANCESTORS]

    def educate_initial(self) -> EducatedPlan:
        """From the initial plan, on the calling thread, where compiling stops the clock."""
        worker = self._workers.first_plan()
        self._educate(worker, worker.current(), 100 * self._penalties)
        return self._improve(worker, worker.current())

    def educate(self, plans: Iterable[Routes]) -> list[EducatedPlan]:
        """Those that there is time for. The penalties adapt to how they went.

        Plans from a checkpoint or from another island join them.
        """
        plans, self._ancestors = [*plans, *self._ancestors, *self._workers.immigrants()], ()

        def improve_in_time(worker: Worker, routes: Routes) -> EducatedPlan | None:
            return None if self._run.budget.is_spent else self._improve(worker, routes)

        if trails := [*filter(None, self._workers.map(improve_in_time, plans))]:
            kept = 1 - np.mean([trail.first_broken for trail in trails], axis=0)
            self._penalties = adapt_penalties(
                self._run.data, self._penalties, kept, self._parameters
            )
        return trails

    def _improve(self, worker: Worker, routes: Routes) -> EducatedPlan:
        self._educate(worker, routes, self._penalties)
        broken = worker.violated_rules
        for factor in REPAIR_FACTORS:
            if not worker.is_feasible:
                self._educate(worker, worker.current(), factor * self._penalties)
        price = worker.cost if worker.is_feasible else worker.penalised_cost
        return EducatedPlan(worker.current(), not worker.is_feasible, price, broken)

    def _educate(self, worker: Worker, routes: Routes, penalties: np.ndarray) -> None:
        data, granularity = self._run.data, self._parameters.granularity
        worker.load(routes, data.problem.customers, data.counts, penalties)
        worker.complete()
        worker.descend(granularity)
        if self._thresholds and worker.reassign(self._thresholds, granularity):
            worker.descend(granularity)
        if worker.is_feasible:
            self._run.incumbent.offer(worker.current(), worker.cost)
