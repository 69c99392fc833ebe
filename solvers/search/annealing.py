"""Annealing a plan on the host: whole on one thread, or in regions on all of them."""

import math
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from ...instances.features import has_prizes
from ..core.decomposition import Subproblem, assign_skipped, count_subproblems, decompose
from ..core.parameters import AnnealingParameters
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..host.lns.annealing import AnnealingParams
from ..host.route_buffer import drain
from ..host.worker import Worker
from ..rules.loading import Load
from .set_partitioning import RoutePool
from .worker_pool import WorkerPool

HARVEST_BELOW = 0.2  # a temperature, in cost scales

# Penalties that only ever rise, and ones that keep the search on the edge of feasibility.
STRICT = AnnealingParams(
    temperature=0.0, feasible_share=1.0, penalty_rate=1.0, collects_routes=False
)
LENIENT = STRICT._replace(feasible_share=0.5, penalty_rate=0.03)

REGION_ITERATIONS = 10  # between one cut and the next


class Individual(NamedTuple):
    """A plan and the penalties that suit it. `cost` is infinite unless it is known feasible."""

    routes: Routes
    cost: float
    penalties: np.ndarray


class Annealer:
    """Cools plans, offers the run each improvement, and pools their routes."""

    def __init__(
        self, run: Run, workers: WorkerPool, parameters: AnnealingParameters, pool: RoutePool
    ) -> None:
        self.run, self.workers, self.parameters, self.pool = run, workers, parameters, pool
        self.unpacked: deque[Load] = deque(maxlen=128)  # what cooled plans ended on, latest first
        self._pace = 0.005  # seconds for an iteration: a guess, and then a moving average

    @property
    def iterations(self) -> float:
        """About how many one thread gets through in the whole run."""
        budget = self.run.budget
        return min(budget.iterations, budget.search_seconds / self._pace)

    def stride(self, share: float) -> int:
        """The iterations that a share of the budget counts as."""
        return max(1, round(share * self.iterations))

    def immigrants(self, native: Individual) -> list[Individual]:
        return [
            Individual(routes, math.inf, native.penalties) for routes in self.workers.immigrants()
        ]

    def anneal_each(
        self, members: list[Individual], hot: float, share: float, *, is_last: bool = False
    ) -> list[Individual]:
        """Complete and anneal each plan on a thread of its own, all in a share of the budget."""
        run, share = self.run, share / math.ceil(len(members) / self.run.threads)

        # Neither regime is best for every problem, and a mix gives plans that differ more.
        regimes = [STRICT if coin < 0.5 else LENIENT for coin in run.rng.random(len(members))]

        def cool(worker: Worker, index: int) -> tuple[Individual, tuple[Routes, np.ndarray]]:
            member = members[index]
            if index >= run.threads and run.budget.is_spent:
                return member, drain(worker.route_buffer)
            worker.load(
                member.routes, run.data.problem.customers, run.data.counts, member.penalties
            )
            worker.complete()
            for progress in run.budget.phase(share, is_last=is_last):
                record = worker.best_cost
                self._anneal(worker, self._climate(regimes[index], hot, progress))
                if record > worker.best_cost <= run.incumbent.cost:
                    run.incumbent.offer(worker.best(), worker.best_cost)
            if self.workers.rules.loading:
                self.unpacked.extendleft(self.workers.rules.loading.unpacked_loads(worker))
            return result_of(worker), drain(worker.route_buffer)

        cooled, harvests = zip(*self.workers.map(cool, range(len(members))), strict=True)
        self.pool.add(list(harvests))
        return list(cooled)

    def anneal_decomposed(
        self, member: Individual, hot: float, share: float, *, is_last: bool = False
    ) -> Individual:
        """Anneal one complete plan with all threads."""
        run, best = self.run, member
        if (count := self._count_regions(member.routes)) == 1:
            cooled = self.anneal_each([member] * run.threads, hot, share, is_last=is_last)
            return cheapest([member, *cooled])
        regime = penalty_policy(run.data)
        for progress in run.budget.phase(share, stride=self._sweep_length, is_last=is_last):
            member = next(iter(self.immigrants(member)), member)
            if not len(member.routes.stops):  # every customer is skipped
                return self.anneal_decomposed(member, hot, share * (1 - progress), is_last=is_last)
            subproblems = self._divide(member.routes, count)
            params = self._climate(regime, hot, progress)
            member, found = self._sweep(subproblems, member.penalties, params)
            if found.cost < best.cost:
                best = found
                run.incumbent.offer(best.routes, best.cost)
        return best if math.isfinite(best.cost) else member

    @property
    def _sweep_length(self) -> int:
        """In iterations. A short run has shorter sweeps, so that it still cools in small steps."""
        return min(REGION_ITERATIONS, self.stride(0.02))

    def _count_regions(self, routes: Routes) -> int:
        if not self.run.data.is_separable:
            return 1
        return count_subproblems(routes, self.run.threads, self.parameters.subproblem_size)

    def _divide(self, routes: Routes, count: int) -> list[Subproblem]:
        data = self.run.data
        subproblems = decompose(routes, data.counts, count, data.distance, self.run.rng)
        if has_prizes(data.problem):
            return assign_skipped(subproblems, data.problem.customers, data.distance)
        return subproblems

    def _sweep(
        self, subproblems: list[Subproblem], penalties: np.ndarray, params: AnnealingParams
    ) -> tuple[Individual, Individual]:
        """Anneal every subproblem briefly. Returns the plan they end in, and their bests merged."""
        turns = math.ceil(len(subproblems) / self.run.threads)
        share = self._sweep_length / self.iterations / turns
        params = params._replace(collects_routes=False)

        def anneal(worker: Worker, subproblem: Subproblem) -> tuple[Routes, Individual]:
            worker.load(subproblem.routes, subproblem.customers, subproblem.fleet, penalties)
            for _ in self.run.budget.phase(share):
                self._anneal(worker, params)
            return worker.current(), result_of(worker)

        return merge_results(self.workers.map(anneal, subproblems))

    def _anneal(self, worker: Worker, params: AnnealingParams) -> None:
        start = time.perf_counter()
        worker.anneal(params)
        self._pace += (time.perf_counter() - start - self._pace) / 20

    def _climate(self, regime: AnnealingParams, hot: float, progress: float) -> AnnealingParams:
        return params_at(
            regime, (hot, self.parameters.end_temperature), progress, self.run.data.cost_scale
        )


