"""The hybrid memetic algorithm of "混合模因算法在求解带装箱约束的车辆路径问题".

It differs from the paper where the paper would fail on other data: moves are accepted on
penalised cost, the penalties adapt, and the least spacing follows the scale of the costs. Children
are bred in batches, so that the kernels and all the threads have work.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from ...instances.features import is_electric
from ...instances.penalties import SPACE
from ...kernels.fitness import fitness
from ...kernels.genetic import choose_parents, cross
from ..core.routes import Routes
from ..core.run import Run
from ..device.transfer import bucket, build_model, draw_keys, encode, find_device
from ..host.worker import Worker
from ..rules.device_loading import DevicePacker
from ..rules.loading import Load
from ..search.education import REPAIR_FACTORS, SPACING, adapt_penalties
from ..search.worker_pool import WorkerPool, worker_pool
from . import electric_memetic
from .parameters import MemeticParameters

SURVIVORS = 12  # the paper's lambda, for each subpopulation


class Child(NamedTuple):
    """A plan as the local search left it."""

    routes: Routes
    cost: float
    shortfall: float
    unpacked: list[Load]


class Individual(NamedTuple):
    routes: Routes  # end to end, they are its tour
    cost: float
    violations: np.ndarray


def search(run: Run, parameters: MemeticParameters) -> None:
    if is_electric(run.data.problem):
        electric_memetic.search(run, parameters)
        return
    with worker_pool(run) as workers:
        population = _Population(run, workers, parameters)
        run.budget.begin()
        population.adopt(run.resumed[: 2 * (population.survivors + parameters.growth)])
        newcomers, stale, record = parameters.random_plans - len(run.resumed), 0, math.inf
        for _ in run.budget.phase(1, is_last=True):
            population.adopt(workers.immigrants())
            population.raise_children(
                population.random_tours() if newcomers > 0 else population.breed()
            )
            newcomers -= parameters.offspring
            stale = (
                0 if run.incumbent.cost < record or newcomers > 0 else stale + parameters.offspring
            )
            record = run.incumbent.cost - SPACING * run.data.cost_scale
            if run.has_converged:
                break
            if stale >= parameters.restart_after:
                population.thin_out(math.ceil(population.survivors / 3))
                newcomers, stale = parameters.random_plans, 0


class _Population:
    """A feasible and an infeasible subpopulation."""

    def __init__(self, run: Run, workers: WorkerPool, parameters: MemeticParameters) -> None:
        self.run, self.workers, self.parameters = run, workers, parameters
        self.survivors, self.penalties = run.population or SURVIVORS, run.data.penalties
        self.feasible: list[Individual] = []
        self.infeasible: list[Individual] = []
        # The first call of each compiled function is made here, where it stops the clock.
        worker, data = workers.first_plan(), run.data
        first = self._improve(worker, worker.current(), 100 * self.penalties)
        worker.split(data.problem.customers, data.counts, self.penalties)
        self.model = build_model(data, find_device(run.device))
        self.device_packer = workers.rules.loading and DevicePacker(run, workers.rules.loading)
        self._admit(*self._score([first]))
        run.migration.list_population = lambda: [
            own.routes for own in self.feasible + self.infeasible
        ]

    def adopt(self, plans: Sequence[Routes]) -> None:
        if plans:  # or the crew would draw seeds
            children = self.workers.map(
                partial(self._improve, penalties=100 * self.penalties), plans
            )
            for individual in self._score(children):
                self._admit(individual)

    def random_tours(self) -> np.ndarray:
        return self.run.rng.permuted(
            np.tile(self.run.data.problem.customers, (self.parameters.offspring, 1)), axis=1
        )

    def breed(self) -> np.ndarray:
        """Binary tournaments over both subpopulations, and order crossover."""
        everyone, problem = self.feasible + self.infeasible, self.run.data.problem
        prices = np.full(2 * (self.survivors + self.parameters.growth), np.inf, np.float32)
        prices[: len(everyone)] = [self._price(individual) for individual in everyone]
        keys = draw_keys(self.run.rng, 2)
        size = len(problem.customers)
        tours = np.full((self.parameters.offspring, 2, bucket(problem.num_locations)), -1, np.int32)
        with jax.default_device(self.model.distances.device):
            pairs = np.asarray(choose_parents(prices, keys[0], count=self.parameters.offspring))
            tours[..., :size] = [[everyone[index].routes.stops for index in pair] for pair in pairs]
            return np.asarray(cross(tours, keys[1]))[:, :size]

    def raise_children(self, tours: np.ndarray) -> None:
        """Split and educate each tour, repair some of those that end infeasible, and admit all."""
        outcomes = self.workers.map(
            self._educate, zip(tours, self.run.rng.random(self.parameters.offspring), strict=True)
        )
        if self.run.budget.is_spent:
            return
        children = [outcome[0] for outcome in outcomes]
        mended = [child for outcome in outcomes for child in outcome[1:]]
        mended += self._repack(children + mended)
        educated = self._score(children)
        for child in educated + [c for c in self._score(mended) if not c.violations.any()]:
            self._admit(child)
        kept = np.mean([child.violations == 0 for child in educated], axis=0)
        self.penalties = adapt_penalties(self.run.data, self.penalties, kept, self.parameters)

    def thin_out(self, size: int) -> None:
        for group in (self.feasible, self.infeasible):
            self._cull(group, size)

    def _educate(self, worker: Worker, task: tuple[np.ndarray, float]) -> list[Child]:
        """The child, and then its repair if it had one."""
        (tour, chance), data = task, self.run.data
        if self.run.budget.is_spent:
            return []
        routes = worker.split(tour, data.counts, self.penalties)
        child = repaired = self._improve(worker, routes, self.penalties)
        for factor in REPAIR_FACTORS if chance < self.parameters.repair_rate else ():
            if not worker.is_feasible:
                repaired = self._improve(worker, repaired.routes, factor * self.penalties)
        return [child] if repaired is child else [child, repaired]

    def _repack(self, children: list[Child]) -> list[Child]:
        """Let the kernel try the loads that keep children from a new best, the fewest first."""
        hopeful = [c for c in children if c.unpacked and self.run.incumbent.is_beaten_by(c.cost)]
        if not (hopeful and self.device_packer):
            return []
        hopeful.sort(key=lambda child: child.shortfall)
        packed = self.device_packer.retry(load for child in hopeful for load in child.unpacked)
        lucky = [child.routes for child in hopeful if packed.issuperset(child.unpacked)]
        return self.workers.map(partial(self._improve, penalties=100 * self.penalties), lucky)

    def _improve(self, worker: Worker, routes: Routes, penalties: np.ndarray) -> Child:
        worker.load(routes, routes.stops, self.run.data.counts, penalties)
        worker.descend(self.parameters.granularity)
        routes, loading = worker.current(), self.workers.rules.loading
        if worker.is_feasible:
            self.run.incumbent.offer(routes, worker.cost)
        unpacked = loading.unpacked_loads(worker) if loading else []
        return Child(routes, worker.cost, worker.space_violation, unpacked)

    def _score(self, children: list[Child]) -> list[Individual]:
        """The kernel counts excess area. Only the host knows of loads that did not pack."""
        data, individuals = self.run.data, []
        for start in range(0, len(children), self.parameters.offspring):
            batch = children[start : start + self.parameters.offspring]
            plans = encode(
                data,
                [
                    child.routes
                    for child in (batch * self.parameters.offspring)[: self.parameters.offspring]
                ],
                data.counts,
            )
            _, score = jax.device_get(fitness(self.model, plans, self.penalties.astype("f4")))
            costs = np.add(score.fixed_cost, score.running_cost, dtype=float)
            if data.problem.trucks:  # which only the host prices
                costs = np.array([child.cost for child in batch])
            for child, cost, violations in zip(batch, costs, score.violations.copy(), strict=False):
                violations[SPACE] = max(violations[SPACE], child.shortfall)
                individuals.append(Individual(child.routes, cost, violations))
        return individuals

    def _admit(self, child: Individual) -> None:
        group = self.infeasible if child.violations.any() else self.feasible
        price, spacing = self._price(child), SPACING * self.run.data.cost_scale
        if all(abs(price - self._price(other)) > spacing for other in group):
            group.append(child)
        if len(group) >= self.survivors + self.parameters.growth:
            self._cull(group, self.survivors)

    def _cull(self, group: list[Individual], size: int) -> None:
        group[:] = sorted(group, key=self._price)[:size]

    def _price(self, individual: Individual) -> float:
        return individual.cost + individual.violations @ self.penalties
