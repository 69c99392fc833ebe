"""Ants or water drops that build plans on the device."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import TypeVar

import jax
import numpy as np

from ...instances.penalties import FLEET
from ...kernels.aco.construction import Assignment, construct
from ...kernels.aco.transitions import Guidance, Policy
from ...kernels.encoding import EncodedPlan
from ...kernels.fitness import fitness
from ...kernels.model import Model
from ...kernels.ops import NO_CUSTOMER
from ..core.depot_assignment import DepotAssignment
from ..core.routes import Routes
from ..core.run import Run
from .transfer import build_model, decode_all, draw_keys, find_device, max_arcs
from .warmup import warm_up

MIN_GAIN = 0.1  # in units of the problem's cost scale
LONGEST_OUTING = 0.05  # of a time limit. Troops that have not left by then stay in.
# Insertions that one call may price: a fraction of a second on a CPU, and a guess for the others.
CPU_WORK, ACCELERATOR_WORK = 2**24, 2**32

Result = TypeVar("Result")


def exponent(value: float) -> float:
    """Return a whole exponent as an int, which the compiler turns into multiplications."""
    return int(value) if value.is_integer() else value


class BatchConstruction(ABC):
    """A large swarm goes out in troops of equal size, so that the clock can stop it.

    It keeps a level for each arc, of pheromone or of soil, which starts at 1.
    """

    def __init__(
        self, run: Run, policy: Policy, size: int, kept: int, exploitation: float = 0.0
    ) -> None:
        self._exploitation = np.float32(exploitation)
        self._run, data, self._device = run, run.data, find_device(run.device)
        self._model = replace(build_model(data, self._device), stations=None)  # the host's job
        self._policy, self._kept, self._max_stops = policy, kept, max_arcs(data) - 1
        locations = len(self._model.is_customer)
        work = CPU_WORK if self._device.platform == "cpu" else ACCELERATOR_WORK
        room = max(1, work // (locations * (locations + policy.candidates * self._max_stops)))
        self._troops = math.ceil(size / room)
        self._troop = math.ceil(size / self._troops)
        self.reset_levels()

    def reset_levels(self) -> None:
        self._levels = jax.device_put(np.ones(self._model.distances.shape, "f4"), self._device)

    def warm_up_during(self, task: Callable[[], Result]) -> Result:
        """Compile every kernel during a task, and stop the clock for what is left after it."""
        results: list[Result] = []
        warm_up(self._run.budget, self._warm_up, lambda: results.append(task()))
        return results[0]

    def construct_plans(self, assignments: Sequence[DepotAssignment]) -> list[Routes]:
        """The members share out the assignments. Only the cheapest plans return, in that order."""
        best: list[tuple[float, Routes]] = []
        budget = self._run.budget
        deadline = budget.elapsed + LONGEST_OUTING * budget.search_seconds
        for troop, key in enumerate(draw_keys(self._run.rng, self._troops)):
            if troop and (budget.is_spent or budget.elapsed > deadline):
                break
            members = range(troop * self._troop, (troop + 1) * self._troop)
            plans = self._send([assignments[member % len(assignments)] for member in members], key)
            prices = self._appraise(plans)
            kept = prices.argsort(kind="stable")[: self._kept]
            plans = jax.tree.map(itemgetter(kept), jax.device_get(plans))
            best += zip(prices[kept], decode_all(self._run.data, plans), strict=True)
            best = sorted(best, key=lambda pair: pair[0])[: self._kept]
        return [routes for _, routes in best]

    @abstractmethod
    def _view(self) -> tuple[Model, jax.Array]:
        """The problem as the members are to see it, and how much each arc attracts them."""

    @abstractmethod
    def _wear(self, plans: EncodedPlan) -> None:
        """The local update, after a troop's outing."""

    def _warm_up(self) -> None:
        """Give each kernel nothing to do."""
        idle = DepotAssignment(np.array(NO_CUSTOMER), self._run.data.counts)
        self._appraise(self._send([idle] * self._troop, np.zeros(2, np.uint32)))

    def _send(self, assignments: list[DepotAssignment], key: np.ndarray) -> EncodedPlan:
        data, (model, attraction) = self._run.data, self._view()
        homes = np.full((len(assignments), len(attraction)), NO_CUSTOMER, np.int32)
        homes[:, data.problem.customers] = np.vstack([own.homes for own in assignments])
        tasks = Assignment._make([homes, np.array([own.fleet for own in assignments], "i4")])
        # At the highest penalties, a member all but keeps to the rules.
        penalties, min_gain = data.penalty_range[1], MIN_GAIN * data.cost_scale
        guidance = Guidance._make(
            [attraction, penalties.astype("f4"), np.float32(min_gain), self._exploitation]
        )
        plans = construct(
            model, guidance, tasks, key, max_stops=self._max_stops, policy=self._policy
        )
        self._wear(plans)
        return plans

    def _appraise(self, plans: EncodedPlan) -> np.ndarray:
        """Penalised costs, with a vehicle's penalty for each customer left out."""
        if self._troops * self._troop <= self._kept:  # which spares compiling the fitness
            return np.zeros(self._troop)
        data = self._run.data
        left_out = len(data.problem.customers) - data.is_customer[plans.stops].sum(axis=1)
        prices, _ = fitness(self._model, plans, data.penalties.astype("f4"))
        return np.asarray(prices) + data.penalties[FLEET] * left_out
