"""Set partitioning with HiGHS: the cheapest plan that can be put together from known routes."""

import math

import highspy
import numpy as np

from .budget import Budget
from .host.harvest import COLUMN
from .routes import Routes
from .tables import Tables

POOL_SIZE = 12000
NUM_CANDIDATES = 2000  # those with the lowest reduced costs go to the integer programme
NODE_LIMIT = 200


class RoutePool:
    """The cheapest known order for each set of customers, from the best plans seen."""

    def __init__(self) -> None:
        self.routes, self.columns = Routes.of(), np.zeros(0, COLUMN)

    def add(self, harvests: list[tuple[Routes, np.ndarray]]) -> None:
        routes = Routes.merge([self.routes, *(routes for routes, _ in harvests)])
        columns = np.concatenate([self.columns, *(columns for _, columns in harvests)])
        if not len(columns):
            return
        order = np.lexsort((columns["cost"], columns["key"]))
        _, firsts = np.unique(columns["key"][order], return_index=True)
        company = np.minimum.reduceat(columns["company"][order], firsts)
        kept = np.argsort(company, kind="stable")[:POOL_SIZE]
        self.routes, self.columns = routes.take(order[firsts[kept]]), columns[order[firsts[kept]]]
        self.columns["company"] = company[kept]


def recombine(
    tables: Tables, pool: RoutePool, cutoff: float, budget: Budget, share: float
) -> tuple[Routes, float] | None:
    """A plan of pooled routes that costs less than `cutoff`, if one is found in time."""
    if not len(pool.columns):
        return None
    deadline = min(budget.elapsed + share * budget.search_seconds, budget.seconds)
    routes, costs = pool.routes, pool.columns["cost"] / tables.cost_scale
    bound = cutoff / tables.cost_scale
    relaxation = _programme(tables, routes, costs, deadline - budget.elapsed)
    relaxation.run()
    if relaxation.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    reduced = np.array(relaxation.getSolution().col_dual)
    room = bound - relaxation.getObjectiveValue()
    chosen = np.argsort(reduced, kind="stable")[:NUM_CANDIDATES]
    chosen = chosen[reduced[chosen] < room]
    if room < 1e-6 or budget.is_spent:
        return None
    routes, costs = routes.take(chosen), costs[chosen]
    programme = _programme(tables, routes, costs, deadline - budget.elapsed)
    programme.changeColsIntegrality(len(costs), np.arange(len(costs)), np.ones(len(costs), "u1"))
    programme.setOptionValue("objective_bound", bound - 1e-6)
    programme.run()
    solution = programme.getSolution()
    if programme.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    used = np.array(solution.col_value) > 0.5
    cost = float(costs[used].sum() * tables.cost_scale)
    return (routes.take(used), cost) if cost < cutoff else None


_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "mip_rel_gap": 0.0,
    "mip_max_nodes": NODE_LIMIT,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


def _programme(tables: Tables, routes: Routes, costs: np.ndarray, seconds: float) -> highspy.Highs:
    """A row for each location, of which the depots' are empty, and one for each vehicle type."""
    highs = highspy.Highs()
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    if math.isfinite(seconds):
        highs.setOptionValue("time_limit", max(seconds, 0.0))
    visits = 1.0 - tables.is_depot
    fewest = tables.counts * tables.problem.exact_fleet
    if len(fewest) == 1:
        fewest = np.maximum(fewest, tables.fewest_routes)
    lower, upper = np.concatenate([visits, fewest]), np.concatenate([visits, tables.counts])
    highs.addRows(len(lower), lower, upper, 0, [], [], [])
    rows = np.insert(routes.stops, routes.starts, len(visits) + routes.vehicles)
    starts, size = routes.starts + np.arange(len(costs)), len(costs)
    bounds = np.zeros(size), np.full(size, np.inf)
    highs.addCols(size, costs, *bounds, len(rows), starts, rows, np.ones(len(rows)))
    return highs
