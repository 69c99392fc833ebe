"""The method of "Hybrid Memetic Search for Electric Vehicle Routing with Time Windows,
Simultaneous Pickup-Delivery, and Partial Recharges".

Large-neighbourhood search improves one plan until it stalls. Then a small population is bred from
that plan, and so on in turn. Each phase is a generator that yields after every batch of work, and
returns its best plan.
"""

import math
from collections.abc import Callable, Generator, Iterable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ...instances.penalties import FLEET
from ..core.decomposition import Subproblem
from ..core.routes import Routes
from ..core.run import Run
from ..host.lns.rcrs import Criterion
from ..host.worker import Worker
from ..rules.station_insertion import PssiRule, keys_of
from ..search.clustering import barycentre_clusters
from ..search.operators import relatedness, route_assembly, shaw_removal
from ..search.worker_pool import WorkerPool, worker_pool
from .parameters import MemeticParameters

HARDNESS = 1e4  # times the highest penalties of the other methods
SPACING = 1e-4  # the least improvement, in units of the problem's cost scale


class Settings(NamedTuple):
    population: int
    station_share: float
    removed: tuple[float, float]  # the least and the greatest share of the customers
    is_large: bool  # then there is no conservative search, and breeding is by cluster


def settings_for(customers: int) -> Settings:
    """The paper's, for its three sets."""
    if customers < 50:
        return Settings(9, 1.0, (0.2, 0.4), is_large=False)
    if customers < 200:
        return Settings(4, 0.5, (0.1, 0.2), is_large=False)
    return Settings(4, 0.1, (0.05, 0.05), is_large=True)


class Individual(NamedTuple):
    price: float
    routes: Routes


Phase = Generator[None, None, Individual]
Recipe = Callable[[Worker], None]  # leaves a complete plan in a worker


def search(run: Run, parameters: MemeticParameters) -> None:
    settings = settings_for(len(run.data.problem.customers))
    settings = settings._replace(population=max(run.population or settings.population, 2))
    if share := parameters.removed_share:
        settings = settings._replace(removed=(share, share))
    station_share = parameters.station_share or settings.station_share
    charging = partial(PssiRule, share=station_share, parameters=parameters)
    with worker_pool(run, charging=charging) as workers:
        steps = _alternate(_Search(run, workers, parameters, settings, relatedness(run.data)))
        next(steps)
        run.budget.begin()
        for _ in run.budget.phase(1, is_last=True):
            next(steps)
            if run.has_converged:
                break


def _alternate(search: "_Search") -> Phase:
    best = yield from search.start()
    while True:
        best = yield from search.intensify(best)
        found = yield from search.breed_clusters(best)
        best = min(best, found, key=_price)


def _price(individual: Individual) -> float:
    return individual.price


