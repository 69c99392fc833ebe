"""A worker owns one thread's solution, and offers the compiled searches as Python methods."""

from functools import cached_property

import numpy as np

from ...instances.features import Feature
from ...instances.penalties import FLEET, NUM_PENALTIES
from ..core.parameters import (
    MEAN_REMOVED,
    MEAN_REMOVED_WITH_BOXES,
    MEAN_REMOVED_WITH_RELOADS,
    SisrParameters,
)
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from .compiler.records import RecordTable
from .lin_kernighan.search import KickSettings, reorder_routes
from .lin_kernighan.tour import Tour, allocate_tour
from .lns.annealing import AnnealingParams, anneal
from .lns.completion import complete
from .lns.depot_moves import move_to_open_satellites
from .lns.fleet_minimisation import fit_unassigned
from .lns.rcrs import Criterion, construct
from .lns.regret import Option, allocate_options, repair
from .local_search.descent import descend
from .local_search.inter_depot import Thresholds, reassign
from .local_search.selection import select
from .model import LOCATION, Model
from .pricing.heuristic import Duals, search_columns
from .route_buffer import allocate_route_buffer, collect_all_routes
from .snapshot import allocate_snapshot, copy_routes, load, save
from .solution import SKIPPED, UNASSIGNED, RuleState, SisrSettings, allocate_solution
from .split import allocate_split_tables, split
from .supply import supply_room, within_supply
from .truck_routes import in_satellite_order, satellite_order

LONG_ROUTE = 200  # customers, from which a route gets Lin-Kernighan too
KICKS, TOUR_KICKS = 100, 1000  # in an iteration: beside annealing, and for a single tour
KICK_TEMPERATURE = 0.1  # as a share of the annealing's
MAX_SELECTIONS = 50  # in one descent: sums of huge prizes are rounded, and could fake gains


def sisr_settings(parameters: SisrParameters, data: ProblemData) -> SisrSettings:
    """Convert SISR's parameters for compiled code, choosing any that are left to the problem."""
    usual = MEAN_REMOVED_WITH_RELOADS if Feature.RELOADS in data.features else MEAN_REMOVED
    usual = MEAN_REMOVED_WITH_BOXES if Feature.BOXES in data.features else usual
    return SisrSettings(
        mean_removed=parameters.mean_removed or usual,
        max_string_length=float(parameters.max_string_length),
        blink_rate=parameters.blink_rate,
    )


