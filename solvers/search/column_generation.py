"""Column generation as a heuristic, for problems whose routes are dear to verify.

The prices of set partitioning say which routes are worth packing, and the threads look for those.
A dive then fixes the relaxation's routes a few at a time, and looks for others that go with them.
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
EXPLORING, DIVING, COOLING, PARTITIONING = 0.4, 0.3, 0.2, 0.1  # shares of an epoch
ROUNDS = 8  # of exploring, and of a dive, each with new prices
TEMPERATURE, WARM = 0.1, 0.1  # in units of the problem's cost scale
SEEDS, PICKINESS = 20, 2  # routes for an iteration, from about so many for each customer
POOL_SIZE = 30_000
SURE = 0.8  # the value from which a dive fixes a route in any case


def generate_columns(annealer: Annealer, best: Individual, share: float) -> Individual:
    """Improve a plan within a share of the budget."""
    run, pool, share = annealer.run, annealer.pool, share / EPOCHS
    pool.size, prospector = POOL_SIZE, _Prospector(annealer)
    for _ in run.budget.phase(share * EPOCHS, stride=annealer.stride(share)):
        prospector.admit(best)
        for _ in range(ROUNDS):
            prospector.explore(pool, Routes.of(), share * EXPLORING / ROUNDS)
        dived = Individual(prospector.dive(share * DIVING), np.inf, best.penalties)
        starts = [dived if thread % 2 == 0 else best for thread in range(run.threads)]
        starts += annealer.immigrants(best)
        best = cheapest([best, *(cooled := annealer.anneal_each(starts, WARM, share * COOLING))])
        prospector.admit(*cooled)
        if annealer.parameters.set_partitioning and (
            found := recombine(run.data, pool, best.cost, run.budget, share * PARTITIONING)
        ):
            run.incumbent.offer(*found)
            best = Individual(*found, best.penalties)
        if run.has_converged:
            break
    return best


class _Prospector:
    def __init__(self, annealer: Annealer) -> None:
        self._run, self._workers, self._pool = annealer.run, annealer.workers, annealer.pool
        self._plans: dict[float, tuple[Routes, np.ndarray]] = {}
        self._is_compiled = False

    def admit(self, *members: Individual) -> None:
        """Rank the pool by its prices, but with the routes of the plans so far ahead of all."""
        data, worker = self._run.data, self._workers.worker
        for member in members:
            worker.load(member.routes, member.routes.stops, data.counts, member.penalties)
            worker.collect_routes()
            self._plans[member.cost] = drain(worker.route_buffer)
        self._appraise(self._pool, Routes.of())
        self._pool.add([*self._plans.values()])

    def explore(self, pool: RoutePool, fixed: Routes, share: float) -> None:
        """Add routes that would pay beside the fixed ones."""
        run = self._run
        if run.budget.is_spent or not (relaxation := self._appraise(pool, fixed)):
            return
        prices = Duals(*relaxation[:2], TEMPERATURE * run.data.cost_scale)
        spread = PICKINESS * (len(run.data.problem.customers) - len(fixed.stops))

        def walk(worker: Worker, ranks: np.ndarray) -> None:
            first = pool.routes.take(np.arange(1))
            worker.load(first, first.stops, run.data.counts, run.data.penalty_range[1])
            worker.search_columns(prices, pool.routes.take(ranks % len(pool.columns)))

        def roam(worker: Worker, seed: int) -> tuple[Routes, np.ndarray]:
            rng = np.random.default_rng(seed)
            for _ in run.budget.phase(share):
                walk(worker, rng.exponential(spread, SEEDS).astype(int))
            return drain(worker.route_buffer)

        if not self._is_compiled:  # on this thread, so that the clock stops
            walk(self._workers.worker, np.arange(0))
            self._is_compiled = True
        harvests = self._workers.map(roam, run.rng.integers(2**63, size=run.threads))
        for each in {pool, self._pool}:
            each.add(harvests)

    def dive(self, share: float) -> Routes:
        """Routes that share no customer. A few customers may be left out."""
        pool, fixed, rng = copy(self._pool), Routes.of(), self._run.rng
        for rounds in range(ROUNDS, 0, -1):
            if self._run.budget.is_spent or not (relaxation := self._appraise(pool, fixed)):
                break
            routes, values = relaxation.routes, relaxation.values
            wanted = len(fixed.sizes) + max(values.sum() / rounds, 1)
            for index in np.argsort(-values * rng.uniform(0.7, 1, len(values))):
                route = routes.take(np.array([index]))
                is_due = len(fixed.sizes) + 0.5 < wanted or values[index] > SURE
                if is_due and self._goes_with(route, fixed):
                    fixed = Routes.merge([fixed, route])
            pool.exclude(fixed.stops)
            self.explore(pool, fixed, share / ROUNDS)
        return fixed

    def _goes_with(self, route: Routes, fixed: Routes) -> bool:
        spare = self._run.data.counts - fixed.used(len(self._run.data.counts))
        return spare[route.vehicle_types[0]] > 0 and not np.isin(route.stops, fixed.stops).any()

    def _appraise(self, pool: RoutePool, fixed: Routes) -> Relaxation | None:
        if relaxation := len(pool.columns) and relax(self._run.data, pool, fixed):
            pool.rank(relaxation.customers, relaxation.vehicles)
        return relaxation or None
