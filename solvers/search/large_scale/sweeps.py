"""This module decomposes a plan anew in each sweep, and offers the merged plans to the run."""

import math
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from ....instances.limits import MAX_MATRIX_ROWS
from ....instances.plan import Plan, TrunkRoute
from ...core.parameters import LargeScaleParameters
from ...core.problem_data import ProblemData
from ...core.routes import Routes
from ...core.run import Run
from ...core.transforms import reformulate
from ...core.warm_start import routes_of
from ...host.compiler.clock import off_the_clock
from ..cooling import large_scale_temperature
from .annealing import Outcome, SubproblemSearch, SweepParams
from .long_routes import LongRouteSearch, first_tour, is_tour
from .merging import RouteJoiner
from .partition import MAX_CUSTOMERS, Partitioner, Subproblem
from .restriction import Restriction
from .scored_routes import ScoredRoutes
from .stations import StationChooser
from .trucks import plan_trucks
from .whole import Whole

FEASIBILITY_SHARE = 0.25  # of the budget, in which to find a feasible plan
MIN_SUBPROBLEM_SECONDS = 0.1
SEARCH_PER_SETUP = 4  # the least time to search a subproblem, over that to build and score it
REORDERING_FROM = (
    0.4  # the progress after which routes too long for a subproblem are only reordered
)
KEPT_OFFERS = 16  # more than the incumbent falls back on


def search_large(run: Run, parameters: LargeScaleParameters) -> Run | None:
    """Anneal subproblems until the budget is spent, or return a run for a search of the whole.

    That is if the whole can be searched, and either no feasible plan is found or the plan has too
    few routes to be cut.
    """
    with ExitStack() as stack:

        def stop_clock_to_compile() -> None:  # subproblems may differ in their rules
            stack.enter_context(off_the_clock(run.budget))

        stop_clock_to_compile()
        with ThreadPoolExecutor(run.threads, initializer=stop_clock_to_compile) as pool:
            plan = _Sweeps(run, parameters, pool).search()
    if plan is None:
        return None
    return replace(
        run,
        data=ProblemData(reformulate(run.data.problem)),
        initial=plan.routes,
        feasible_routes=plan.known_witnesses,
    )


