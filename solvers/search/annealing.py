"""This module runs SISR annealing on the host: a plan on each thread, or one plan decomposed."""

import math
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from ...instances.features import has_prizes
from ..core.decomposition import (
    Subproblem,
    assign_skipped,
    count_subproblems,
    decompose,
    size_for_routes,
)
from ..core.parameters import AnnealingParameters
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..host.lns.annealing import AnnealingParams
from ..host.packing.rectangles.search import ORDER_SEARCH
from ..host.route_buffer import drain
from ..host.worker import Worker
from ..rules.loading import Load, PackingParams
from .accelerator import Accelerator
from .cooling import params_at
from .set_partitioning import RoutePool
from .worker_pool import WorkerPool

# STRICT penalties only ever rise. LENIENT ones keep the search on the edge of feasibility.
STRICT = AnnealingParams(
    temperature=0.0, feasible_share=1.0, penalty_rate=1.0, collects_routes=False
)
LENIENT = STRICT._replace(feasible_share=0.5, penalty_rate=0.03)

PACKING = PackingParams(ORDER_SEARCH, effort_scale=20)
SWEEP_ITERATIONS = 10  # between one decomposition and the next


class Individual(NamedTuple):
    """An individual holds a plan, its cost and the penalties that suit it.

    `cost` is infinite unless the plan is known to be feasible.
    """

    routes: Routes
    cost: float
    penalties: np.ndarray
    infeasible_routes: int = 0  # as far as is known


class Annealer:
    """An annealer anneals plans, offers improvements to the incumbent, and pools their routes."""

    def __init__(
        self, run: Run, workers: WorkerPool, parameters: AnnealingParameters, pool: RoutePool
    ) -> None:
        self.run, self.workers, self.parameters, self.pool = run, workers, parameters, pool
        self.unpacked: deque[Load] = deque(maxlen=128)  # of annealed plans, latest first
        self.accelerator: Accelerator | None = None
        self._iteration_seconds = 0.005  # a guess, and then a moving average

    @property
    def iterations(self) -> float:
        """Estimate how many iterations one thread makes in the whole run."""
        budget = self.run.budget
        return min(budget.iterations, budget.search_seconds / self._iteration_seconds)

    def stride(self, share: float) -> int:
        """Return the number of iterations that a share of the budget counts as."""
        return max(1, round(share * self.iterations))

    def immigrants(self, local: Individual) -> list[Individual]:
        """Return any plan that another island has sent, with the penalties of a local one."""
        return [
            Individual(routes, math.inf, local.penalties) for routes in self.workers.immigrants()
        ]

    def device_plans(self, count: int, local: Individual) -> list[Individual]:
        """Return at most `count` new plans from an accelerator, with a local one's penalties."""
        plans = self.accelerator.take(count) if self.accelerator else []
        return [Individual(routes, math.inf, local.penalties) for routes in plans]

    def anneal_each(
        self,
        individuals: list[Individual],
        initial_temperature: float,
        share: float,
        *,
        is_last: bool = False,
    ) -> list[Individual]:
        """Complete and anneal each plan on a thread of its own, all in a share of the budget.

        `initial_temperature` is in cost scales. The results are in the order of `individuals`.
        """
        run = self.run
        share /= math.ceil(len(individuals) / self.run.threads)

        # Neither policy is best for every problem, and a mix gives plans that differ more.
        policies = [STRICT if draw < 0.5 else LENIENT for draw in run.rng.random(len(individuals))]

        def anneal(worker: Worker, index: int) -> tuple[Individual, tuple[Routes, np.ndarray]]:
            individual = individuals[index]
            if index >= run.threads and run.budget.is_spent:
                return individual, drain(worker.route_buffer)
            worker.load(
                individual.routes, run.data.problem.customers, run.data.counts, individual.penalties
            )
            worker.complete()
            for progress in run.budget.phase(share, is_last=is_last):
                previous_best = worker.best_cost
                self._anneal(
                    worker, self._params_at(policies[index], initial_temperature, progress)
                )
                if previous_best > worker.best_cost <= run.incumbent.cost:
                    run.incumbent.offer(worker.best(), worker.best_cost)
            if self.workers.rules.loading:
                self.unpacked.extendleft(self.workers.rules.loading.unpacked_loads(worker))
            return result_of(worker), drain(worker.route_buffer)

        annealed, collected = zip(*self.workers.map(anneal, range(len(individuals))), strict=True)
        self.pool.add(list(collected))
        return list(annealed)

    def anneal_decomposed(
        self,
        individual: Individual,
        initial_temperature: float,
        share: float,
        *,
        is_last: bool = False,
    ) -> Individual:
        """Anneal one complete plan with all threads, in subproblems if it can be decomposed.

        Return the best feasible plan, or the last one if none was feasible.
        """
        run = self.run
        best = individual
        if (count := self._count_subproblems(individual.routes)) == 1:
            annealed = self.anneal_each(
                [individual] * run.threads, initial_temperature, share, is_last=is_last
            )
            return cheapest([individual, *annealed])
        policy = penalty_policy(run.data)
        for progress in run.budget.phase(share, stride=self._sweep_length, is_last=is_last):
            individual = next(iter(self.immigrants(individual)), individual)
            if self.accelerator and (routes := self.accelerator.take_below(best.cost)):
                individual = individual._replace(routes=routes)
            if not len(individual.routes.stops):  # every customer is skipped
                return self.anneal_decomposed(
                    individual, initial_temperature, share * (1 - progress), is_last=is_last
                )
            subproblems = self._decompose(individual.routes, count)
            params = self._params_at(policy, initial_temperature, progress)
            individual, found = self._sweep(subproblems, individual.penalties, params)
            if found.cost < best.cost:
                best = found
                run.incumbent.offer(best.routes, best.cost)
        return best if math.isfinite(best.cost) else individual

    @property
    def _sweep_length(self) -> int:
        """Return a sweep's iterations: fewer in a short run, so that it cools in small steps."""
        return min(SWEEP_ITERATIONS, self.stride(0.02))

    def _count_subproblems(self, routes: Routes) -> int:
        if not self.run.data.is_separable:
            return 1
        size = size_for_routes(self.run.data, routes, self.parameters.subproblem_size)
        return count_subproblems(routes, self.run.threads, size)

    def _decompose(self, routes: Routes, count: int) -> list[Subproblem]:
        data = self.run.data
        subproblems = decompose(routes, data.counts, count, data.distance, self.run.rng)
        if has_prizes(data.problem):
            served = data.requests.leader[routes.stops]
            skipped = np.setdiff1d(np.flatnonzero(data.is_leader), served)
            return assign_skipped(subproblems, skipped, data.distance)
        return subproblems

    def _sweep(
        self, subproblems: list[Subproblem], penalties: np.ndarray, params: AnnealingParams
    ) -> tuple[Individual, Individual]:
        """Anneal every subproblem briefly, and return the merged last and best plans."""
        batches = math.ceil(len(subproblems) / self.run.threads)
        share = self._sweep_length / self.iterations / batches
        params = params._replace(collects_routes=False)

        def anneal(worker: Worker, subproblem: Subproblem) -> tuple[Routes, Individual]:
            worker.load(subproblem.routes, subproblem.customers, subproblem.fleet, penalties)
            for _ in self.run.budget.phase(share):
                self._anneal(worker, params)
            return worker.current(), result_of(worker)

        return merge_results(self.workers.map(anneal, subproblems))

    def _anneal(self, worker: Worker, params: AnnealingParams) -> None:
        """Anneal for one iteration, and update the estimate of how long one takes."""
        start = time.perf_counter()
        worker.anneal(params)
        self._iteration_seconds += (time.perf_counter() - start - self._iteration_seconds) / 20

    def _params_at(
        self, policy: AnnealingParams, initial_temperature: float, progress: float
    ) -> AnnealingParams:
        temperatures = initial_temperature, self.parameters.end_temperature
        return params_at(policy, self.run.data, temperatures, progress)


