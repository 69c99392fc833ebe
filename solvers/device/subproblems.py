"""One large plan on a CPU, as a population of its regions.

A step prices every position of a plan, so a region's steps are several times quicker than the whole
plan's. Each round cuts the plan anew, and anneals all regions side by side.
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

PATCH_SIZE, PATCH_ROUTES = 60, 4  # customers, and at least so many routes on average
SLACK = 1.3  # of a region's room over the mean


def count_subproblems(run: Run) -> int:
    """A multiple of the threads; 0 if the plan should stay whole."""
    data = run.data
    if run.population or not data.allows(fast_paths.DEVICE_SUBPROBLEMS):
        return 0
    count = min(len(data.problem.customers) // PATCH_SIZE, data.min_routes // PATCH_ROUTES)
    return count - count % run.threads if count > 1 else 0


class SubproblemPopulation:
    START_TEMPERATURE = 1.5  # in units of the cost scale

    def __init__(self, run: Run, model: Model) -> None:
        self._run, self._model, self.threads = run, model, run.threads
        self._count, self._penalties = count_subproblems(run), run.data.penalties.astype(np.float32)
        self._routes, self._width = run.initial, 0

    def initialise(self, pool: ThreadPoolExecutor, params: AnnealingParams) -> None:
        def build() -> None:
            self._routes = self._first_plan(params.sisr.blink_rate)
            self._run.incumbent.submit(self._routes.to_plan_routes())
            stops, routes = (int(SLACK * len(own) / self._count) for own in self._routes[:2])
            self._width = width_for(stops, routes + 1 + len(self._run.data.counts))
            self.advance(pool, params, 0)

        warm_up(self._run.budget, build)

    def advance(self, pool: ThreadPoolExecutor, params: AnnealingParams, steps: int) -> None:
        run, data = self._run, self._run.data
        if arrival := run.migration.take():
            self._routes = routes_of(data.problem, arrival)
        subproblems, rested = self._cut()
        if not subproblems:
            return
        batch = (subproblems * self._count)[: self._count]  # repeats keep the shape
        size, keys = self._count // self.threads, draw_keys(run.rng, self.threads)
        shares = [batch[first : first + size] for first in range(0, self._count, size)]
        parts = pool.map(partial(self._cool, params, steps), shares, keys)
        last, best = jax.tree.map(lambda *rows: np.concatenate(rows)[: len(subproblems)], *parts)
        # An overload that is handed on can leave a later region with more than its fleet holds.
        is_lapsed = last.scores.violations.any(axis=1) & np.isfinite(best.cost)
        onward = jax.tree.map(partial(np.where, is_lapsed[:, None]), best.plan, last.plans)
        self._routes = Routes.merge([*decode_all(data, onward), *rested])
        self._penalties = np.exp(np.log(last.penalties).mean(axis=0))
        cost = best.cost.sum(dtype=float)
        if np.isfinite(cost) and (rested or run.incumbent.is_beaten_by(cost)):
            routes = Routes.merge([*decode_all(data, best.plan), *rested])
            run.incumbent.submit(routes.to_plan_routes())

    def _first_plan(self, blink_rate: ArrayLike) -> Routes:
        run, missing = self._run, np.zeros(len(self._model.is_customer), np.int32)
        start, key = encode(run.data, [run.initial], encoded_fleet(run)), draw_keys(run.rng)
        chain = _chain(run.data, np.setdiff1d(run.data.problem.customers, run.initial.stops))
        missing[chain] = 1 + np.arange(len(chain))
        first = init_population(
            self._model, start, missing, self._penalties, key, blink_rate, size=1
        )
        return decode_all(run.data, first.plans)[0]

    def _cut(self) -> tuple[list[Subproblem], list[Routes]]:
        """The regions, and the routes of those that are too large for this round."""
        data, subproblems, rested = self._run.data, [], []
        for subproblem in decompose(
            self._routes, data.counts, self._count, data.distance, self._run.rng
        ):
            # Every vehicle takes room, so there is one spare of each type.
            fleet = np.minimum(subproblem.fleet, subproblem.routes.used(len(subproblem.fleet)) + 1)
            if len(subproblem.routes.stops) + 2 * fleet.sum() < self._width:
                subproblems.append(subproblem._replace(fleet=fleet))
            else:
                rested.append(subproblem.routes)
        return subproblems, rested

    def _cool(
        self, params: AnnealingParams, steps: int, subproblems: list[Subproblem], key: np.ndarray
    ) -> tuple[Population, Best]:
        routes, fleets, _ = zip(*subproblems, strict=True)
        plans = encode(self._run.data, routes, np.array(fleets), self._width)
        scores = fitness(self._model, plans, self._penalties)[1]
        start = Population._make([plans, scores, np.tile(self._penalties, (len(routes), 1)), None])
        return jax.device_get(anneal_subproblems(self._model, start, params, key, steps))


def _chain(data: ProblemData, customers: np.ndarray) -> list[int]:
    """From the remotest always on to the nearest. Inserted so, they give compact routes."""
    chain, gaps = [], -data.depot_distance[customers]
    while len(customers):
        chain.append(int(customers[nearest := gaps.argmin()]))
        customers = np.delete(customers, nearest)
        gaps = data.distances[chain[-1], customers]
    return chain
