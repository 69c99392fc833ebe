"""One large plan on a CPU, as a population of its regions.

A step prices every position of a plan, so a region's steps are several times quicker than the whole
plan's. Each round cuts the plan anew, and anneals all regions side by side.
"""

from concurrent.futures import ThreadPoolExecutor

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

REGION_SIZE, REGION_ROUTES = 60, 4  # customers, and at least so many routes on average
SLACK = 1.3  # of a region's room over the mean


def count_patches(run: Run) -> int:
    """A multiple of the threads; 0 if the plan should stay whole."""
    tables = run.tables
    if run.population or tables.manifest or tables.problem.stations:
        return 0
    count = min(len(tables.problem.customers) // REGION_SIZE, tables.fewest_routes // REGION_ROUTES)
    return count - count % run.threads if count > 1 else 0


class Patchwork:
    def __init__(self, run: Run, model: Model) -> None:
        self._run, self._model, self.threads = run, model, run.threads
        self._count, self._penalties = count_patches(run), run.tables.penalties.astype(np.float32)
        self._routes, self._width = run.initial, 0

    def settle(self, pool: ThreadPoolExecutor, climate: Climate) -> None:
        run, tables = self._run, self._run.tables

        def build() -> None:
            start, missing = (
                pack(tables, [run.initial], fleet_to_lay_out(run)),
                np.array(self._model.is_customer),
            )
            missing[run.initial.stops] = False
            first = populate(
                self._model, start, missing, self._penalties, draw_keys(run.rng), size=1
            )
            (self._routes,) = unpack_all(tables, first.plans)
            run.incumbent.submit(self._routes.written_out())
            stops, routes = (int(SLACK * len(own) / self._count) for own in self._routes[:2])
            self._width = width_for(stops, routes + 1 + len(tables.counts))
            self.advance(pool, climate, 0)

        rehearse(run.budget, build)

    def advance(self, pool: ThreadPoolExecutor, climate: Climate, steps: int) -> None:
        run, tables = self._run, self._run.tables
        if arrival := run.exchange.take():
            self._routes = routes_of(tables.problem, arrival)
        regions = [
            *map(
                _with_one_spare,
                divide(self._routes, tables.counts, self._count, tables.distance, run.rng),
            )
        ]
        fits = [len(routes.stops) + 2 * fleet.sum() < self._width for routes, fleet, _ in regions]
        if not (chosen := [region for region, is_in in zip(regions, fits, strict=True) if is_in]):
            return
        rested = [region.routes for region, is_in in zip(regions, fits, strict=True) if not is_in]
        batch = (chosen * self._count)[: self._count]  # repeats keep the shape

        def cool(regions: list[Region], key: np.ndarray) -> tuple[Population, Record]:
            routes, fleets, _ = zip(*regions, strict=True)
            plans = pack(tables, routes, np.array(fleets), self._width)
            scores = fitness(self._model, plans, self._penalties)[1]
            start = Population._make(
                [plans, scores, np.tile(self._penalties, (len(routes), 1)), None]
            )
            return jax.device_get(anneal_apart(self._model, start, climate, key, steps))

        size = self._count // self.threads
        shares = [batch[first : first + size] for first in range(0, self._count, size)]
        parts = pool.map(cool, shares, draw_keys(run.rng, self.threads))
        last, best = jax.tree.map(lambda *rows: np.concatenate(rows)[: len(chosen)], *parts)
        self._routes = Routes.merge([*unpack_all(tables, last.plans), *rested])
        self._penalties = np.exp(np.log(last.penalties).mean(axis=0))
        if np.isfinite(cost := best.cost.sum(dtype=float)) and (
            rested or run.incumbent.is_beaten_by(cost)
        ):
            run.incumbent.submit(
                Routes.merge([*unpack_all(tables, best.plan), *rested]).written_out()
            )


def _with_one_spare(region: Region) -> Region:
    """Of each type. Every vehicle takes room."""
    return region._replace(
        fleet=np.minimum(region.fleet, region.routes.used(len(region.fleet)) + 1)
    )
