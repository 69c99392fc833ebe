"""The `population` method: every plan is ruined, recreated and annealed on the device.

The population is split into islands. An accelerator takes large ones in turn, and a CPU takes
small ones on all its cores. Between rounds, tournaments spread good plans round a ring of islands.
The host only keeps the clock and checks each round's best plan.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import repeat

import jax
import numpy as np

from ..instances.errors import InputError
from ..instances.plan import Route
from ..instances.traits import is_electric, label
from ..kernels.annealing import Climate, Population, Record, anneal, populate, select
from ..kernels.model import Model
from .device import build_cargo, build_model, draw_keys, find_device, pack, unpack
from .device_charging import spell_out, with_charging
from .rehearsal import rehearse
from .run import Run
from .tables import Tables

HOT, COLD = 0.5, 0.02  # temperatures, in units of the problem's cost scale
STEPS = 100  # in a round, unless the clock sets its length
ROUNDS, LONGEST_ROUND = 100, 0.2  # in a run that is limited by time; seconds

# Positions in an island: what stays in a CPU's cache, and a guess at what fills an accelerator.
CPU_ISLAND, ACCELERATOR_ISLAND = 2**12, 2**22
ACCELERATOR_POPULATION = 1024


def search(run: Run) -> None:
    archipelago, budget = _Archipelago(run), run.budget
    with ThreadPoolExecutor(archipelago.threads) as pool:
        archipelago.settle(pool)
        budget.begin()
        is_paced = math.isinf(budget.iterations)
        steps = 1 if is_paced else STEPS
        for progress in budget.stint(1, is_last=True):
            start = budget.elapsed
            archipelago.advance(pool, HOT * (COLD / HOT) ** progress, steps)
            if is_paced:
                target = min(budget.search_seconds / ROUNDS, LONGEST_ROUND)
                steps = math.ceil(steps * min(target / max(budget.elapsed - start, 1e-6), 4))


class _Archipelago:
    """Islands of equal size, so that they share compiled code."""

    def __init__(self, run: Run) -> None:
        self.run, tables, self.device = run, run.tables, find_device(run.device)
        model = with_charging(build_model(tables, self.device), tables, self.device)
        self.model = replace(model, cargo=build_cargo(tables, self.device))
        _check_loads(tables, self.model)
        self.start = jax.tree.map(lambda rows: rows[0], pack(tables, [run.initial], _fleet(run)))
        is_cpu = self.device.platform == "cpu"
        self.threads = run.threads if is_cpu else 1
        # On a CPU, more steps for a few plans beat fewer steps for many.
        total = run.population or (self.threads if is_cpu else ACCELERATOR_POPULATION)
        room = max(1, (CPU_ISLAND if is_cpu else ACCELERATOR_ISLAND) // len(self.start.stops))
        self.size = math.ceil(total / max(self.threads, math.ceil(total / room)))
        self.count = math.ceil(total / self.size)
        self.islands: list[Population] = []

    def settle(self, pool: ThreadPoolExecutor) -> None:
        """Build the first plans, or as many islands of them as time allows."""
        tables, missing = self.run.tables, np.array(self.model.is_customer)
        missing[self.run.initial.stops] = False
        penalties = tables.penalties.astype(np.float32)

        def build(key: np.ndarray, index: int) -> Population | None:
            if index and self.run.budget.is_spent:
                return None
            island = populate(self.model, self.start, missing, penalties, key, size=self.size)
            return jax.block_until_ready(island)

        def idle() -> None:
            """Compile every kernel, by giving each nothing to do."""
            key, nobody = np.zeros(2, np.uint32), np.zeros_like(missing)
            island = populate(self.model, self.start, nobody, penalties, key, size=self.size)
            anneal(self.model, select(island, island, key), self._climate(HOT), key, 0)

        rehearse(self.run.budget, idle)
        self.islands = [*filter(None, pool.map(build, self._keys(), range(self.count)))]
        self.advance(pool, HOT, 0)

    def advance(self, pool: ThreadPoolExecutor, heat: float, steps: int) -> None:
        """One round for every island."""
        run, climate = self.run, self._climate(heat)

        def cool(index: int, key: np.ndarray, steps: int) -> tuple[Population, Record | None]:
            if index and run.budget.is_spent:
                return self.islands[index], None
            island = select(self.islands[index], self.islands[index - 1], key[::-1])
            return jax.block_until_ready(anneal(self.model, island, climate, key, steps))

        islands = []
        for island, record in pool.map(cool, range(len(self.islands)), self._keys(), repeat(steps)):
            islands.append(island)
            if record and run.incumbent.is_beaten_by(float(record.cost)):
                run.incumbent.submit(written_out(run.tables, self.model, record))
        self.islands = islands

    def _climate(self, heat: float) -> Climate:
        lowest, highest = np.array(self.run.tables.penalty_range, np.float32)
        return Climate(np.float32(heat * self.run.tables.cost_scale), lowest, highest)

    def _keys(self) -> np.ndarray:
        return draw_keys(self.run.rng, self.count)


def written_out(tables: Tables, model: Model, record: Record) -> list[Route]:
    """A record's routes as the checker takes them, with their stations and their items."""
    routes = unpack(tables, spell_out(model, record.plan)).written_out()
    if not (manifest := tables.manifest):
        return routes
    layout = np.asarray(record.layout)
    return [replace(route, items=manifest.placements(route.locations, layout)) for route in routes]


def _check_loads(tables: Tables, model: Model) -> None:
    if not (tables.manifest and model.cargo):
        return
    counts, most = np.diff(tables.manifest.firsts), model.cargo.load_size
    if counts.max() > most:
        whose = f"{label(tables.problem, int(counts.argmax()))} has {counts.max()} items"
        raise InputError(f"{whose}, and method population packs at most {most}; use another method")


def _fleet(run: Run) -> np.ndarray:
    """Vehicles of each type to lay out. Each takes room, so those that cannot help are left out."""
    tables, problem = run.tables, run.tables.problem
    is_limited = tables.is_timed or np.isfinite(tables.fleet("max_distance")).any()
    is_limited |= is_electric(problem) or bool(tables.extra_dimensions)
    if is_limited or problem.exact_fleet or problem.backhauls or not tables.is_metric:
        return tables.counts
    if tables.manifest:  # two loads may not share a hold, however little of it they fill
        return tables.counts
    # Two routes that are half empty could be driven as one, for no more.
    load = problem.demands.sum() + problem.pickups.sum()
    enough = 2 * load / np.maximum(tables.fleet("capacity"), 1e-18) + 2
    wanted = np.minimum(tables.counts, enough).astype(int)
    return np.maximum(wanted, run.initial.used(len(wanted)))
