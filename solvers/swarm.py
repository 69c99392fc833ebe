"""Ants or water drops that build plans on the device."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Protocol, TypeVar

import jax
import numpy as np

from ..kernels.colony import CANDIDATES, Assignment, Habit, Terrain, construct
from ..kernels.fitness import fitness
from ..kernels.model import FLEET, Model
from ..kernels.plans import Plan
from ..kernels.ruin import NOBODY
from .assignment import Allotment
from .device import build_model, draw_keys, find_device, most_arcs, unpack_all
from .rehearsal import rehearse
from .routes import Routes
from .run import Run

LEAST_GAIN = 0.1  # in units of the problem's cost scale
LONGEST_OUTING = 0.05  # of a time limit. Troops that have not left by then stay in.
# Insertions that one call may price: a fraction of a second on a CPU, and a guess for the others.
CPU_WORK, ACCELERATOR_WORK = 2**24, 2**32

Result = TypeVar("Result")


class Method(Protocol):
    stale: int  # iterations without a better plan

    def advance(self) -> None: ...

    def start_afresh(self) -> None: ...


def persevere(run: Run, method: Method, patience: int) -> None:
    """Spend the budget on a swarm's method, which starts afresh whenever it is stuck."""
    run.budget.begin()
    for _ in run.budget.stint(1, is_last=True):
        method.advance()
        if run.has_converged:
            break
        if method.stale >= patience:
            method.start_afresh()


class Swarm(ABC):
    """A large swarm goes out in troops of equal size, so that the clock can stop it.

    It keeps a level for each arc, of pheromone or of soil, which starts at 1.
    """

    def __init__(self, run: Run, habit: Habit, size: int, kept: int) -> None:
        self._run, tables, self._device = run, run.tables, find_device(run.device)
        self._model = replace(build_model(tables, self._device), stations=None)  # the host's job
        self._habit, self._kept, self._most_stops = habit, kept, most_arcs(tables) - 1
        locations = len(self._model.is_customer)
        work = CPU_WORK if self._device.platform == "cpu" else ACCELERATOR_WORK
        room = max(1, work // (locations * (locations + CANDIDATES * self._most_stops)))
        self._troops = math.ceil(size / room)
        self._troop = math.ceil(size / self._troops)
        self.forget()

    def forget(self) -> None:
        self._levels = jax.device_put(np.ones(self._model.distances.shape, "f4"), self._device)

    def rehearse_during(self, task: Callable[[], Result]) -> Result:
        """Compile every kernel during a task, and stop the clock for what is left after it."""
        results: list[Result] = []
        rehearse(self._run.budget, self._rehearse, lambda: results.append(task()))
        return results[0]

    def forage(self, allotments: Sequence[Allotment]) -> list[Routes]:
        """The members share out the allotments. Only the cheapest plans return, in that order."""
        best: list[tuple[float, Routes]] = []
        budget = self._run.budget
        deadline = budget.elapsed + LONGEST_OUTING * budget.search_seconds
        for troop, key in enumerate(draw_keys(self._run.rng, self._troops)):
            if troop and (budget.is_spent or budget.elapsed > deadline):
                break
            members = range(troop * self._troop, (troop + 1) * self._troop)
            plans = self._send([allotments[member % len(allotments)] for member in members], key)
            prices = self._appraise(plans)
            kept = prices.argsort(kind="stable")[: self._kept]
            plans = jax.tree.map(itemgetter(kept), jax.device_get(plans))
            best += zip(prices[kept], unpack_all(self._run.tables, plans), strict=True)
            best = sorted(best, key=lambda pair: pair[0])[: self._kept]
        return [routes for _, routes in best]

    @abstractmethod
    def _view(self) -> tuple[Model, jax.Array]:
        """The problem as the members are to see it, and how much each arc attracts them."""

    @abstractmethod
    def _wear(self, plans: Plan) -> None:
        """The local update, after a troop's outing."""

    def _rehearse(self) -> None:
        """Give each kernel nothing to do."""
        idle = Allotment(np.array(NOBODY), self._run.tables.counts)
        self._appraise(self._send([idle] * self._troop, np.zeros(2, np.uint32)))

    def _send(self, allotments: list[Allotment], key: np.ndarray) -> Plan:
        tables, (model, attraction) = self._run.tables, self._view()
        homes = np.full((len(allotments), len(attraction)), NOBODY, np.int32)
        homes[:, tables.problem.customers] = np.vstack([own.homes for own in allotments])
        assignments = Assignment._make([homes, np.array([own.fleet for own in allotments], "i4")])
        # At the highest penalties, a member all but keeps to the rules.
        penalties, least_gain = tables.penalty_range[1], LEAST_GAIN * tables.cost_scale
        terrain = Terrain._make([attraction, penalties.astype("f4"), np.float32(least_gain)])
        plans = construct(
            model, terrain, assignments, key, most_stops=self._most_stops, habit=self._habit
        )
        self._wear(plans)
        return plans

    def _appraise(self, plans: Plan) -> np.ndarray:
        """Penalised costs, with a vehicle's penalty for each customer left out."""
        if self._troops * self._troop <= self._kept:  # which spares compiling the fitness
            return np.zeros(self._troop)
        tables = self._run.tables
        left_out = len(tables.problem.customers) - tables.is_customer[plans.stops].sum(axis=1)
        prices, _ = fitness(self._model, plans, tables.penalties.astype("f4"))
        return np.asarray(prices) + tables.penalties[FLEET] * left_out
