"""This module runs heuristic column generation, for routes that are expensive to verify.

The duals of set partitioning say which routes are worth packing, and the threads look for those. A
dive then fixes the relaxation's routes a few at a time, and looks for others that go with them.
"""

from copy import copy

import numpy as np

from ..core.routes import Routes
from ..host.pricing.heuristic import Duals
from ..host.route_buffer import drain
from ..host.worker import Worker
from .annealing import Annealer, Individual, cheapest
from .set_partitioning import Relaxation, RoutePool, recombine, relax

EPOCHS = 8
PRICING_SHARE, DIVING_SHARE, ANNEALING_SHARE, PARTITIONING_SHARE = 0.4, 0.3, 0.2, 0.1  # of an epoch
ROUNDS = 8  # of pricing, and of a dive, each with new duals
PRICING_TEMPERATURE, ANNEALING_TEMPERATURE = 0.1, 0.1  # in units of the problem's cost scale
START_ROUTES = 20  # pooled routes from which an iteration of pricing starts
MEAN_RANK_PER_CUSTOMER = 2  # times the customers left: the mean rank of those routes in the pool
POOL_SIZE = 30_000
FIXING_THRESHOLD = 0.8  # the value from which a dive fixes a route in any case


def generate_columns(annealer: Annealer, best: Individual, share: float) -> Individual:
    """Improve a plan by column generation within a share of the budget.

    Each epoch prices, dives, anneals the result, and solves set partitioning.
    """
    run, pool = annealer.run, annealer.pool
    share /= EPOCHS
    pool.size = POOL_SIZE
    generator = _ColumnGenerator(annealer)
    for _ in run.budget.phase(share * EPOCHS, stride=annealer.stride(share)):
        generator.admit(best)
        for _ in range(ROUNDS):
            generator.add_columns(pool, Routes.of(), share * PRICING_SHARE / ROUNDS)
        dived = Individual(generator.dive(share * DIVING_SHARE), np.inf, best.penalties)
        starts = [dived if thread % 2 == 0 else best for thread in range(run.threads)]
        starts += annealer.immigrants(best)
        annealed = annealer.anneal_each(starts, ANNEALING_TEMPERATURE, share * ANNEALING_SHARE)
        best = cheapest([best, *annealed])
        generator.admit(*annealed)
        if annealer.parameters.set_partitioning and (
            found := recombine(run.data, pool, best.cost, run.budget, share * PARTITIONING_SHARE)
        ):
            run.incumbent.offer(*found)
            best = Individual(*found, best.penalties)
        if run.has_converged:
            break
    return best


class _ColumnGenerator:
    """A column generator adds routes to the pool by heuristic pricing, and dives for plans."""

    def __init__(self, annealer: Annealer) -> None:
        self._run, self._workers, self._pool = annealer.run, annealer.workers, annealer.pool
        self._plans: dict[float, tuple[Routes, np.ndarray]] = {}
        self._is_compiled = False

    def admit(self, *individuals: Individual) -> None:
        """Add plans' routes to the pool, ahead of all others, which go by reduced cost."""
        data, worker = self._run.data, self._workers.worker
        for individual in individuals:
            worker.load(
                individual.routes, individual.routes.stops, data.counts, individual.penalties
            )
            worker.collect_routes()
            self._plans[individual.cost] = drain(worker.route_buffer)
        self._solve_relaxation(self._pool, Routes.of())
        self._pool.add([*self._plans.values()])

    def add_columns(self, pool: RoutePool, fixed: Routes, share: float) -> None:
        """Search for routes of low reduced cost that go with the fixed ones, and pool them."""
        run = self._run
        if run.budget.is_spent or not (relaxation := self._solve_relaxation(pool, fixed)):
            return
        duals = Duals(*relaxation[:2], PRICING_TEMPERATURE * run.data.cost_scale)
        mean_rank = MEAN_RANK_PER_CUSTOMER * (len(run.data.problem.customers) - len(fixed.stops))

        def search_from(worker: Worker, ranks: np.ndarray) -> None:
            first = pool.routes.take(np.arange(1))
            worker.load(first, first.stops, run.data.counts, run.data.penalty_range[1])
            worker.search_columns(duals, pool.routes.take(ranks % len(pool.columns)))

        def search_on_thread(worker: Worker, seed: int) -> tuple[Routes, np.ndarray]:
            rng = np.random.default_rng(seed)
            for _ in run.budget.phase(share):
                search_from(worker, rng.exponential(mean_rank, START_ROUTES).astype(int))
            return drain(worker.route_buffer)

        if not self._is_compiled:  # on this thread, so that the clock stops
            search_from(self._workers.worker, np.arange(0))
            self._is_compiled = True
        collected = self._workers.map(search_on_thread, run.rng.integers(2**63, size=run.threads))
        for each in {pool, self._pool}:
            each.add(collected)

    def dive(self, share: float) -> Routes:
        """Fix disjoint routes of the relaxation in rounds, and return them.

        A few customers may be left out.
        """
        pool = copy(self._pool)
        fixed = Routes.of()
        rng = self._run.rng
        for rounds in range(ROUNDS, 0, -1):
            if self._run.budget.is_spent or not (relaxation := self._solve_relaxation(pool, fixed)):
                break
            routes, values = relaxation.routes, relaxation.values
            wanted = len(fixed.sizes) + max(values.sum() / rounds, 1)
            for index in np.argsort(-values * rng.uniform(0.7, 1, len(values))):
                route = routes.take(np.array([index]))
                should_fix = len(fixed.sizes) + 0.5 < wanted or values[index] > FIXING_THRESHOLD
                if should_fix and self._is_compatible(route, fixed):
                    fixed = Routes.merge([fixed, route])
            pool.exclude(fixed.stops)
            self.add_columns(pool, fixed, share / ROUNDS)
        return fixed

    def _is_compatible(self, route: Routes, fixed: Routes) -> bool:
        """Return whether a route has a spare vehicle and shares no customer with the fixed ones."""
        spare = self._run.data.counts - fixed.used(len(self._run.data.counts))
        return spare[route.vehicle_types[0]] > 0 and not np.isin(route.stops, fixed.stops).any()

    def _solve_relaxation(self, pool: RoutePool, fixed: Routes) -> Relaxation | None:
        """Solve the relaxation, and sort the pool by reduced cost under its duals."""
        if not len(pool.columns):
            return None
        if relaxation := relax(self._run.data, pool, fixed):
            pool.rank(relaxation.customers, relaxation.vehicles)
        return relaxation
