"""This module anneals a population of whole plans on devices, as an island model.

An accelerator takes large islands one after another, and a CPU takes small ones on all its cores.
With several devices, each island has a shard on each. Between rounds, tournaments spread good plans
round a ring.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import cycle, islice, repeat
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding

from ...instances.plan import Route
from ...kernels.lns.annealing import (
    AnnealingParams,
    Best,
    Population,
    anneal,
    init_population,
    select,
)
from ...kernels.lns.sharding import AXIS, WHOLE, anneal_shards, init_shards
from ...kernels.model import Model
from ..core import fast_paths
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..core.warm_start import routes_of
from . import memory
from .charging import expand_stations
from .transfer import decode, decode_all, draw_keys, encode, width_for
from .warmup import warm_up

ACCELERATOR_POPULATION = 1024  # on each device
CONSTRUCTION_SHARE = 0.2  # of the time, at most
_NO_KEY = np.zeros(2, np.uint32)


class IslandPopulation:
    """An island population holds whole plans on devices, and anneals them in rounds."""

    START_TEMPERATURE = 0.5  # in units of the cost scale

    def __init__(
        self, run: Run, model: Model, devices: list[jax.Device], blink_rate: float
    ) -> None:
        self._blink_rate = np.float32(blink_rate)
        self._run = run
        self._devices = devices
        self._fleet = encoded_fleet(run)
        self._mesh = Mesh(np.array(devices), (AXIS,)) if len(devices) > 1 else None
        self._model = model
        if self._mesh:
            self._model = jax.device_put(model, NamedSharding(self._mesh, WHOLE))
        is_cpu = devices[0].platform == "cpu"
        self.threads = run.threads if is_cpu and not self._mesh else 1
        # On a CPU, more steps for a few plans beat fewer steps for many.
        usual = self.threads if is_cpu else ACCELERATOR_POPULATION
        self._total = run.population or usual * len(devices)
        width = width_for(len(run.data.problem.customers), int(self._fleet.sum()))
        memory.check_room(model, width, self._total, devices)
        self._lay_out(max(1, (memory.CPU_ISLAND if is_cpu else memory.ACCELERATOR_ISLAND) // width))
        self._islands: list[Population] = []
        run.migration.list_population = self._list_population

    def initialise(self, pool: ThreadPoolExecutor, params: AnnealingParams) -> None:
        """Build the first plans. If time runs short, the remaining islands start as copies."""
        run = self._run
        warm_up(run.budget, partial(self._warm_up, params))
        starts = [own for own in run.resumed if self._has_vehicles_for(own)] or [run.initial]
        building = run.budget.part(CONSTRUCTION_SHARE * (run.budget.seconds - run.budget.elapsed))

        def build(key: np.ndarray, index: int) -> Population | None:
            if index and building.is_spent:
                return None
            members = range(index * self._size, (index + 1) * self._size)
            return self._populate([starts[member % len(starts)] for member in members], key)

        built = [*filter(None, pool.map(build, self._keys(), range(self._count)))]
        self._islands = [*islice(cycle(built), self._count)]
        self.advance(pool, params, 0)

    def advance(self, pool: ThreadPoolExecutor, params: AnnealingParams, steps: int) -> None:
        """Anneal every island for a round of `steps`, and submit any new best plan.

        A plan from outside migrates to the first island.
        """
        run, islands = self._run, self._islands
        neighbours = [self._immigrants() or islands[-1], *islands[:-1]]

        def anneal_island(
            index: int, key: np.ndarray, steps: int
        ) -> tuple[Population, Best | None]:
            if index and run.budget.is_spent:
                return islands[index], None
            return self._round(islands[index], neighbours[index], params, key, steps)

        annealed = []
        for island, best in pool.map(
            anneal_island, range(len(islands)), self._keys(), repeat(steps)
        ):
            annealed.append(island)
            if best and run.incumbent.is_beaten_by(float(best.cost)):
                run.incumbent.submit(to_plan_routes(run.data, self._model, best))
        self._islands = annealed

    def _lay_out(self, largest: int) -> None:
        """Choose the number and size of the islands, with at most `largest` plans on a device."""
        shards = len(self._devices)
        self._count, size = memory.lay_out(self._total, largest, self.threads, shards)
        self._size = size * shards

    def _warm_up(self, params: AnnealingParams) -> None:
        """Compile every kernel, for islands small enough that a round fits the memory."""
        while True:
            island = self._populate([Routes.of()] * self._size, _NO_KEY, is_idle=True)
            size = self._size // len(self._devices)
            kernel, arguments, options = self._round_call(island, island, params, _NO_KEY, 0)
            usage = kernel.lower(*arguments, **options).compile().memory_analysis()
            needed = usage.temp_size_in_bytes + usage.output_size_in_bytes if usage else 0
            if (fitting := memory.shrunk(size, needed, self._devices, self.threads)) == size:
                self._round(island, island, params, _NO_KEY, 0)
                return
            self._lay_out(fitting)

    def _populate(
        self, starts: Sequence[Routes], key: np.ndarray, is_idle: bool = False
    ) -> Population:
        """Build an island by inserting each start's missing customers, or none if `is_idle`."""
        data = self._run.data
        distinct = {id(routes): routes for routes in starts}
        numbers = {key: number for number, key in enumerate(distinct)}
        plans = encode(data, [*distinct.values()], self._fleet)
        missing = np.tile(np.array(self._model.is_customer) & (not is_idle), (len(distinct), 1))
        np.put_along_axis(missing, np.asarray(plans.stops), False, axis=1)
        rows = [numbers[id(routes)] for routes in starts]
        plans, missing = jax.tree.map(lambda table: table[rows], (plans, missing))
        penalties = data.penalties.astype(np.float32)
        arguments = self._model, plans, missing, penalties, key, self._blink_rate
        if self._mesh:
            return jax.block_until_ready(init_shards(*arguments, mesh=self._mesh))
        return jax.block_until_ready(init_population(*arguments, size=len(starts)))

    def _round(self, *arguments: Any) -> tuple[Population, Best]:
        """Run the kernel for a round, and wait for its result."""
        kernel, arguments, options = self._round_call(*arguments)
        return jax.block_until_ready(kernel(*arguments, **options))

    def _round_call(
        self,
        island: Population,
        neighbours: Population,
        params: AnnealingParams,
        key: np.ndarray,
        steps: int,
    ) -> tuple[Any, tuple, dict[str, Any]]:
        """Return the kernel for a round, with its positional and keyword arguments."""
        rest = params, key, steps
        if self._mesh:
            return anneal_shards, (self._model, island, neighbours, *rest), {"mesh": self._mesh}
        return anneal, (self._model, select(island, neighbours, key[::-1]), *rest), {}

    def _immigrants(self) -> Population | None:
        """Return an island of copies of any plan from outside that fits the encoded fleet."""
        if (arrival := self._run.migration.take()) is None:
            return None
        routes = routes_of(self._run.data.problem, arrival)
        if not self._has_vehicles_for(routes):
            return None
        return self._populate([routes] * self._size, _NO_KEY)

    def _has_vehicles_for(self, routes: Routes) -> bool:
        return bool((routes.used(len(self._fleet)) <= self._fleet).all())

    def _list_population(self) -> list[Routes]:
        return [own for island in self._islands for own in decode_all(self._run.data, island.plans)]

    def _keys(self) -> np.ndarray:
        """Draw a random key for each island."""
        return draw_keys(self._run.rng, self._count)


def to_plan_routes(data: ProblemData, model: Model, best: Best) -> list[Route]:
    """Convert a best plan to the routes that the checker takes, with stations and items."""
    routes = decode(data, expand_stations(model, best.plan)).to_plan_routes()
    if not (item_data := data.item_data):
        return routes
    layout = np.asarray(best.layout)
    return [replace(route, items=item_data.placements(route.locations, layout)) for route in routes]


def encoded_fleet(run: Run) -> np.ndarray:
    """Return how many vehicles of each type an encoded plan has positions for.

    Each takes room, so those that cannot help are left out.
    """
    data, problem = run.data, run.data.problem
    if not (data.allows(fast_paths.MERGEABLE) and data.is_metric):
        return data.counts
    # Two routes that are half empty could be driven as one, for no more.
    load = problem.demands.sum() + problem.pickups.sum()
    enough = 2 * load / np.maximum(data.fleet("capacity"), 1e-18) + 2
    wanted = np.minimum(data.counts, enough).astype(int)
    return np.maximum(wanted, run.initial.used(len(wanted)))