class _Sweeps:
    """This class carries a plan from each sweep to the next."""

    def __init__(
        self, run: Run, parameters: LargeScaleParameters, pool: ThreadPoolExecutor
    ) -> None:
        self._run, self._parameters, self._pool = run, parameters, pool
        self._whole = whole = Whole(run.data)
        self._partitioner = Partitioner(whole, parameters.subproblem_size, run.threads, run.rng)
        self._stations, self._joiner = StationChooser(whole.problem), RouteJoiner(whole)
        # A longer route makes its subproblem slow. Where joining is quick, it is left to offers.
        is_small = len(whole.problem.customers) <= MAX_CUSTOMERS
        is_early = is_small or self._joiner.needs_checker
        self._max_joined = MAX_CUSTOMERS if is_early else parameters.subproblem_size
        self._temperature = large_scale_temperature(run, parameters)
        self._setup_seconds = 0.0  # of a subproblem in the last sweep
        self._offers = deque[tuple[ScoredRoutes, tuple[TrunkRoute, ...]]](maxlen=KEPT_OFFERS)
        run.incumbent.write_out = self._write_out

    def search(self) -> ScoredRoutes | None:
        """Sweep until the budget is spent, or return the plan from which to search the whole."""
        run, whole, budget = self._run, self._whole, self._run.budget
        fits_whole = whole.problem.num_locations <= MAX_MATRIX_ROWS
        if is_tour(whole.data) and len(whole.leaders) > MAX_CUSTOMERS:
            self._reorder(first_tour(whole.problem, run.initial))
            return None
        subproblems = self._first_subproblems()
        if is_tour(whole.data) or (fits_whole and self._is_whole(subproblems)):
            return ScoredRoutes.unscored(whole.problem, run.initial, run.feasible_routes)
        plan = self._sweep(subproblems, SweepParams(self._temperature, (1, 1), 0))
        budget.begin()
        stride = max(1, round(min(budget.iterations, 1e9) / self._parameters.sweeps))
        for progress in budget.phase(1, stride=stride, is_last=True):
            if fits_whole and progress > FEASIBILITY_SHARE and math.isinf(run.incumbent.cost):
                return plan
            if progress > REORDERING_FROM and self._has_long_routes:
                self._reorder(self._offers[-1][0])
                return None
            if immigrant := run.migration.take():
                routes = routes_of(whole.problem, immigrant)
                plan = ScoredRoutes.unscored(whole.problem, routes, immigrant)
            self._offer(plan := self._joiner.join(plan, self._max_joined))
            subproblems = self._partitioner.around(plan)
            if fits_whole and self._is_whole(subproblems):
                return None if budget.is_spent else plan
            plan = self._sweep(subproblems, self._sweep_params(len(subproblems), progress))
        return None

    @property
    def _has_long_routes(self) -> bool:
        """Return whether the best plan has a route too long to anneal, whose order is free."""
        longest = self._offers[-1][0].routes.sizes.max(initial=0) if self._offers else 0
        return longest > MAX_CUSTOMERS and not self._joiner.needs_checker

    def _reorder(self, plan: ScoredRoutes) -> None:
        """Spend the rest of the budget on the order of the stops in each route."""
        self._offer(plan)
        for reordered in LongRouteSearch(self._run, self._pool, plan).plans():
            self._offer(reordered)

    def _is_whole(self, subproblems: list[Subproblem]) -> bool:
        """Return whether there is only one subproblem, which has every customer."""
        return len(subproblems) == 1 and subproblems[0].size >= len(self._whole.leaders)

    def _first_subproblems(self) -> list[Subproblem]:
        """Decompose the initial plan if it serves most required customers, or else the problem."""
        run, whole = self._run, self._whole
        if 2 * len(whole.leaders_on(run.initial)) <= (~whole.is_optional[whole.leaders]).sum():
            return self._partitioner.without_plan()
        plan = ScoredRoutes.unscored(whole.problem, run.initial, run.feasible_routes)
        return self._partitioner.around(plan)

    def _sweep_params(self, count: int, progress: float) -> SweepParams:
        """Return the parameters of a sweep of `count` subproblems, which ends within the budget."""
        seconds = self._run.budget.search_seconds
        batches = max(math.ceil(count / self._run.threads), 1)
        least = max(MIN_SUBPROBLEM_SECONDS, SEARCH_PER_SETUP * self._setup_seconds)
        share = min(max(1 / self._parameters.sweeps, batches * least / seconds), 1 - progress)
        left = (1 - progress) / batches - self._setup_seconds / seconds
        each = max(min(share / batches, left), share / batches / 2)
        return SweepParams(self._temperature, (progress, progress + share), each)

    def _sweep(self, subproblems: list[Subproblem], params: SweepParams) -> ScoredRoutes:
        """Anneal every subproblem, offer their best plans, and return their last ones."""
        if not subproblems:
            return ScoredRoutes.unscored(self._whole.problem, Routes.of())
        seeds = self._run.rng.integers(2**63, size=len(subproblems))
        results = list(self._pool.map(partial(self._anneal, params), subproblems, seeds))
        if params.share:  # the first sweep also loads compiled code
            self._setup_seconds = float(np.median([seconds for _, seconds in results]))
        self._offer(ScoredRoutes.merge(outcome.best for outcome, _ in results))
        return ScoredRoutes.merge(outcome.last for outcome, _ in results)

    def _anneal(
        self, params: SweepParams, subproblem: Subproblem, seed: int
    ) -> tuple[Outcome, float]:
        """Return a subproblem's outcome, and the seconds that it took apart from searching.

        A first plan is completed even if no time is left.
        """
        run, began = self._run, time.thread_time()
        if run.budget.is_spent and (params.share or run.budget.is_stopped):
            return Outcome(subproblem.plan, subproblem.plan), 0.0
        restriction = Restriction(self._whole, self._stations, subproblem)
        search = SubproblemSearch(run, self._parameters, restriction, seed)
        outcome = search.improve(subproblem.plan, params)
        return outcome, time.thread_time() - began - outcome.search_seconds

    def _offer(self, plan: ScoredRoutes) -> None:
        """Offer a plan to the incumbent if it is the best so far, and keep its witnesses."""
        whole, incumbent = self._whole, self._run.incumbent
        if not self._joiner.needs_checker:
            plan = self._joiner.join(plan, math.inf)
        cost, trunk_routes = whole.cost(plan), tuple[TrunkRoute, ...]()
        if whole.problem.trucks and cost < incumbent.cost:
            trunk_routes, truck_cost = plan_trucks(whole.data, plan.routes)
            cost += truck_cost
        if cost < incumbent.cost:
            self._offers.append((plan, trunk_routes))
            incumbent.offer(plan.routes, cost)

    def _write_out(self, routes: Routes) -> Plan:
        """Return routes that were offered with their stations, placements and trucks."""
        for plan, trunk_routes in self._offers.copy():
            if plan.routes is routes:
                own = plan.known_witnesses if self._whole.has_witnesses else routes.to_plan_routes()
                return Plan(routes=tuple(own), trunk_routes=trunk_routes)
        return Plan(routes=tuple(routes.to_plan_routes()))
