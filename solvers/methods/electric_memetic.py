"""This module solves electric problems by large-neighbourhood search and a memetic algorithm.

It is the method of "Hybrid Memetic Search for Electric Vehicle Routing with Time Windows,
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

from ...instances.features import has_prizes
from ...instances.penalties import FLEET
from ..core.decomposition import Subproblem, assign_skipped
from ..core.routes import Routes
from ..core.run import Run
from ..host.lns.rcrs import Criterion
from ..host.worker import Worker
from ..rules.station_insertion import PssiRule, keys_of
from ..search.clustering import barycentre_clusters
from ..search.operators import relatedness, route_assembly, shaw_removal
from ..search.worker_pool import WorkerPool, worker_pool
from .parameters import MemeticParameters

PENALTY_FACTOR = 1e4  # times the highest penalties of the other methods
MIN_IMPROVEMENT = 1e-4  # in units of the problem's cost scale
INFLATION_RATE, MAX_INFLATION = 0.5, 5  # how often a repair overrates prizes, and by what factor


class Settings(NamedTuple):
    """The settings hold the parameters that depend on the size of the problem."""

    population: int
    station_share: float
    removed: tuple[float, float]  # the least and the greatest share of the customers
    is_large: bool  # then there is no conservative search, and breeding is by cluster


def settings_for(customers: int) -> Settings:
    """Return the paper's settings for whichever of its three benchmark sets has this size."""
    if customers < 50:
        return Settings(9, 1.0, (0.2, 0.4), is_large=False)
    if customers < 200:
        return Settings(4, 0.5, (0.1, 0.2), is_large=False)
    return Settings(4, 0.1, (0.05, 0.05), is_large=True)


class PenalisedPlan(NamedTuple):
    """A penalised plan holds its cost under the search's fixed penalties, feasible or not."""

    penalised_cost: float
    routes: Routes


Phase = Generator[None, None, PenalisedPlan]
Builder = Callable[[Worker], None]  # leaves a complete plan in a worker


def search(run: Run, parameters: MemeticParameters) -> None:
    """Alternate the two phases until the budget is spent or the run has converged."""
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
    """Construct a plan, and then alternate the two phases for ever."""
    best = yield from search.start()
    while True:
        best = yield from search.run_lns(best)
        found = yield from search.breed_clusters(best)
        best = min(best, found, key=_penalised_cost)


def _penalised_cost(individual: PenalisedPlan) -> float:
    return individual.penalised_cost


