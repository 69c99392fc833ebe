"""This module holds a population of plans on devices, and anneals it as an island model.

An accelerator takes large islands one after another, and a CPU takes small ones on all its cores.
Between rounds, tournaments spread good plans round a ring of the islands.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import cycle, islice
from typing import TypeVar

import jax
import numpy as np

from ....kernels.lns.annealing import Best
from ....kernels.lns.step import AnnealingParams, Population
from ....kernels.model import Model, lns_of
from ...core.parameters import DeviceAnnealingParameters
from ...core.routes import Routes
from ...core.run import Run
from ..devices import draw_keys, find_devices
from ..encoding import decode_all, encode
from . import memory
from .best_plan import BestPlan
from .model import (
    annealing_params,
    build_annealing_model,
    suits_serial_loop,
    useful_fleet,
    without_long_routes,
)
from .rounds import OneDevice, Shards, Threads

ACCELERATOR_ROWS = 2048  # plans or subproblems that each device anneals side by side
MAX_REPLICAS = 64
COSTLY_STEP = 20  # plain steps that one with packing or charging counts as
CONSTRUCTION_SHARE = 0.2  # of the time, at most
_NO_KEY = np.zeros(2, np.uint32)

Result = TypeVar("Result")


class DevicePopulation:
    """A device population anneals its plans in rounds, and submits the best to the incumbent.

    On a CPU, it runs on `run.threads` threads of `pool`.

    Attributes
    ----------
    best
        The best feasible plan that its own rounds have met.
    fleet
        How many vehicles of each type a plan has room for.
    has_costly_steps
        Whether a step packs or charges.
    """

    def __init__(self, run: Run, parameters: DeviceAnnealingParameters, pool: Executor) -> None:
        self._run, self._parameters, self._pool = run, parameters, pool
        self._devices = devices = find_devices(run.device)
        self._is_one_cpu = len(devices) == 1 and devices[0].platform == "cpu"
        self._threads = run.threads if self._is_one_cpu else 1
        self.fleet = np.maximum(useful_fleet(run.data), run.initial.used(len(run.data.counts)))
        model = build_annealing_model(run.data, devices[0], parameters, self.fleet)
        self.has_costly_steps = model.cargo is not None or model.stations is not None
        self._total, self._rounds = self._choose_rounds(model)
        lns = lns_of(model)
        memory.check_room(model, lns.positions, self._total, devices)
        island_positions = (
            memory.CPU_ISLAND if devices[0].platform == "cpu" else memory.ACCELERATOR_ISLAND
        )
        self._lay_out(max(1, island_positions // (lns.positions * self._rounds.replicas)))
        self._islands: list[Population] = []
        self._immigrants: Population | None = None
        self.best = BestPlan(run, self._rounds.model)

    @property
    def is_decomposed(self) -> bool:
        """Return whether each plan is annealed as several subproblems."""
        return lns_of(self._rounds.model).subproblems > 1

    def warm_up(self) -> None:
        """Compile every kernel, for islands small enough that a round fits the memory."""
        params, shards = self._params_at(0), len(self._devices)
        while True:
            island = self._populate([Routes.of()] * self._size, self.fleet, _NO_KEY)
            needed, size = self._rounds.working_bytes(island, params), self._size // shards
            if (fitting := memory.shrunk(size, needed, self._devices, self._threads)) == size:
                self._rounds.run(island, island, params, _NO_KEY, 0)
                return
            self._lay_out(fitting)

    def start(self, starts: Sequence[Routes], fleet: np.ndarray | None = None) -> None:
        """Replace the plans with completions of `starts`, within `fleet` if that is given.

        If time runs short, the remaining islands start as copies.
        """
        budget, fleet = self._run.budget, self.fleet if fleet is None else fleet
        building = budget.part(CONSTRUCTION_SHARE * (budget.seconds - budget.elapsed))

        def build(index: int, key: np.ndarray) -> Population | None:
            if index and building.is_spent:
                return None
            members = range(index * self._size, (index + 1) * self._size)
            return self._populate([starts[member % len(starts)] for member in members], fleet, key)

        built = [*filter(None, self._map(build))]
        self._islands = [*islice(cycle(built), self._count)]

    def can_hold(self, routes: Routes) -> bool:
        """Return whether a plan has room for the vehicles of some routes."""
        return bool((routes.used(len(self.fleet)) <= self.fleet).all())

    def admit(self, routes: Routes) -> None:
        """Let a plan from outside compete for the first island, or take it over if that is tiny."""
        if not self.can_hold(routes):
            return
        copies = self._populate([routes] * self._size, self.fleet, _NO_KEY)
        if self._size == 1:
            self._islands[0] = copies
        self._immigrants = copies

    def advance(self, temperature: float, steps: int) -> None:
        """Anneal every island for a round, at a `temperature` in cost scales."""
        run, islands = self._run, self._islands
        params = self._params_at(temperature)
        rivals, self._immigrants = [self._immigrants or islands[-1], *islands[:-1]], None

        def anneal(index: int, key: np.ndarray) -> tuple[Population, Best | None]:
            if index and run.budget.is_spent:
                return islands[index], None
            return self._rounds.run(islands[index], rivals[index], params, key, steps)

        results = self._map(anneal)
        self._islands = [island for island, _ in results]
        self.best.offer(min((best for _, best in results if best), key=lambda own: float(own.cost)))

    def plans(self) -> list[Routes]:
        """Return the current plans, which may be infeasible."""
        return [own for island in self._islands for own in decode_all(self._run.data, island.plans)]

    def _params_at(self, temperature: float) -> AnnealingParams:
        """Return the kernels' parameters at a `temperature` in cost scales."""
        is_serial = self._is_one_cpu and suits_serial_loop(self._rounds.model)
        return replace(annealing_params(self._parameters, temperature), is_serial=is_serial)

    def _choose_rounds(self, model: Model) -> tuple[int, OneDevice]:
        """Choose the number of plans, and how their rounds run."""
        wanted, devices, lns = self._run.population, self._devices, lns_of(model)
        parameters, threads = self._parameters, self._threads
        if self._is_one_cpu:  # there, more steps for a few plans beat fewer steps for many
            replicas = parameters.replicas or 1
            if lns.subproblems < max(threads, 2) or (wanted or 1) > 1:
                return wanted or threads, OneDevice(model, replicas, None)
            lns = replace(lns, subproblems=lns.subproblems - lns.subproblems % threads)
            return 1, Threads(replace(model, lns=lns), replicas, self._pool, threads)
        steps = math.ceil(parameters.steps / (COSTLY_STEP if self.has_costly_steps else 1))
        rows = 1 if devices[0].platform == "cpu" else ACCELERATOR_ROWS
        plans = math.ceil(rows / max(lns.subproblems, 1))
        # Selection among whole plans gains little once each is the sum of many subproblems.
        deep = min(plans, MAX_REPLICAS) if lns.subproblems > 1 and not wanted else 1
        replicas = parameters.replicas or deep
        total = wanted or math.ceil(plans / replicas) * len(devices)
        if len(devices) > 1:
            return total, Shards(model, replicas, steps, devices)
        return total, OneDevice(model, replicas, steps)

    def _lay_out(self, largest: int) -> None:
        """Choose the number and size of the islands, with at most `largest` plans on a device."""
        shards = len(self._devices)
        self._count, size = memory.lay_out(self._total, largest, self._threads, shards)
        self._size = size * shards

    def _map(self, task: Callable[[int, np.ndarray], Result]) -> list[Result]:
        """Call `task` with the index of each island and a new key."""
        each = self._pool.map if self._count > 1 and self._threads > 1 else map
        return list(each(task, range(self._count), draw_keys(self._run.rng, self._count)))

    def _populate(self, starts: Sequence[Routes], fleet: np.ndarray, key: np.ndarray) -> Population:
        """Build an island by inserting the customers that each start lacks."""
        distinct = {id(routes): routes for routes in starts}
        numbers = {identity: number for number, identity in enumerate(distinct)}
        model = self._rounds.model
        usable = [without_long_routes(model, routes) for routes in distinct.values()]
        plans = encode(self._run.data, usable, fleet, lns_of(model).positions)
        rows = [numbers[id(routes)] for routes in starts]
        seeds = np.random.default_rng(key).integers(2**32, size=len(rows), dtype=np.uint32)
        plans, blink_rate = jax.tree.map(lambda own: own[rows], plans), self._parameters.blink_rate
        return jax.block_until_ready(self._rounds.populate(plans, seeds, np.float32(blink_rate)))
