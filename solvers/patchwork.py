"""One large plan on a CPU, as a population of its regions.

A step prices every position of a plan, so a region's steps are several times quicker than the whole
plan's. Each round cuts the plan anew, and anneals all regions side by side.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import jax
import numpy as np

from ..kernels.annealing import Climate, Population, Record, anneal_apart, populate
from ..kernels.fitness import fitness
from ..kernels.model import Model
from .archipelago import fleet_to_lay_out
from .device import draw_keys, pack, unpack_all, width_for
from .regions import Region, divide
from .rehearsal import rehearse
from .routes import Routes
from .run import Run
from .starts import routes_of
from .tables import Tables

PATCH_SIZE, PATCH_ROUTES = 60, 4  # customers, and at least so many routes on average
SLACK = 1.3  # of a region's room over the mean


def count_patches(run: Run) -> int:
    """A multiple of the threads; 0 if the plan should stay whole."""
    tables = run.tables
    if run.population or tables.manifest or tables.problem.stations:
        return 0
    count = min(len(tables.problem.customers) // PATCH_SIZE, tables.fewest_routes // PATCH_ROUTES)
    return count - count % run.threads if count > 1 else 0


class Patchwork:
    HOT = 1.5  # in units of the cost scale

    def __init__(self, run: Run, model: Model) -> None:
        self._run, self._model, self.threads = run, model, run.threads
        self._count, self._penalties = count_patches(run), run.tables.penalties.astype(np.float32)
        self._routes, self._width = run.initial, 0

    def settle(self, pool: ThreadPoolExecutor, climate: Climate) -> None:
        def build() -> None:
            self._routes = self._first_plan()
            self._run.incumbent.submit(self._routes.written_out())
            stops, routes = (int(SLACK * len(own) / self._count) for own in self._routes[:2])
            self._width = width_for(stops, routes + 1 + len(self._run.tables.counts))
            self.advance(pool, climate, 0)

        rehearse(self._run.budget, build)

    def advance(self, pool: ThreadPoolExecutor, climate: Climate, steps: int) -> None:
        run, tables = self._run, self._run.tables
        if arrival := run.exchange.take():
            self._routes = routes_of(tables.problem, arrival)
        regions, rested = self._cut()
        if not regions:
            return
        batch = (regions * self._count)[: self._count]  # repeats keep the shape
        size, keys = self._count // self.threads, draw_keys(run.rng, self.threads)
        shares = [batch[first : first + size] for first in range(0, self._count, size)]
        parts = pool.map(partial(self._cool, climate, steps), shares, keys)
        last, best = jax.tree.map(lambda *rows: np.concatenate(rows)[: len(regions)], *parts)
        # An overload that is handed on can leave a later region with more than its fleet holds.
        is_lapsed = last.scores.breaches.any(axis=1) & np.isfinite(best.cost)
        onward = jax.tree.map(partial(np.where, is_lapsed[:, None]), best.plan, last.plans)
        self._routes = Routes.merge([*unpack_all(tables, onward), *rested])
        self._penalties = np.exp(np.log(last.penalties).mean(axis=0))
        cost = best.cost.sum(dtype=float)
        if np.isfinite(cost) and (rested or run.incumbent.is_beaten_by(cost)):
            routes = Routes.merge([*unpack_all(tables, best.plan), *rested])
            run.incumbent.submit(routes.written_out())

    def _first_plan(self) -> Routes:
        run, missing = self._run, np.zeros(len(self._model.is_customer), np.int32)
        start, key = pack(run.tables, [run.initial], fleet_to_lay_out(run)), draw_keys(run.rng)
        chain = _chain(run.tables, np.setdiff1d(run.tables.problem.customers, run.initial.stops))
        missing[chain] = 1 + np.arange(len(chain))
        first = populate(self._model, start, missing, self._penalties, key, size=1)
        return unpack_all(run.tables, first.plans)[0]

    def _cut(self) -> tuple[list[Region], list[Routes]]:
        """The regions, and the routes of those that are too large for this round."""
        tables, regions, rested = self._run.tables, [], []
        for region in divide(
            self._routes, tables.counts, self._count, tables.distance, self._run.rng
        ):
            # Every vehicle takes room, so there is one spare of each type.
            fleet = np.minimum(region.fleet, region.routes.used(len(region.fleet)) + 1)
            if len(region.routes.stops) + 2 * fleet.sum() < self._width:
                regions.append(region._replace(fleet=fleet))
            else:
                rested.append(region.routes)
        return regions, rested

    def _cool(
        self, climate: Climate, steps: int, regions: list[Region], key: np.ndarray
    ) -> tuple[Population, Record]:
        routes, fleets, _ = zip(*regions, strict=True)
        plans = pack(self._run.tables, routes, np.array(fleets), self._width)
        scores = fitness(self._model, plans, self._penalties)[1]
        start = Population._make([plans, scores, np.tile(self._penalties, (len(routes), 1)), None])
        return jax.device_get(anneal_apart(self._model, start, climate, key, steps))


def _chain(tables: Tables, customers: np.ndarray) -> list[int]:
    """From the remotest always on to the nearest. Inserted so, they give compact routes."""
    chain, gaps = [], -tables.remoteness[customers]
    while len(customers):
        chain.append(int(customers[nearest := gaps.argmin()]))
        customers = np.delete(customers, nearest)
        gaps = tables.distances[chain[-1], customers]
    return chain
