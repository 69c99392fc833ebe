"""This module runs a memetic algorithm with order crossover, Split and local search.

It is the hybrid memetic algorithm of "混合模因算法在求解带装箱约束的车辆路径问题".

It differs from the paper where the paper would fail on other data: moves are accepted on penalised
cost, the penalties adapt, and the least spacing follows the scale of the costs. Children are bred
in batches, so that the kernels and all the threads have work.

A giant tour also lists the skipped customers, so that any two can be crossed. Split gets only those
that the child inherits, and the local search then chooses among all.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from ...instances.features import has_prizes, is_electric
from ...instances.penalties import SPACE
from ...kernels.fitness import fitness
from ...kernels.genetic import choose_parents, cross
from ..core.routes import Routes
from ..core.run import Run
from ..device.devices import draw_keys, find_device
from ..device.encoding import encode
from ..device.model import build_model
from ..device.shapes import bucket
from ..device.trace_cache import CachedKernel
from ..host.worker import Worker
from ..rules.device_loading import DevicePacker
from ..rules.loading import Load
from ..search.education import REPAIR_FACTORS, SPACING, adapt_penalties
from ..search.operators import giant_tour, inherit_customers
from ..search.worker_pool import WorkerPool, worker_pool
from . import electric_memetic
from .parameters import MemeticParameters

SURVIVORS = 12  # the paper's lambda, for each subpopulation
CLOSING_RATE = 0.3  # with prizes and trucks, the share of tours split among only some satellites

_choose_parents = CachedKernel(choose_parents)
_cross = CachedKernel(cross)
_fitness = CachedKernel(fitness)


class Offspring(NamedTuple):
    """An offspring is a plan as the local search left it, with the loads that did not pack."""

    routes: Routes
    cost: float
    space_violation: float
    unpacked: list[Load]


class ScoredPlan(NamedTuple):
    """A scored plan holds its violations by rule, so that it can be ranked under any penalties."""

    routes: Routes
    cost: float
    violations: np.ndarray


def search(run: Run, parameters: MemeticParameters) -> None:
    """Run the memetic algorithm, or the electric one if the vehicles have batteries."""
    if is_electric(run.data.problem):
        electric_memetic.search(run, parameters)
        return
    with worker_pool(run) as workers:
        population = _Population(run, workers, parameters)
        run.budget.begin()
        population.adopt(run.resumed[: 2 * (population.survivors + parameters.growth)])
        random_left = parameters.random_plans - len(run.resumed)
        stale = 0  # offspring since the last improvement
        cost_to_beat = math.inf
        for _ in run.budget.phase(1, is_last=True):
            population.adopt(workers.immigrants())
            population.add_offspring(
                population.random_tours() if random_left > 0 else population.breed()
            )
            random_left -= parameters.offspring
            if run.incumbent.cost < cost_to_beat or random_left > 0:
                stale = 0
            else:
                stale += parameters.offspring
            cost_to_beat = run.incumbent.cost - SPACING * run.data.cost_scale
            if run.has_converged:
                break
            if stale >= parameters.restart_after:
                population.truncate(math.ceil(population.survivors / 3))
                random_left, stale = parameters.random_plans, 0


class _Population:
    """A population holds a feasible and an infeasible subpopulation, and the penalties."""

    def __init__(self, run: Run, workers: WorkerPool, parameters: MemeticParameters) -> None:
        self.run, self.workers, self.parameters = run, workers, parameters
        self.survivors = run.population or SURVIVORS
        self.penalties, self.has_prizes = run.data.penalties, has_prizes(run.data.problem)
        self.feasible: list[ScoredPlan] = []
        self.infeasible: list[ScoredPlan] = []
        # The first call of each compiled function is made here, where it stops the clock.
        worker, data = workers.first_plan(), run.data
        first = self._improve(worker, worker.current(), 100 * self.penalties)
        worker.split(data.problem.customers, data.counts, self.penalties)
        self.model = build_model(data, find_device(run.device))
        loading = workers.rules.loading
        self.device_packer = DevicePacker(run, loading) if loading else None
        self._admit(*self._score([first]))
        run.migration.list_population = lambda: [
            own.routes for own in self.feasible + self.infeasible
        ]

    def adopt(self, plans: Sequence[Routes]) -> None:
        """Educate and admit plans from a checkpoint or from another island."""
        if plans:  # or the worker pool would draw seeds
            children = self.workers.map(
                partial(self._improve, penalties=100 * self.penalties), plans
            )
            for individual in self._score(children):
                self._admit(individual)

    def random_tours(self) -> list[np.ndarray]:
        """Return a batch of random giant tours, each with a random share of the optional stops."""
        problem, rng = self.run.data.problem, self.run.rng
        tours = rng.permuted(np.tile(problem.customers, (self.parameters.offspring, 1)), axis=1)
        if not self.has_prizes:
            return list(tours)
        # Half of them have all, since the local search removes more readily than it inserts.
        return [
            self._served(tour, rng.random(problem.num_locations) < 2 * rng.random())
            for tour in tours
        ]

    def breed(self) -> list[np.ndarray]:
        """Return a batch of giant tours, by binary tournaments and order crossover."""
        members, data, rng = self.feasible + self.infeasible, self.run.data, self.run.rng
        problem = data.problem
        costs = np.full(2 * (self.survivors + self.parameters.growth), np.inf, np.float32)
        exact = np.array([self._penalised_cost(individual) for individual in members])
        # Huge prizes would drown the other costs in float32, and a tournament needs only ranks.
        costs[: len(members)] = exact.argsort().argsort() if self.has_prizes else exact
        keys = draw_keys(rng, 2)
        size = len(problem.customers)
        tours = np.full((self.parameters.offspring, 2, bucket(problem.num_locations)), -1, np.int32)
        with jax.default_device(self.model.distances.device):
            pairs = np.asarray(_choose_parents(costs, keys[0], count=self.parameters.offspring))
            parents = [(members[one].routes, members[other].routes) for one, other in pairs]
            tours[..., :size] = [[giant_tour(routes, data) for routes in pair] for pair in parents]
            children = np.asarray(_cross(tours, keys[1]))[:, :size]
        if not self.has_prizes:
            return list(children)
        return [
            self._served(tour, inherit_customers(pair, data, rng))
            for tour, pair in zip(children, parents, strict=True)
        ]

    def _served(self, tour: np.ndarray, is_chosen: np.ndarray) -> np.ndarray:
        """Return a tour's required customers, and the optional ones that a mask picks."""
        return tour[(is_chosen | np.isinf(self.run.data.problem.prizes))[tour]]

    def add_offspring(self, tours: list[np.ndarray]) -> None:
        """Split and educate each tour, repair some of those that end infeasible, and admit all."""
        draws, fleets = self.run.rng.random(len(tours)), [self._fleet_for_split() for _ in tours]
        outcomes = self.workers.map(self._educate, zip(tours, fleets, draws, strict=True))
        if self.run.budget.is_spent:
            return
        children = [outcome[0] for outcome in outcomes]
        repaired = [child for outcome in outcomes for child in outcome[1:]]
        repaired += self._repack(children + repaired)
        educated = self._score(children)
        for child in educated + [c for c in self._score(repaired) if not c.violations.any()]:
            self._admit(child)
        satisfied = np.mean([child.violations == 0 for child in educated], axis=0)
        self.penalties = adapt_penalties(self.run.data, self.penalties, satisfied, self.parameters)

    def truncate(self, size: int) -> None:
        """Keep only the best `size` plans of each subpopulation."""
        for group in (self.feasible, self.infeasible):
            self._select_survivors(group, size)

    def _fleet_for_split(self) -> np.ndarray:
        """Return all vehicles, or with prizes and trucks at times only those of some satellites.

        Split does not see the trucks, whose cost dominates where few customers are served.
        """
        data, rng = self.run.data, self.run.rng
        if not (self.has_prizes and data.problem.trucks) or rng.random() >= CLOSING_RATE:
            return data.counts
        depots, is_open = data.fleet("depot"), rng.random(data.problem.num_locations) < rng.random()
        is_open[rng.choice(depots[data.counts > 0])] = True
        return data.counts * is_open[depots]

    def _educate(
        self, worker: Worker, task: tuple[np.ndarray, np.ndarray, float]
    ) -> list[Offspring]:
        """Split and educate a tour, and return the child and then any repaired version of it."""
        tour, fleet, draw = task
        if self.run.budget.is_spent:
            return []
        routes = worker.split(tour, fleet, self.penalties)
        child = repaired = self._improve(worker, routes, self.penalties)
        for factor in REPAIR_FACTORS if draw < self.parameters.repair_rate else ():
            if not worker.is_feasible:
                repaired = self._improve(worker, repaired.routes, factor * self.penalties)
        return [child] if repaired is child else [child, repaired]

    def _repack(self, children: list[Offspring]) -> list[Offspring]:
        """Retry on the device the loads that keep children from a new best.

        The least violation goes first. Return the children whose loads are now all packed, educated
        again.
        """
        promising = [c for c in children if c.unpacked and self.run.incumbent.is_beaten_by(c.cost)]
        if not (promising and self.device_packer):
            return []
        promising.sort(key=lambda child: child.space_violation)
        packed = self.device_packer.retry(load for child in promising for load in child.unpacked)
        now_packed = [child.routes for child in promising if packed.issuperset(child.unpacked)]
        return self.workers.map(partial(self._improve, penalties=100 * self.penalties), now_packed)

    def _improve(self, worker: Worker, routes: Routes, penalties: np.ndarray) -> Offspring:
        """Descend to a local optimum, and offer it to the incumbent if it is feasible."""
        data = self.run.data
        worker.load(routes, giant_tour(routes, data), data.counts, penalties)
        worker.descend(self.parameters.granularity)
        routes, loading = worker.current(), self.workers.rules.loading
        if worker.is_feasible:
            self.run.incumbent.offer(routes, worker.cost)
        unpacked = loading.unpacked_loads(worker) if loading else []
        return Offspring(routes, worker.cost, worker.space_violation, unpacked)

    def _score(self, children: list[Offspring]) -> list[ScoredPlan]:
        """Evaluate children with the fitness kernel.

        The kernel counts excess area. Only the host knows of loads that did not pack.
        """
        data = self.run.data
        individuals = []
        for start in range(0, len(children), self.parameters.offspring):
            batch = children[start : start + self.parameters.offspring]
            padded = (batch * self.parameters.offspring)[: self.parameters.offspring]
            plans = encode(data, [child.routes for child in padded], data.counts)
            _, score = jax.device_get(_fitness(self.model, plans, self.penalties.astype("f4")))
            costs = np.add(score.fixed_cost, score.running_cost, dtype=float)
            if data.problem.trucks or self.has_prizes:  # whose costs only the host knows
                costs = np.array([child.cost for child in batch])
            for child, cost, violations in zip(batch, costs, score.violations.copy(), strict=False):
                violations[SPACE] = max(violations[SPACE], child.space_violation)
                individuals.append(ScoredPlan(child.routes, cost, violations))
        return individuals

    def _admit(self, child: ScoredPlan) -> None:
        """Add a plan to its subpopulation unless it is a duplicate; select survivors if full."""
        group = self.infeasible if child.violations.any() else self.feasible
        cost = self._penalised_cost(child)
        spacing = SPACING * self.run.data.cost_scale
        if all(abs(cost - self._penalised_cost(other)) > spacing for other in group):
            group.append(child)
        if len(group) >= self.survivors + self.parameters.growth:
            self._select_survivors(group, self.survivors)

    def _select_survivors(self, group: list[ScoredPlan], size: int) -> None:
        group[:] = sorted(group, key=self._penalised_cost)[:size]

    def _penalised_cost(self, individual: ScoredPlan) -> float:
        return individual.cost + individual.violations @ self.penalties