def start_temperature(run: Run, parameters: AnnealingParameters) -> float:
    """Return the first temperature in cost scales, which is lower for plans from a checkpoint."""
    return parameters.offspring_temperature if run.resumed else parameters.start_temperature


def params_at(
    regime: AnnealingParams, temperatures: tuple[float, float], progress: float, cost_scale: float
) -> AnnealingParams:
    start, end = temperatures
    heat = start * (end / start) ** progress
    return regime._replace(temperature=heat * cost_scale, collects_routes=heat < HARVEST_BELOW)


def penalty_policy(data: ProblemData) -> AnnealingParams:
    """Lateness is a bridge between good plans. Overloading a large plan mostly wastes time."""
    return LENIENT if data.is_timed else STRICT


def merge_results(subproblems: list[tuple[Routes, Individual]]) -> tuple[Individual, Individual]:
    """From the last routes and the best of each region: the plan they end in, and the best one."""
    lasts, bests = zip(*subproblems, strict=True)
    routes, cost = Routes.merge(best.routes for best in bests), sum(best.cost for best in bests)
    # One region that stays infeasible spoils the whole, so then the strictest has its way.
    levels = np.log([best.penalties for best in bests])
    penalties = np.exp(levels.mean(axis=0) if math.isfinite(cost) else levels.max(axis=0))
    return Individual(Routes.merge(lasts), math.inf, penalties), Individual(routes, cost, penalties)


def cheapest(members: list[Individual]) -> Individual:
    """Among equals the last, which is the furthest on."""
    return min(reversed(members), key=lambda member: member.cost)


def result_of(worker: Worker) -> Individual:
    routes = worker.best() if math.isfinite(worker.best_cost) else worker.current()
    return Individual(routes, worker.best_cost, worker.penalties)