class _Search:
    """The phases, for the whole problem or for one region of it."""

    def __init__(
        self,
        run: Run,
        workers: WorkerPool,
        parameters: MemeticParameters,
        settings: Settings,
        related: np.ndarray,
        subproblem: Subproblem | None = None,
    ) -> None:
        self.run, self.workers, self.settings, self.related = run, workers, settings, related
        self.parameters = parameters
        self.is_whole, self.resumed = subproblem is None, run.resumed
        self.customers = subproblem.customers if subproblem else run.data.problem.customers
        self.fleet = subproblem.fleet if subproblem else run.data.counts
        self.penalties = HARDNESS * run.data.penalty_range[1]
        self.penalties[FLEET] /= HARDNESS  # every route's price has it, and would lose precision

    def start(self) -> Phase:
        """The first call of each compiled function is made here, where it stops the clock."""
        worker = self.workers.first_plan()
        first = self._measure(worker, worker.current())
        worker.construct(Criterion(0.0, 0.0))
        worker.repair()
        worker.descend(self.parameters.granularity)
        yield
        recipes = [self._given(first.routes), *[self._constructed(0.5, 0.5)] * self.run.threads]
        return min((yield from self._raise(recipes)), key=_price)

    def intensify(self, best: Individual) -> Phase:
        """Large-neighbourhood search: destroy, repair and descend, and keep only improvements."""
        failures = 0
        while failures < self.parameters.patience:
            recipes = [self._shaken(best.routes) for _ in range(self.run.threads)]
            recipes += map(self._given, self.workers.immigrants())
            found = min((yield from self._educate(recipes)), key=_price)
            is_better = self._beats(found, best)
            best, failures = (found, 0) if is_better else (best, failures + len(recipes))
        return best

    def breed_clusters(self, best: Individual) -> Phase:
        if not (self.settings.is_large and self.run.data.is_separable):
            return (yield from self.breed(best))
        run, parts = self.run, []
        count = max(round(len(self.customers) / self.parameters.cluster_size), 1)
        for subproblem in (
            subproblems := barycentre_clusters(best.routes, count, run.data, run.rng)
        ):
            part = _Search(
                run, self.workers, self.parameters, self.settings, self.related, subproblem
            )
            found = yield from part.breed(part._measure(self.workers.worker, subproblem.routes))
            parts.append(found.routes)
            united = Routes.merge([*parts, *(other.routes for other in subproblems[len(parts) :])])
            self._measure(self.workers.worker, united)  # offers it, in case time runs out
        return (yield from self._raise([self._given(Routes.merge(parts))]))[0]

    def breed(self, elite: Individual) -> Phase:
        """The memetic phase. In a ring, each plan is crossed with the next and may be replaced."""
        members = [elite, *(yield from self._raise(self._founders(elite.routes)))]
        best, stale, rng = min(members, key=_price), 0, self.run.rng
        if self.is_whole:
            self.run.migration.list_population = lambda: [member.routes for member in members]
        while stale < self.parameters.patience:
            members = [members[index] for index in rng.permutation(len(members))]
            pairs = zip(members, [*members[1:], members[0]], strict=True)
            parts = (route_assembly((a.routes, b.routes), self.fleet, rng) for a, b in pairs)
            children = yield from self._raise(map(self._given, parts))
            members = [min(pair, key=_price) for pair in zip(members, children, strict=True)]
            found = min(members, key=_price)
            best, stale = (found, 0) if self._beats(found, best) else (best, stale + 1)
        return best

    def _founders(self, elite: Routes) -> list[Recipe]:
        """In turn, the elite shaken ever harder, and constructions from a grid of weights."""
        size = self.settings.population
        if self.is_whole and (resumed := self.resumed[1:size]):
            self.resumed = ()
            return list(map(self._given, resumed))
        side = np.linspace(0, 1, math.ceil(math.sqrt(size)))
        grid = self.run.rng.permutation(list(product(side, side)))
        return [
            self._shaken(elite, index / size) if index % 2 else self._constructed(*grid[index])
            for index in range(1, size)
        ]

    def _raise(self, recipes: Iterable[Recipe]) -> Generator[None, None, list[Individual]]:
        """Educate new plans, and then shake and educate each for as long as that improves it."""
        plans = yield from self._educate(recipes)
        rising = list(range(len(plans)))
        while rising:
            found = yield from self._educate([self._shaken(plans[i].routes) for i in rising])
            better = {
                i: new for i, new in zip(rising, found, strict=True) if self._beats(new, plans[i])
            }
            plans, rising = [better.get(i, plan) for i, plan in enumerate(plans)], list(better)
        return plans

    def _educate(self, recipes: Iterable[Recipe]) -> Generator[None, None, list[Individual]]:
        """The cross-domain search of each plan on a thread, and then PSI on all their routes."""
        plans, inserter = (
            self.workers.map(self._cross_domains, recipes),
            self.workers.rules.charging,
        )
        assert isinstance(inserter, PssiRule)
        bettered = set() if self.run.budget.is_spent else inserter.retry(p.routes for p in plans)
        yield
        return [
            plan
            if bettered.isdisjoint(keys_of(plan.routes))
            else self._measure(self.workers.worker, plan.routes)
            for plan in plans
        ]

    def _cross_domains(self, worker: Worker, recipe: Recipe) -> Individual:
        recipe(worker)
        if not self.run.budget.is_spent:
            worker.descend(self.parameters.granularity, is_aggressive=True)
            self._load(
                worker, worker.best() if math.isfinite(worker.best_cost) else worker.current()
            )
        if not (self.settings.is_large or self.run.budget.is_spent):
            worker.descend(self.parameters.granularity)
        return self._report(worker)

    def _given(self, routes: Routes) -> Recipe:
        def recipe(worker: Worker) -> None:
            self._load(worker, routes)
            worker.repair()

        return recipe

    def _shaken(self, routes: Routes, share: float | None = None) -> Recipe:
        share = share or self.run.rng.uniform(*self.settings.removed)
        return self._given(shaw_removal(routes, share, self.related, self.run.rng))

    def _constructed(self, capacity_weight: float, radial_weight: float) -> Recipe:
        criterion = Criterion(2 * capacity_weight * self.run.data.distances.max(), radial_weight)

        def build(worker: Worker) -> Individual:
            self._load(worker, Routes.of())
            worker.construct(criterion)
            return self._report(worker)

        def recipe(worker: Worker) -> None:
            turns = (
                turn
                for turn in range(self.parameters.constructions)
                if not (turn and self.run.budget.is_spent)
            )
            self._load(worker, min((build(worker) for _ in turns), key=_price).routes)

        return recipe

    def _load(self, worker: Worker, routes: Routes) -> None:
        worker.load(routes, self.customers, self.fleet, self.penalties)

    def _measure(self, worker: Worker, routes: Routes) -> Individual:
        self._load(worker, routes)
        return self._report(worker)

    def _report(self, worker: Worker) -> Individual:
        routes = worker.current()
        if self.is_whole and worker.is_feasible:
            self.run.incumbent.offer(routes, worker.cost)
        return Individual(worker.penalised_cost, routes)

    def _beats(self, one: Individual, other: Individual) -> bool:
        return one.price < other.price - SPACING * self.run.data.cost_scale
