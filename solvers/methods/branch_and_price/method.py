"""This module drives an exact branch-and-price search.

It follows "Branch-and-price approach for solving the vehicle routing problem with two-dimensional
loading constraints". The paper prices only routes that a heuristic can pack, so its bounds are not
valid. Here pricing covers every route that fits by weight and area, and only a proof excludes a
load.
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
MAX_CUSTOMERS = 400  # with more, the tree is not even tried


def search(run: Run, parameters: BranchAndPriceParameters) -> None:
    """Find a first plan and columns with `auto`, and then search the tree for a proof."""
    state = SearchState(run)
    budget = run.budget
    size = len(run.data.problem.customers)
    if size > MAX_CUSTOMERS:
        _warn(f"with over {MAX_CUSTOMERS} customers, there is only the Lagrangian bound")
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
            state.packing_checker.record_packing(route)
    with off_the_clock(budget):
        _warm_up(state, parameters.ng_neighbours)
    # While the tree grows, the other threads improve the plan. A run that must repeat has none.
    helpers = replace(run, threads=run.threads - 1, budget=budget.part())
    with ThreadPoolExecutor(1) as background:
        helping = (
            background.submit(_improve, helpers, parameters)
            if helpers.threads and is_timed
            else None
        )
        try:
            _prove(run, Tree(state, state.network.of_locations(columns), parameters))
            if is_timed and run.proof.bound < run.incumbent.cost and not budget.is_spent:
                (
                    helping or background.submit(_improve, replace(helpers, threads=1), parameters)
                ).result()
        finally:
            helpers.budget.stopped.set()


def _improve(run: Run, parameters: BranchAndPriceParameters) -> Routes:
    """Improve the best plan with `auto`, and return the best routes that it met."""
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
    """Process nodes until the tree or the budget is finished, and warn if the proof halts."""
    try:
        while not tree.is_finished and run.proof.nodes < run.budget.iterations:
            tree.advance()
        if tree.is_finished and tree.is_undecided:
            _warn("the proof stops at a load that could be neither packed nor ruled out")
    except HaltError as error:
        _warn(f"the proof stops, since {error}")
    except OutOfTimeError:
        pass


def _warm_up(state: SearchState, ng_neighbours: int) -> None:
    """Compile all host code, by giving it nothing to do."""
    state.packing_checker.warm_up()
    with suppress(OutOfTimeError, HaltError):
        Pricer(state.network, state.run.budget, ng_neighbours).enumerate(
            state.network.costs + np.inf, 0
        )


def _warn(message: str) -> None:
    warnings.warn(f"branch-and-price: {message}", InputWarning, stacklevel=1)
