"""One thread's memory, and the compiled searches as Python methods."""

from functools import cached_property

import numpy as np

from ..routes import Routes
from .annealing import Climate, anneal
from .charging import Charger
from .construction import Criterion, construct
from .draft import allocate_draft
from .elimination import absorb
from .harvest import allocate_harvest, gather_all
from .loading import Loader
from .local_search import descend
from .model import FLEET, LOCATION, NUM_RULES, Model
from .pricing import Prices, prospect
from .rebasing import redeploy
from .regret import allocate_options, repair
from .split import allocate_cuts, split
from .thresholds import Thresholds, reassign
from .transfer import allocate_snapshot, complete, copy_routes, load, save
from .trunk import Trunk, order_of


class Worker:
    """Holds one draft plan at a time. Not to be shared between threads."""

    def __init__(
        self,
        model: Model,
        loader: Loader | None = None,
        charger: Charger | None = None,
        trunk: Trunk | None = None,
    ) -> None:
        self.model = model
        self.draft = allocate_draft(model, loader, charger, trunk)
        self.harvest = allocate_harvest()
        self._current, self._best = allocate_snapshot(model, trunk), allocate_snapshot(model, trunk)
        self._absences = np.zeros(len(model.sites), np.int64)
        self._backup = np.zeros(len(model.sites), LOCATION)
        self._breaches = np.zeros(NUM_RULES, np.int64)

    def seed(self, seed: int) -> None:
        self.draft.rng[0] = seed

    def load(
        self, routes: Routes, customers: np.ndarray, fleet: np.ndarray, penalties: np.ndarray
    ) -> None:
        """Start on a plan for `customers` and the vehicles in `fleet`, and forget the best one.

        Routes beyond the limit on all vehicles together are left out.
        """
        draft = self.draft
        if len(routes.sizes) > self.model.most_routes:
            routes = routes.take(np.arange(self.model.most_routes))
        if draft.trunk:
            draft.trunk.order[:] = order_of(self.model, routes, draft.trunk.order)
        draft.routes.fill(0)
        draft.customers[: len(customers)] = customers
        draft.tally["num_customers"] = len(customers)
        draft.spare[:], draft.penalties[:] = fleet, penalties
        self._best.tally["cost"] = np.inf
        self._absences.fill(0)
        load(self.model, draft, routes)

    def complete(self) -> None:
        complete(self.model, self.draft)

    def anneal(self, climate: Climate) -> None:
        anneal(self.model, self.draft, climate, self._best, self.harvest, self._breaches)

    def construct(self, criterion: Criterion) -> None:
        """Complete the plan with new routes, and by cheapest insertion once vehicles run out."""
        construct(self.model, self.draft, criterion)
        self.complete()

    def repair(self) -> None:
        """Complete the plan by regret."""
        repair(self.model, self.draft, self._options)
        self.complete()

    @cached_property
    def _options(self) -> np.ndarray:
        return allocate_options(self.draft)

    def descend(self, *, is_aggressive: bool = False) -> None:
        self.draft.tally["is_aggressive"] = is_aggressive
        descend(self.model, self.draft, np.zeros(len(self.draft.routes), np.int64), self._best)

    def reassign(self, thresholds: Thresholds) -> bool:
        """Move and exchange customers between depots, and say whether that paid."""
        return reassign(self.model, self.draft, np.unique(self.model.vehicles["depot"]), thresholds)

    def prospect(self, prices: Prices, seeds: Routes) -> None:
        """Harvest routes like the seeds. The plan must be one route, and is spoilt."""
        prospect(self.model, self.draft, prices, seeds, self.harvest)

    def gather(self) -> None:
        """Harvest the plan's routes, ahead of any others."""
        gather_all(self.model, self.draft, self.harvest)

    def redeploy(self, is_open: np.ndarray) -> None:
        """Move the routes to the satellites that are marked, by location."""
        redeploy(self.model, self.draft, is_open)

    def split(self, tour: np.ndarray, fleet: np.ndarray, penalties: np.ndarray) -> Routes:
        """Cut a tour into routes. The draft is not touched."""
        cuts = allocate_cuts(self.model, len(tour), fleet, penalties, self.draft.loader)
        split(self.model, cuts, tour.astype(LOCATION), self._current)
        return copy_routes(self.model, self._current)

    def absorb(self) -> bool:
        """Try to fit in the unplanned customers, and say whether all are in."""
        absorb(self.model, self.draft, self._absences, self._backup)
        return not self.draft.tally["num_unplanned"][0]

    @property
    def penalties(self) -> np.ndarray:
        return self.draft.penalties.copy()

    @property
    def broken_routes(self) -> np.ndarray:
        """For each of the `current` routes, whether it breaks a rule."""
        routes = self.draft.routes
        return routes["broken"][routes["size"] > 0] != 0

    @property
    def broken_rules(self) -> np.ndarray:
        """For each rule, whether a complete plan breaks it."""
        has_idle = self.model.is_exact and self.draft.spare.any()
        bits = np.bitwise_or.reduce(self.draft.routes["broken"]) | int(has_idle) << FLEET
        return bits >> np.arange(NUM_RULES) & 1 != 0

    @property
    def is_feasible(self) -> bool:
        """Whether a complete plan keeps every rule."""
        return not self.broken_rules.any()

    @property
    def trunk_cost(self) -> float:
        return float(self.draft.tally["trunk_cost"][0])

    @property
    def _forgone(self) -> float:
        return max(float(self.draft.tally["prizes"][0] - self.draft.routes["prize"].sum()), 0.0)

    @property
    def cost(self) -> float:
        return float(self.draft.routes["cost"].sum()) + self.trunk_cost + self._forgone

    @property
    def price(self) -> float:
        return float(self.draft.routes["price"].sum()) + self.trunk_cost + self._forgone

    @property
    def shortfall(self) -> float:
        """The plan's breach of the rule of space, which counts loads that were not packed."""
        return float(self.draft.routes["shortfall"].sum())

    def current(self) -> Routes:
        save(self.draft, self._current)
        return copy_routes(self.model, self._current)

    @property
    def best_cost(self) -> float:
        """Infinite until a feasible plan is seen."""
        return float(self._best.tally["cost"][0])

    def best(self) -> Routes:
        return copy_routes(self.model, self._best)
