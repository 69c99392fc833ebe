"""One thread's memory, and the compiled searches as Python methods."""

from functools import cached_property

import numpy as np

from ...instances.penalties import FLEET, NUM_PENALTIES
from ..core.routes import Routes
from .lns.annealing import AnnealingParams, anneal
from .lns.depot_moves import redeploy
from .lns.fleet_minimisation import absorb
from .lns.rcrs import Criterion, construct
from .lns.regret import allocate_options, repair
from .local_search.descent import descend
from .local_search.inter_depot import Thresholds, reassign
from .model import LOCATION, Model
from .pricing.heuristic import Prices, prospect
from .route_buffer import allocate_harvest, gather_all
from .rules.charging import Charger
from .rules.loading import Loader
from .snapshot import allocate_snapshot, complete, copy_routes, load, save
from .solution import allocate_draft
from .split import allocate_cuts, split
from .truck_routes import TruckRouter, order_of


class Worker:
    """Holds one draft plan at a time. Not to be shared between threads."""

    def __init__(
        self,
        model: Model,
        loader: Loader | None = None,
        charger: Charger | None = None,
        trunk: TruckRouter | None = None,
    ) -> None:
        self.model = model
        self.solution = allocate_draft(model, loader, charger, trunk)
        self.route_buffer = allocate_harvest()
        self._current, self._best = allocate_snapshot(model, trunk), allocate_snapshot(model, trunk)
        self._absences = np.zeros(len(model.sites), np.int64)
        self._backup = np.zeros(len(model.sites), LOCATION)
        self._breaches = np.zeros(NUM_PENALTIES, np.int64)

    def seed(self, seed: int) -> None:
        self.solution.rng[0] = seed

    def load(
        self, routes: Routes, customers: np.ndarray, fleet: np.ndarray, penalties: np.ndarray
    ) -> None:
        """Start on a plan for `customers` and the vehicles in `fleet`, and forget the best one.

        Routes beyond the limit on all vehicles together are left out.
        """
        solution = self.solution
        if len(routes.sizes) > self.model.max_routes:
            routes = routes.take(np.arange(self.model.max_routes))
        if solution.trunk:
            solution.trunk.order[:] = order_of(self.model, routes, solution.trunk.order)
        solution.routes.fill(0)
        solution.customers[: len(customers)] = customers
        solution.tally["num_customers"] = len(customers)
        solution.spare[:], solution.penalties[:] = fleet, penalties
        self._best.tally["cost"] = np.inf
        self._absences.fill(0)
        load(self.model, solution, routes)

    def complete(self) -> None:
        complete(self.model, self.solution)

    def anneal(self, params: AnnealingParams) -> None:
        anneal(self.model, self.solution, params, self._best, self.route_buffer, self._breaches)

    def construct(self, criterion: Criterion) -> None:
        """Complete the plan with new routes, and by cheapest insertion once vehicles run out."""
        construct(self.model, self.solution, criterion)
        self.complete()

    def repair(self) -> None:
        """Complete the plan by regret."""
        repair(self.model, self.solution, self._options)
        self.complete()

    @cached_property
    def _options(self) -> np.ndarray:
        return allocate_options(self.solution)

    def descend(self, *, is_aggressive: bool = False) -> None:
        self.solution.tally["is_aggressive"] = is_aggressive
        descend(
            self.model, self.solution, np.zeros(len(self.solution.routes), np.int64), self._best
        )

    def reassign(self, thresholds: Thresholds) -> bool:
        """Move and exchange customers between depots, and say whether that paid."""
        return reassign(
            self.model, self.solution, np.unique(self.model.vehicles["depot"]), thresholds
        )

    def prospect(self, prices: Prices, seeds: Routes) -> None:
        """Harvest routes like the seeds. The plan must be one route, and is spoilt."""
        prospect(self.model, self.solution, prices, seeds, self.route_buffer)

    def gather(self) -> None:
        """Harvest the plan's routes, ahead of any others."""
        gather_all(self.model, self.solution, self.route_buffer)

    def redeploy(self, is_open: np.ndarray) -> None:
        """Move the routes to the satellites that are marked, by location."""
        redeploy(self.model, self.solution, is_open)

    def split(self, tour: np.ndarray, fleet: np.ndarray, penalties: np.ndarray) -> Routes:
        """Cut a tour into routes. The draft is not touched."""
        cuts = allocate_cuts(self.model, len(tour), fleet, penalties, self.solution.loader)
        split(self.model, cuts, tour.astype(LOCATION), self._current)
        return copy_routes(self.model, self._current)

    def absorb(self) -> bool:
        """Try to fit in the unplanned customers, and say whether all are in."""
        absorb(self.model, self.solution, self._absences, self._backup)
        return not self.solution.tally["num_unplanned"][0]

    @property
    def penalties(self) -> np.ndarray:
        return self.solution.penalties.copy()

    @property
    def broken_routes(self) -> np.ndarray:
        """For each of the `current` routes, whether it breaks a rule."""
        routes = self.solution.routes
        return routes["broken"][routes["size"] > 0] != 0

    @property
    def broken_rules(self) -> np.ndarray:
        """For each rule, whether a complete plan breaks it."""
        has_idle = self.model.is_exact and self.solution.spare.any()
        bits = np.bitwise_or.reduce(self.solution.routes["broken"]) | int(has_idle) << FLEET
        return bits >> np.arange(NUM_PENALTIES) & 1 != 0

    @property
    def is_feasible(self) -> bool:
        """Whether a complete plan keeps every rule."""
        return not self.broken_rules.any()

    @property
    def trunk_cost(self) -> float:
        return float(self.solution.tally["trunk_cost"][0])

    @property
    def _forgone(self) -> float:
        return max(
            float(self.solution.tally["prizes"][0] - self.solution.routes["prize"].sum()), 0.0
        )

    @property
    def cost(self) -> float:
        return float(self.solution.routes["cost"].sum()) + self.trunk_cost + self._forgone

    @property
    def price(self) -> float:
        return float(self.solution.routes["price"].sum()) + self.trunk_cost + self._forgone

    @property
    def shortfall(self) -> float:
        """The plan's breach of the rule of space, which counts loads that were not packed."""
        return float(self.solution.routes["shortfall"].sum())

    def current(self) -> Routes:
        save(self.solution, self._current)
        return copy_routes(self.model, self._current)

    @property
    def best_cost(self) -> float:
        """Infinite until a feasible plan is seen."""
        return float(self._best.tally["cost"][0])

    def best(self) -> Routes:
        return copy_routes(self.model, self._best)