class Worker:
    """A worker holds one plan at a time, and the best that it has met. Threads do not share it."""

    def __init__(self, model: Model, sisr: SisrSettings, rules: RuleState | None = None) -> None:
        self.model = model
        self.solution = allocate_solution(model, sisr, rules or RuleState())
        self.route_buffer = allocate_route_buffer()
        self._current = allocate_snapshot(model, self.solution.truck_router)
        self._best = allocate_snapshot(model, self.solution.truck_router)
        self._absences = np.zeros(len(model.sites), np.int64)
        self._backup = np.zeros(len(model.sites), LOCATION)
        self._violations = np.zeros(NUM_PENALTIES, np.int64)

    def seed(self, seed: int) -> None:
        """Set the state of the random numbers."""
        self.solution.rng[0] = seed

    def load(
        self, routes: Routes, customers: np.ndarray, fleet: np.ndarray, penalties: np.ndarray
    ) -> None:
        """Start on a plan for `customers` and the vehicles in `fleet`, and forget the best one.

        Routes beyond the limit on all vehicles together are left out, and so are optional customers
        that the trucks cannot supply.
        """
        solution = self.solution
        if len(routes.sizes) > self.model.max_routes:
            routes = routes.take(np.arange(self.model.max_routes))
        if router := solution.truck_router:
            routes = within_supply(self.model, router, routes) if self.model.has_prizes else routes
            router.order[:] = satellite_order(self.model, routes, router.order)
        customers, alternatives = self._with_related(customers)
        solution.routes.fill(0)
        solution.customers[: len(customers)] = customers
        solution.totals["num_customers"] = len(customers)
        solution.spare[:], solution.penalties[:] = fleet, penalties
        self._best.totals["cost"] = np.inf
        self._absences.fill(0)
        load(self.model, solution, routes)
        prizes = self.model.prizes[alternatives]
        solution.totals["prizes"] -= prizes[np.isfinite(prizes)].sum()  # a group's counts once

    def _with_related(self, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the customers of some stops' requests and groups, and those that lead neither."""
        if self.solution.requests is None:
            return stops, stops[:0]
        leaders = self.solution.requests["leader"]
        (related,) = np.nonzero(np.isin(leaders, leaders[stops]) & ~self.model.sites["is_depot"])
        return related, related[leaders[related] != related]

    def complete(self, *, has_free_trucks: bool = False) -> None:
        """Complete the plan by greedy insertion.

        With prizes, an empty plan always has free trucks, since few customers pay for one alone.
        """
        totals = self.solution.totals
        is_empty = not totals["num_used"][0]
        totals["has_free_trucks"] = self.model.has_prizes and (has_free_trucks or is_empty)
        complete(self.model, self.solution)
        totals["has_free_trucks"] = False

    def unskip(self, customers: np.ndarray) -> None:
        """Put the skipped ones among `customers` on the unassigned list, while trucks have room."""
        solution, places = self.solution, self.solution.places["route"]
        customers = customers[places[customers] == SKIPPED]
        if router := solution.truck_router:
            loads = np.cumsum(self.model.sites["delivery"][customers])
            customers = customers[loads <= supply_room(self.model, router, self.current())]
        places[customers], count = UNASSIGNED, solution.totals["num_unassigned"][0]
        solution.unassigned[count : count + len(customers)] = customers
        solution.totals["num_unassigned"] += len(customers)

    def anneal(self, params: AnnealingParams) -> None:
        """Anneal a complete plan for one iteration by SISR, and long routes by Lin-Kernighan."""
        model, totals = self.model, self.solution.totals
        sizes = self.solution.routes["size"][: totals["num_routes"][0]]
        longest = sizes.max(initial=0) if model.has_free_order else 0
        has_all = LONG_ROUTE <= longest == totals["num_customers"][0] and self.is_feasible
        has_all = has_all and not (model.has_prizes or model.is_mixed)
        # In a single tour, a warm SISR would only undo what Lin-Kernighan has found.
        own = params._replace(temperature=0.0) if has_all else params
        anneal(model, self.solution, own, self._best, self.route_buffer, self._violations)
        if longest >= LONG_ROUTE:
            kicks = TOUR_KICKS if has_all else KICKS
            self.reorder_routes(kicks, KICK_TEMPERATURE * params.temperature, LONG_ROUTE)

    def reorder_routes(self, kicks: int, temperature: float, shortest: int) -> None:
        """Run chained Lin-Kernighan on each route that has `shortest` customers or more."""
        settings = KickSettings(kicks, float(temperature), shortest)
        reorder_routes(self.model, self.solution, self._tour, settings, self._best)

    @cached_property
    def _tour(self) -> Tour:
        return allocate_tour(self.model)

    def construct(self, criterion: Criterion) -> None:
        """Complete the plan with new routes by RCRS, and greedily once vehicles run out."""
        construct(self.model, self.solution, criterion)
        self.complete()

    def repair(self, prize_factor: float = 1.0) -> None:
        """Complete the plan by regret insertion, in which prizes count `prize_factor` times."""
        repair(self.model, self.solution, self._options, prize_factor)
        self.complete()

    @cached_property
    def _options(self) -> RecordTable[Option]:
        return allocate_options(self.solution)

    def descend(self, granularity: int, *, is_aggressive: bool = False) -> None:
        """Run the local search to a local optimum. An aggressive one ignores stations' detours.

        Any other also chooses the optional customers, and descends again where they changed.
        """
        self.solution.totals["is_aggressive"] = is_aggressive
        changed = np.zeros(len(self.solution.routes), np.int64)
        descend(self.model, self.solution, granularity, changed, self._best)
        for _ in range(0 if is_aggressive else MAX_SELECTIONS):
            if not (is_changed := self.select(granularity)).any():
                break
            changed = np.where(is_changed, 0, -1)
            descend(self.model, self.solution, granularity, changed, self._best)

    def select(self, granularity: int) -> np.ndarray:
        """Remove, insert and replace optional customers, and return which rows changed."""
        is_changed = np.zeros(len(self.solution.routes), bool)
        if self.model.has_prizes:
            select(self.model, self.solution, granularity, is_changed)
        return is_changed

    def reassign(self, thresholds: Thresholds, granularity: int) -> bool:
        """Relocate and swap customers between depots, and return whether that paid."""
        depots = np.unique(self.model.vehicles["depot"])
        return reassign(self.model, self.solution, depots, thresholds, granularity)

    def search_columns(self, duals: Duals, seeds: Routes) -> None:
        """Collect routes of low reduced cost near the seeds. The plan, of one route, is lost."""
        search_columns(self.model, self.solution, duals, seeds, self.route_buffer)

    def collect_routes(self) -> None:
        """Put the plan's feasible routes in the route buffer, ahead of any others."""
        collect_all_routes(self.model, self.solution, self.route_buffer)

    def move_to_open_satellites(self, is_open: np.ndarray) -> None:
        """Move the routes to the satellites that are marked, by location."""
        move_to_open_satellites(self.model, self.solution, is_open)

    def in_satellite_order(self, routes: Routes) -> Routes:
        """Sort other routes by the order in which this plan's trucks visit the satellites."""
        assert self.solution.truck_router
        return in_satellite_order(self.model, routes, self.solution.truck_router.order)

    def split(self, tour: np.ndarray, fleet: np.ndarray, penalties: np.ndarray) -> Routes:
        """Cut a giant tour into routes. The solution is not touched."""
        loader = self.solution.loader
        tables = allocate_split_tables(self.model, len(tour), fleet, penalties, loader)
        split(self.model, tables, tour.astype(LOCATION), self._current)
        self._current.satellites.sort()  # or the order would depend on this thread's last task
        return copy_routes(self.model, self._current)

    def fit_unassigned(self) -> bool:
        """Run one iteration of fleet minimisation, and return whether every customer is in."""
        fit_unassigned(self.model, self.solution, self._absences, self._backup)
        return not self.solution.totals["num_unassigned"][0]

    @property
    def penalties(self) -> np.ndarray:
        """Return a copy of the penalties, as annealing has adapted them."""
        return self.solution.penalties.copy()

    @property
    def infeasible_routes(self) -> np.ndarray:
        """Return, for each of the `current` routes, whether it violates a rule."""
        routes = self.solution.routes
        return routes["violated"][routes["size"] > 0] != 0

    @property
    def violated_rules(self) -> np.ndarray:
        """Return, for each penalty, whether a complete plan violates its rule."""
        has_idle = self.model.is_exact and self.solution.spare.any()
        bits = np.bitwise_or.reduce(self.solution.routes["violated"]) | int(has_idle) << FLEET
        return bits >> np.arange(NUM_PENALTIES) & 1 != 0

    @property
    def is_feasible(self) -> bool:
        """Return whether a complete plan keeps every rule."""
        return not self.violated_rules.any()

    @property
    def joint_cost(self) -> float:
        """Return what the trucks or the longest route cost, if there is such a cost."""
        return float(self.solution.totals["joint_cost"][0])

    @property
    def _forgone_prizes(self) -> float:
        collected = self.solution.routes["prize"].sum()
        return max(float(self.solution.totals["prizes"][0] - collected), 0.0)

    @property
    def cost(self) -> float:
        """Return the plan's cost, without penalties."""
        return float(self.solution.routes["cost"].sum()) + self.joint_cost + self._forgone_prizes

    @property
    def penalised_cost(self) -> float:
        """Return the plan's cost with the penalties for its violations."""
        routes = float(self.solution.routes["penalised_cost"].sum())
        return routes + self.joint_cost + self._forgone_prizes

    @property
    def space_violation(self) -> float:
        """Return the violation of the loads that are not packed, in cargo spaces."""
        return float(self.solution.routes["space_violation"].sum())

    def current(self) -> Routes:
        """Copy the current plan out."""
        save(self.solution, self._current)
        return copy_routes(self.model, self._current)

    @property
    def best_cost(self) -> float:
        """Return the cost of the best feasible plan since `load`; infinite if there is none."""
        return float(self._best.totals["cost"][0])

    def best(self) -> Routes:
        """Copy the best feasible plan out."""
        return copy_routes(self.model, self._best)