class _Search:
    """A search runs the phases on the whole problem or on one subproblem."""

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
        self.is_whole = subproblem is None
        self.resumed, self.has_prizes = run.resumed, has_prizes(run.data.problem)
        self.customers = subproblem.customers if subproblem else run.data.problem.customers
        self.fleet = subproblem.fleet if subproblem else run.data.counts
        self.penalties = PENALTY_FACTOR * run.data.penalty_range[1]
        self.penalties[FLEET] /= PENALTY_FACTOR  # every route pays it, and would lose precision

    def start(self) -> Phase:
        """Return the best of the initial plan and some constructed ones, all improved.

        The first call of each compiled function is made here, where it stops the clock.
        """
        worker = self.workers.first_plan()
        first = self._evaluate(worker, worker.current())
        worker.construct(Criterion(0.0, 0.0))
        worker.repair()
        worker.descend(self.parameters.granularity)
        yield
        builders = [
            self._by_repair(first.routes),
            *[self._by_construction(0.5, 0.5)] * self.run.threads,
        ]
        return min((yield from self._improve(builders)), key=_penalised_cost)

    def run_lns(self, best: PenalisedPlan) -> Phase:
        """Destroy, repair and descend, keeping only improvements, until the search stalls."""
        failures = 0
        while failures < self.parameters.patience:
            builders = [self._by_removal(best.routes) for _ in range(self.run.threads)]
            builders += map(self._by_repair, self.workers.immigrants())
            found = min((yield from self._educate(builders)), key=_penalised_cost)
            if self._is_better(found, best):
                best, failures = found, 0
            else:
                failures += len(builders)
        return best

    def breed_clusters(self, best: PenalisedPlan) -> Phase:
        """Run the memetic phase, on one cluster of routes at a time if the problem is large."""
        if not (self.settings.is_large and self.run.data.is_separable and len(best.routes.stops)):
            return (yield from self.breed(best))
        run = self.run
        parts = []
        count = max(round(len(self.customers) / self.parameters.cluster_size), 1)
        subproblems = barycentre_clusters(best.routes, count, run.data, run.rng)
        skipped = np.setdiff1d(self.customers, best.routes.stops)
        subproblems = assign_skipped(subproblems, skipped, run.data.distance)
        for subproblem in subproblems:
            part = _Search(
                run, self.workers, self.parameters, self.settings, self.related, subproblem
            )
            found = yield from part.breed(part._evaluate(self.workers.worker, subproblem.routes))
            parts.append(found.routes)
            merged = Routes.merge([*parts, *(other.routes for other in subproblems[len(parts) :])])
            self._evaluate(self.workers.worker, merged)  # offers it, in case time runs out
        return (yield from self._improve([self._by_repair(Routes.merge(parts))]))[0]

    def breed(self, elite: PenalisedPlan) -> Phase:
        """Run the memetic phase from an elite plan until it stalls.

        In a random ring, each plan is crossed with the next, and is replaced if the child is
        better.
        """
        members = [elite, *(yield from self._improve(self._initial_builders(elite.routes)))]
        best = min(members, key=_penalised_cost)
        stale = 0
        rng = self.run.rng
        if self.is_whole:
            self.run.migration.list_population = lambda: [member.routes for member in members]
        while stale < self.parameters.patience:
            members = [members[index] for index in rng.permutation(len(members))]
            pairs = zip(members, [*members[1:], members[0]], strict=True)
            parts = (route_assembly((a.routes, b.routes), self.fleet, rng) for a, b in pairs)
            children = yield from self._improve(map(self._by_repair, parts))
            members = [
                min(pair, key=_penalised_cost) for pair in zip(members, children, strict=True)
            ]
            found = min(members, key=_penalised_cost)
            if self._is_better(found, best):
                best, stale = found, 0
            else:
                stale += 1
        return best

    def _initial_builders(self, elite: Routes) -> list[Builder]:
        """Return the builders of the population's other members.

        Unless they come from a checkpoint, they are in turn the elite with ever more customers
        reinserted, and constructions from a grid of weights.
        """
        size = self.settings.population
        if self.is_whole and (resumed := self.resumed[1:size]):
            self.resumed = ()
            return list(map(self._by_repair, resumed))
        side = np.linspace(0, 1, math.ceil(math.sqrt(size)))
        grid = self.run.rng.permutation(list(product(side, side)))
        return [
            self._by_removal(elite, index / size)
            if index % 2
            else self._by_construction(*grid[index])
            for index in range(1, size)
        ]

    def _improve(self, builders: Iterable[Builder]) -> Generator[None, None, list[PenalisedPlan]]:
        """Educate new plans, and then perturb and educate each for as long as it improves."""
        plans = yield from self._educate(builders)
        improving = list(range(len(plans)))
        while improving:
            found = yield from self._educate([self._by_removal(plans[i].routes) for i in improving])
            better = {
                i: new
                for i, new in zip(improving, found, strict=True)
                if self._is_better(new, plans[i])
            }
            plans = [better.get(i, plan) for i, plan in enumerate(plans)]
            improving = list(better)
        return plans

    def _educate(self, builders: Iterable[Builder]) -> Generator[None, None, list[PenalisedPlan]]:
        """Run the cross-domain search on each plan, and then PSI on all their routes.

        PSI is the paper's parallel station insertion.
        """
        plans = self.workers.map(self._cross_domain_search, builders)
        inserter = self.workers.rules.charging
        assert isinstance(inserter, PssiRule)
        improved = set() if self.run.budget.is_spent else inserter.retry(p.routes for p in plans)
        yield
        return [
            plan
            if improved.isdisjoint(keys_of(plan.routes))
            else self._evaluate(self.workers.worker, plan.routes)
            for plan in plans
        ]

    def _cross_domain_search(self, worker: Worker, builder: Builder) -> PenalisedPlan:
        """Build a plan, and run the aggressive local search and then the conservative one."""
        builder(worker)
        if not self.run.budget.is_spent:
            worker.descend(self.parameters.granularity, is_aggressive=True)
            self._load(
                worker, worker.best() if math.isfinite(worker.best_cost) else worker.current()
            )
            worker.select(self.parameters.granularity)
        if not (self.settings.is_large or self.run.budget.is_spent):
            worker.descend(self.parameters.granularity)
        return self._offer_current(worker)

    def _by_repair(
        self, routes: Routes, offered: np.ndarray | None = None, prize_factor: float = 1.0
    ) -> Builder:
        """Return a builder that inserts the customers that `routes` lack.

        The `offered` optional ones join the regret insertion, with their prizes multiplied. The
        others are inserted after it, if they pay.
        """

        def builder(worker: Worker) -> None:
            self._load(worker, routes)
            if offered is not None:
                worker.unskip(offered)
            worker.repair(prize_factor)

        return builder

    def _by_removal(self, routes: Routes, share: float | None = None) -> Builder:
        """Return a builder that reinserts a share of the customers, chosen by Shaw removal."""
        rng = self.run.rng
        share = share or rng.uniform(*self.settings.removed)
        left = shaw_removal(routes, share, self.related, rng)
        if not self.has_prizes:
            return self._by_repair(left)
        # Customers may pay only together, so those near a removed or skipped one are overrated.
        removed, absent = (np.setdiff1d(own, left.stops) for own in (routes.stops, self.customers))
        if not len(absent):
            return self._by_repair(left)
        centre = rng.choice(removed if len(removed) and rng.random() < 0.5 else absent)
        near = absent[self.related[centre, absent].argsort(kind="stable")]
        offered = np.union1d(removed, near[: math.ceil(share * len(self.customers))])
        factor = rng.uniform(1, MAX_INFLATION) if rng.random() < INFLATION_RATE else 1.0
        return self._by_repair(left, rng.permutation(offered), factor)

    def _by_construction(self, capacity_weight: float, radial_weight: float) -> Builder:
        """Return a builder that keeps the best of several RCRS constructions."""
        criterion = Criterion(2 * capacity_weight * self.run.data.distances.max(), radial_weight)
        offered, rng = self.customers[:0], self.run.rng
        if self.has_prizes:  # half of the time all, as no prize steers RCRS
            offered = rng.permutation(self.customers)[: rng.integers(2 * len(self.customers) + 1)]

        def build(worker: Worker) -> PenalisedPlan:
            self._load(worker, Routes.of())
            worker.unskip(offered)
            worker.construct(criterion)
            return self._offer_current(worker)

        def builder(worker: Worker) -> None:
            attempts = (
                attempt
                for attempt in range(self.parameters.constructions)
                if not (attempt and self.run.budget.is_spent)
            )
            self._load(worker, min((build(worker) for _ in attempts), key=_penalised_cost).routes)

        return builder

    def _load(self, worker: Worker, routes: Routes) -> None:
        worker.load(routes, self.customers, self.fleet, self.penalties)

    def _evaluate(self, worker: Worker, routes: Routes) -> PenalisedPlan:
        self._load(worker, routes)
        return self._offer_current(worker)

    def _offer_current(self, worker: Worker) -> PenalisedPlan:
        """Return the worker's plan, and offer it to the incumbent if it is whole and feasible."""
        routes = worker.current()
        if self.is_whole and worker.is_feasible:
            self.run.incumbent.offer(routes, worker.cost)
        return PenalisedPlan(worker.penalised_cost, routes)

    def _is_better(self, one: PenalisedPlan, other: PenalisedPlan) -> bool:
        return (
            one.penalised_cost < other.penalised_cost - MIN_IMPROVEMENT * self.run.data.cost_scale
        )