def penalty_policy(data: ProblemData) -> AnnealingParams:
    """Return the lenient penalty policy if the problem has times, and otherwise the strict one.

    Late plans lead from one good plan to another, but overloading a large plan mostly wastes time.
    """
    return LENIENT if data.is_timed else STRICT


def merge_results(results: list[tuple[Routes, Individual]]) -> tuple[Individual, Individual]:
    """Merge each subproblem's last routes and best plan into a last and a best whole plan."""
    lasts, bests = zip(*results, strict=True)
    routes = Routes.merge(best.routes for best in bests)
    cost = sum(best.cost for best in bests)
    # One infeasible subproblem makes the whole infeasible, so then the highest penalties apply.
    log_penalties = np.log([best.penalties for best in bests])
    penalties = np.exp(
        log_penalties.mean(axis=0) if math.isfinite(cost) else log_penalties.max(axis=0)
    )
    return Individual(Routes.merge(lasts), math.inf, penalties), Individual(routes, cost, penalties)


def cheapest(individuals: list[Individual]) -> Individual:
    """Return the cheapest individual; among equals the last, which has been searched longest."""
    return min(reversed(individuals), key=lambda individual: individual.cost)


def result_of(worker: Worker) -> Individual:
    """Return a worker's best feasible plan, or its current plan if it has found none."""
    if math.isfinite(worker.best_cost):
        return Individual(worker.best(), worker.best_cost, worker.penalties)
    infeasible = int(worker.infeasible_routes.sum())
    return Individual(worker.current(), math.inf, worker.penalties, infeasible)
