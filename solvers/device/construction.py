"""This module builds batches of plans on the device, for ants and for water drops."""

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
from ...kernels.aco.transitions import MIN_GAIN, Guidance, Policy
from ...kernels.encoding import EncodedPlan
from ...kernels.fitness import fitness
from ...kernels.model import Model
from ...kernels.ops import NO_CUSTOMER
from ..core.depot_assignment import DepotAssignment
from ..core.routes import Routes
from ..core.run import Run
from .devices import draw_keys, find_device
from .encoding import decode_all
from .model import build_model
from .shapes import max_arcs
from .trace_cache import CachedKernel
from .warmup import warm_up

MAX_TIME_SHARE = 0.05  # of a time limit. No batch starts after that.
# Insertions that one call may evaluate: under a second on a CPU, and a guess for the others.
CPU_WORK, ACCELERATOR_WORK = 2**24, 2**32

Result = TypeVar("Result")

_construct = CachedKernel(construct)
_fitness = CachedKernel(fitness)


def exponent(value: float) -> float:
    """Return a whole exponent as an int, which the compiler turns into multiplications."""
    return int(value) if value.is_integer() else value


class BatchConstruction(ABC):
    """A batch construction builds `size` plans, of which it returns the `kept` cheapest.

    Many plans are built in several batches of equal size, so that the clock can stop between them.
    Each arc has a level, of pheromone or of soil, which starts at 1.
    """

    def __init__(
        self, run: Run, policy: Policy, size: int, kept: int, exploitation: float = 0.0
    ) -> None:
        self._exploitation = np.float32(exploitation)
        data = run.data
        self._run = run
        self._device = find_device(run.device)
        self._model = replace(build_model(data, self._device), stations=None)  # the host's job
        self._policy = policy
        self._kept = kept
        self._max_stops = max_arcs(data) - 1
        locations = len(self._model.is_customer)
        work = CPU_WORK if self._device.platform == "cpu" else ACCELERATOR_WORK
        work_per_plan = locations * (locations + policy.candidates * self._max_stops)
        self._num_batches = math.ceil(size / max(1, work // work_per_plan))
        self._batch_size = math.ceil(size / self._num_batches)
        self.reset_levels()

    def reset_levels(self) -> None:
        """Set the level of every arc to 1."""
        self._levels = jax.device_put(np.ones(self._model.distances.shape, "f4"), self._device)

    def warm_up_during(self, task: Callable[[], Result]) -> Result:
        """Compile every kernel while `task` runs, and return the task's result.

        The clock stops for any compiling that is left after the task.
        """
        results: list[Result] = []
        warm_up(self._run.budget, self._warm_up, lambda: results.append(task()))
        return results[0]

    def construct_plans(self, assignments: Sequence[DepotAssignment]) -> list[Routes]:
        """Build plans for the `assignments` in rotation, and return the cheapest, best first."""
        best: list[tuple[float, Routes]] = []
        budget = self._run.budget
        deadline = budget.elapsed + MAX_TIME_SHARE * budget.search_seconds
        for batch, key in enumerate(draw_keys(self._run.rng, self._num_batches)):
            if batch and (budget.is_spent or budget.elapsed > deadline):
                break
            members = range(batch * self._batch_size, (batch + 1) * self._batch_size)
            plans = self._construct_batch(
                [assignments[member % len(assignments)] for member in members], key
            )
            costs = self._penalised_costs(plans)
            kept = costs.argsort(kind="stable")[: self._kept]
            plans = jax.tree.map(itemgetter(kept), jax.device_get(plans))
            best += zip(costs[kept], decode_all(self._run.data, plans), strict=True)
            best = sorted(best, key=lambda pair: pair[0])[: self._kept]
        return [routes for _, routes in best]

    @abstractmethod
    def _model_and_attraction(self) -> tuple[Model, jax.Array]:
        """Return the model to construct with, and the attractiveness of each arc."""

    @abstractmethod
    def _update_locally(self, plans: EncodedPlan) -> None:
        """Apply the local update to the levels of the arcs that a batch of plans used."""

    def _warm_up(self) -> None:
        """Compile each kernel by calling it with no customers."""
        idle = DepotAssignment(np.array(NO_CUSTOMER), self._run.data.counts)
        self._penalised_costs(
            self._construct_batch([idle] * self._batch_size, np.zeros(2, np.uint32))
        )

    def _construct_batch(self, assignments: list[DepotAssignment], key: np.ndarray) -> EncodedPlan:
        """Build a plan for each assignment, and apply the local update."""
        data = self._run.data
        model, attraction = self._model_and_attraction()
        depots = np.full((len(assignments), len(attraction)), NO_CUSTOMER, np.int32)
        depots[:, data.problem.customers] = np.vstack([own.depots for own in assignments])
        tasks = Assignment._make([depots, np.array([own.fleet for own in assignments], "i4")])
        # At the highest penalties, a plan all but keeps to the rules.
        penalties = data.penalty_range[1]
        min_gain = MIN_GAIN * data.cost_scale
        guidance = Guidance._make(
            [attraction, penalties.astype("f4"), np.float32(min_gain), self._exploitation]
        )
        plans = _construct(
            model, guidance, tasks, key, max_stops=self._max_stops, policy=self._policy
        )
        self._update_locally(plans)
        return plans

    def _penalised_costs(self, plans: EncodedPlan) -> np.ndarray:
        """Return penalised costs, with a vehicle's penalty for each customer left out."""
        if self._num_batches * self._batch_size <= self._kept:  # which spares compiling the fitness
            return np.zeros(self._batch_size)
        data = self._run.data
        left_out = len(data.problem.customers) - data.is_customer[plans.stops].sum(axis=1)
        costs, _ = _fitness(self._model, plans, data.penalties.astype("f4"))
        return np.asarray(costs) + data.penalties[FLEET] * left_out
