"""The method of "Branch-and-price approach for solving the vehicle routing problem with
two-dimensional loading constraints", made exact.

The paper prices only routes that a heuristic can pack, so its bounds are none. Here pricing covers
every route that fits by weight and area, and only a proof shuts a load out.
"""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....instances.errors import InputWarning
from ...core.routes import Routes
from ...core.run import Run, StuckError
from ...core.warm_start import routes_of
from ...host.compiler.clock import off_the_clock
from .. import auto
from ..parameters import BranchAndPriceParameters
from .linear_programme import HaltError, OutOfTimeError
from .pricing import Pricer
from .state import SearchState
from .tree import Tree

SECONDS_PER_CUSTOMER = 0.08  # the most that the first plan may take
FIRST_COLUMNS = 1000
LARGEST = 400  # customers. Beyond them, the tree is not even tried.


def search(run: Run, parameters: BranchAndPriceParameters) -> None:
    search, budget, size = SearchState(run), run.budget, len(run.data.problem.customers)
    if size > LARGEST:
        _warn(f"with over {LARGEST} customers, there is only the Lagrangian bound")
        auto.search(run, parameters)
        return
    is_timed = math.isfinite(budget.seconds)
    seconds = min(parameters.heuristic_share * budget.seconds, SECONDS_PER_CUSTOMER * size)
    columns = _improve(
        replace(run, budget=budget.part(seconds if is_timed else math.inf)), parameters
    )
    if best := run.incumbent.best():
        columns = Routes.merge([routes_of(run.data.problem, best.routes), columns])
        for route in best.routes:
            search.packing_checker.record_packing(route)
    with off_the_clock(budget):
        _warm_up(search, parameters.ng_neighbours)
    # While the tree grows, the other threads improve the plan. A run that must repeat has none.
    helpers = replace(run, threads=run.threads - 1, budget=budget.part())
    with ThreadPoolExecutor(1) as aside:
        helping = (
            aside.submit(_improve, helpers, parameters) if helpers.threads and is_timed else None
        )
        try:
            _prove(run, Tree(search, search.network.of_locations(columns), parameters))
            if is_timed and run.proof.bound < run.incumbent.cost and not budget.is_spent:
                (
                    helping or aside.submit(_improve, replace(helpers, threads=1), parameters)
                ).result()
        finally:
            helpers.budget.stopped.set()


def _improve(run: Run, parameters: BranchAndPriceParameters) -> Routes:
    """Let `auto` work on the best plan, and give the best routes that it met."""
    if best := run.incumbent.best():
        run = replace(
            run, initial=routes_of(run.data.problem, best.routes), feasible_routes=best.routes
        )
    try:
        pool = auto.search_for_routes(run, parameters)
    except StuckError:  # the tree may yet find a packing, or prove that there is none
        return Routes.of()
    return pool.routes.take(np.arange(min(len(pool.columns), FIRST_COLUMNS)))


def _prove(run: Run, tree: Tree) -> None:
    try:
        while not tree.is_finished and run.proof.nodes < run.budget.iterations:
            tree.advance()
        if tree.is_finished and tree.is_undecided:
            _warn("the proof stops at a load that could be neither packed nor ruled out")
    except HaltError as error:
        _warn(f"the proof stops, since {error}")
    except OutOfTimeError:
        pass


def _warm_up(search: SearchState, ng_neighbours: int) -> None:
    """Compile all host code, by giving it nothing to do."""
    search.packing_checker.warm_up()
    with suppress(OutOfTimeError, HaltError):
        Pricer(search.network, search.run.budget, ng_neighbours).enumerate(
            search.network.costs + np.inf, 0
        )


def _warn(message: str) -> None:
    warnings.warn(f"branch-and-price: {message}", InputWarning, stacklevel=1)
