"""This module anneals many problems in one call, with the kernels vmapped over their models."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from ....kernels.encoding import EncodedPlan
from ....kernels.lns.annealing import Best, anneal, as_best, cheapest, init_population, select
from ....kernels.lns.step import AnnealingParams, Population
from ....kernels.model import Model, lns_of
from ....kernels.ops import choose
from ...core.parameters import DeviceAnnealingParameters
from ...core.problem_data import ProblemData
from ...core.routes import Routes
from ...core.run import Run
from ..devices import draw_keys, host_device
from ..encoding import decode, encode
from ..model import build_model
from ..model_stack import stack_models
from ..shapes import bucket, width_for
from ..trace_cache import CachedKernel
from .model import (
    annealing_params,
    suits_serial_loop,
    useful_fleet,
    with_annealing,
    without_long_routes,
)
from .population import ACCELERATOR_ROWS, MAX_REPLICAS

CPU_STACK, ACCELERATOR_STACK = 4, 512  # problems
MAX_CELLS = 2**24  # of the distance matrices of a stack, which bounds its memory
MAX_PLANS = 2**14  # in a stack


class StackShape(NamedTuple):
    """Stacks of one shape share their compiled kernels."""

    problems: int  # a short stack is filled with copies
    plans: int  # for each problem
    positions: int
    largest: ProblemData  # the problem to whose size the others are padded


def fleet_for(data: ProblemData, initial: Routes) -> np.ndarray:
    """Return the vehicles of each type that a plan lays out."""
    return np.maximum(useful_fleet(data), initial.used(len(data.counts)))


def positions_for(data: ProblemData, initial: Routes) -> int:
    """Return the positions that a plan needs."""
    return width_for(len(data.problem.customers), int(fleet_for(data, initial).sum()))


def stack_size(count: int, locations: int, plans: int, device: jax.Device) -> int:
    """Choose how many problems to stack, so that `count` of them fill equal stacks."""
    usual = CPU_STACK if device.platform == "cpu" else ACCELERATOR_STACK
    most = max(1, min(usual, MAX_CELLS // bucket(locations) ** 2, MAX_PLANS // plans))
    size = math.ceil(count / math.ceil(count / most))
    return min(most, bucket(size) if size > 16 else 1 << (size - 1).bit_length())


class StackedPopulation:
    """A stacked population holds the plans of several runs on a device, and the best of each."""

    def __init__(
        self,
        runs: Sequence[Run],
        shape: StackShape,
        parameters: DeviceAnnealingParameters,
        device: jax.Device,
    ) -> None:
        if shape.positions < 2 * parameters.subproblem_positions:  # one subproblem gains nothing
            parameters = replace(parameters, decomposition=False)
        self._runs, self._shape, self._parameters = runs, shape, parameters
        self._rows = np.arange(shape.problems) % len(runs)  # the run in each row of the stack
        fleets = [fleet_for(run.data, run.initial) for run in runs]
        pairs = list(zip(runs, fleets, strict=True))
        models = [self._build(run.data, fleet) for run, fleet in pairs]
        stack = stack_models([*models, self._build(shape.largest, useful_fleet(shape.largest))])
        self._model = jax.device_put(jax.tree.map(itemgetter(self._rows), stack), device)
        starts = [
            encode(run.data, [without_long_routes(stack, run.initial)], fleet, shape.positions)
            for run, fleet in pairs
        ]
        if any(start.vehicle_types is not None for start in starts):
            starts = list(map(_with_vehicle_types, starts))
        self._starts = jax.tree.map(lambda *rows: np.stack(rows)[self._rows], *starts)
        rows = shape.problems * shape.plans * max(lns_of(stack).subproblems, 1)
        spare = 1 if device.platform == "cpu" else max(1, ACCELERATOR_ROWS // rows)
        self._replicas = parameters.replicas or min(spare, MAX_REPLICAS)
        self._is_serial = device.platform == "cpu" and suits_serial_loop(stack)

    @property
    def is_decomposed(self) -> bool:
        """Return whether each plan is annealed as several subproblems."""
        return lns_of(self._model).subproblems > 1

    def start(self) -> None:
        """Complete the initial plan of each run, once for each member of its population."""
        seeds = self._draw_keys(self._shape.plans)[..., 0]
        blink_rate = np.float32(self._parameters.blink_rate)
        self._plans, self._bests = _start(self._model, self._starts, seeds, blink_rate)

    def advance(self, temperature: float) -> None:
        """Anneal every plan for a round, at a `temperature` in cost scales."""
        params = replace(annealing_params(self._parameters, temperature), is_serial=self._is_serial)
        state = self._model, self._plans, self._bests, params, self._draw_keys()
        result = _round(*state, steps=self._parameters.steps, replicas=self._replicas)
        self._plans, self._bests = jax.block_until_ready(result)

    def bests(self) -> Best:
        """Copy the best plan of each run so far to the host."""
        return jax.device_get(self._bests)

    def submit(self, index: int, history: Sequence[Best]) -> None:
        """Give one run's incumbent the latest of its best plans that the checker passes."""
        run = self._runs[index]
        for bests in reversed(history):
            best = jax.tree.map(itemgetter(index), bests)
            if math.isinf(best.cost):
                return
            if run.incumbent.submit(decode(run.data, best.plan).to_plan_routes()):
                return

    def _build(self, data: ProblemData, fleet: np.ndarray) -> Model:
        """Build the model of one problem in host memory."""
        host = host_device()
        model, positions = build_model(data, host), self._shape.positions
        model = with_annealing(model, data, host, self._parameters, fleet, positions)
        return jax.tree.map(np.asarray, model)

    def _draw_keys(self, *shape: int) -> np.ndarray:
        """Draw keys for each row, from the generator of its run."""
        return np.array([draw_keys(run.rng, *shape) for run in self._runs])[self._rows]


def _with_vehicle_types(plan: EncodedPlan) -> EncodedPlan:
    """State the vehicle types of a plan even if there is only one."""
    if plan.vehicle_types is not None:
        return plan
    return plan._replace(vehicle_types=0 * plan.stops)


@CachedKernel
@jax.jit
def _start(
    models: Model, starts: EncodedPlan, seeds: Array, blink_rate: Array
) -> tuple[Population, Best]:
    def start(model: Model, plan: EncodedPlan, seeds: Array) -> tuple[Population, Best]:
        plans = jax.tree.map(lambda row: row.repeat(len(seeds), axis=0), plan)
        population = init_population(model, plans, seeds, blink_rate)
        return population, cheapest(as_best(population))

    return jax.vmap(start)(models, starts, seeds)


@CachedKernel
@jax.jit(static_argnames=("steps", "replicas"))
def _round(
    models: Model,
    populations: Population,
    bests: Best,
    params: AnnealingParams,
    keys: Array,
    *,
    steps: int,
    replicas: int,
) -> tuple[Population, Best]:
    def advance(model: Model, plans: Population, best: Best, key: Array) -> tuple[Population, Best]:
        if len(plans.penalties) > 1:
            select_key, key = jax.random.split(key)
            plans = select(plans, plans, select_key)
        result = anneal(model, plans, params, key, steps=steps, replicas=replicas)
        found = cheapest(result.bests)
        return result.population, choose(found.cost < best.cost, found, best)

    if params.is_serial:
        return jax.lax.map(lambda own: advance(*own), (models, populations, bests, keys))
    return jax.vmap(advance)(models, populations, bests, keys)
