"""This module anneals one large plan on a CPU, as a population of its subproblems.

A step evaluates every position of a plan, so a subproblem's steps are several times quicker than
the whole plan's. Each round decomposes the plan anew, and anneals all subproblems in parallel.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import jax
import numpy as np
from jax.typing import ArrayLike

from ...kernels.fitness import fitness
from ...kernels.lns.annealing import (
    AnnealingParams,
    Best,
    Population,
    anneal_subproblems,
    init_population,
)
from ...kernels.model import Model
from ..core import fast_paths
from ..core.decomposition import Subproblem, decompose
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..core.warm_start import routes_of
from .islands import encoded_fleet
from .transfer import decode_all, draw_keys, encode, width_for
from .warmup import warm_up

SUBPROBLEM_SIZE = 60  # customers
MIN_ROUTES = 4  # in a subproblem, on average
SLACK = 1.3  # a subproblem's positions, as a multiple of the mean


def count_subproblems(run: Run) -> int:
    """Choose a number of subproblems that is a multiple of the threads, or 0 not to decompose."""
    data = run.data
    if run.population or not data.allows(fast_paths.DEVICE_SUBPROBLEMS):
        return 0
    count = min(len(data.problem.customers) // SUBPROBLEM_SIZE, data.min_routes // MIN_ROUTES)
    return count - count % run.threads if count > 1 else 0


class SubproblemPopulation:
    """A subproblem population holds one plan, and anneals its subproblems in rounds."""

    START_TEMPERATURE = 1.5  # in units of the cost scale

    def __init__(self, run: Run, model: Model) -> None:
        self._run, self._model, self.threads = run, model, run.threads
        self._count = count_subproblems(run)
        self._penalties = run.data.penalties.astype(np.float32)
        self._routes = run.initial
        self._width = 0

    def initialise(self, pool: ThreadPoolExecutor, params: AnnealingParams) -> None:
        """Build the first plan, size the subproblems from it, and compile the kernels."""

        def build() -> None:
            self._routes = self._first_plan(params.sisr.blink_rate)
            self._run.incumbent.submit(self._routes.to_plan_routes())
            stops, routes = (int(SLACK * len(own) / self._count) for own in self._routes[:2])
            self._width = width_for(stops, routes + 1 + len(self._run.data.counts))
            self.advance(pool, params, 0)

        warm_up(self._run.budget, build)

    def advance(self, pool: ThreadPoolExecutor, params: AnnealingParams, steps: int) -> None:
        """Decompose the plan, anneal each part for `steps`, and submit any new best plan."""
        run, data = self._run, self._run.data
        if arrival := run.migration.take():
            self._routes = routes_of(data.problem, arrival)
        subproblems, oversized = self._decompose()
        if not subproblems:
            return
        batch = (subproblems * self._count)[: self._count]  # repeats keep the shape
        size = self._count // self.threads
        keys = draw_keys(run.rng, self.threads)
        shares = [batch[first : first + size] for first in range(0, self._count, size)]
        parts = pool.map(partial(self._anneal, params, steps), shares, keys)
        last, best = jax.tree.map(lambda *rows: np.concatenate(rows)[: len(subproblems)], *parts)
        # An overload that is handed on can leave a later subproblem with too few vehicles.
        reverts_to_best = last.scores.violations.any(axis=1) & np.isfinite(best.cost)
        carried = jax.tree.map(partial(np.where, reverts_to_best[:, None]), best.plan, last.plans)
        self._routes = Routes.merge([*decode_all(data, carried), *oversized])
        self._penalties = np.exp(np.log(last.penalties).mean(axis=0))
        cost = best.cost.sum(dtype=float)
        if np.isfinite(cost) and (oversized or run.incumbent.is_beaten_by(cost)):
            routes = Routes.merge([*decode_all(data, best.plan), *oversized])
            run.incumbent.submit(routes.to_plan_routes())

    def _first_plan(self, blink_rate: ArrayLike) -> Routes:
        """Complete the initial routes by inserting the customers that they leave out."""
        run = self._run
        missing = np.zeros(len(self._model.is_customer), np.int32)
        start = encode(run.data, [run.initial], encoded_fleet(run))
        key = draw_keys(run.rng)
        chain = _nearest_neighbour_order(
            run.data, np.setdiff1d(run.data.problem.customers, run.initial.stops)
        )
        missing[chain] = 1 + np.arange(len(chain))
        first = init_population(
            self._model, start, missing, self._penalties, key, blink_rate, size=1
        )
        return decode_all(run.data, first.plans)[0]

    def _decompose(self) -> tuple[list[Subproblem], list[Routes]]:
        """Return the subproblems, and the routes of those that are too large for this round."""
        data = self._run.data
        subproblems, oversized = [], []
        for subproblem in decompose(
            self._routes, data.counts, self._count, data.distance, self._run.rng
        ):
            # Every vehicle takes room, so there is one spare of each type.
            fleet = np.minimum(subproblem.fleet, subproblem.routes.used(len(subproblem.fleet)) + 1)
            if len(subproblem.routes.stops) + 2 * fleet.sum() < self._width:
                subproblems.append(subproblem._replace(fleet=fleet))
            else:
                oversized.append(subproblem.routes)
        return subproblems, oversized

    def _anneal(
        self, params: AnnealingParams, steps: int, subproblems: list[Subproblem], key: np.ndarray
    ) -> tuple[Population, Best]:
        """Anneal a batch of subproblems, and return the last and the best plan of each."""
        routes, fleets, _ = zip(*subproblems, strict=True)
        plans = encode(self._run.data, routes, np.array(fleets), self._width)
        scores = fitness(self._model, plans, self._penalties)[1]
        start = Population._make([plans, scores, np.tile(self._penalties, (len(routes), 1)), None])
        return jax.device_get(anneal_subproblems(self._model, start, params, key, steps))


def _nearest_neighbour_order(data: ProblemData, customers: np.ndarray) -> list[int]:
    """Order customers from the remotest on to the nearest each time, for compact first routes."""
    chain, gaps = [], -data.depot_distance[customers]
    while len(customers):
        chain.append(int(customers[nearest := gaps.argmin()]))
        customers = np.delete(customers, nearest)
        gaps = data.distances[chain[-1], customers]
    return chain
