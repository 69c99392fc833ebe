"""This module finds the cheapest plan made of known routes, by set partitioning with HiGHS."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np

from ..core.budget import Budget
from ..core.highs import new_programme
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..host.route_buffer import Column
from ..rules.first_echelon import Trip

POOL_SIZE = 4000  # and the most routes in a relaxation
MAX_CANDIDATES = 500  # routes in the integer programme
NODE_LIMIT = 50


class RoutePool:
    """A route pool holds the cheapest known order for each set of customers.

    The routes are sorted by priority, so that those of the best plans come first.
    """

    def __init__(self) -> None:
        self.routes, self.columns = Routes.of(), np.zeros(0, Column.dtype)
        self.size = POOL_SIZE

    def add(self, collected: list[tuple[Routes, np.ndarray]]) -> None:
        """Merge in batches of routes with their column records, and keep the first `size`."""
        routes = Routes.merge([self.routes, *(routes for routes, _ in collected)])
        columns = np.concatenate([self.columns, *(columns for _, columns in collected)])
        if not len(columns):
            return
        order = np.lexsort((columns["cost"], columns["key"]))
        _, firsts = np.unique(columns["key"][order], return_index=True)
        priority = np.minimum.reduceat(columns["priority"][order], firsts)
        kept = np.argsort(priority, kind="stable")[: self.size]
        self.routes, self.columns = routes.take(order[firsts[kept]]), columns[order[firsts[kept]]]
        self.columns["priority"] = priority[kept]

    def rank(self, customers: np.ndarray, vehicles: np.ndarray) -> None:
        """Sort the routes by reduced cost under the given duals, and make that their priority."""
        routes = self.routes
        duals = (
            np.add.reduceat(customers[routes.stops], routes.starts) + vehicles[routes.vehicle_types]
        )
        order = np.argsort(reduced := self.columns["cost"] - duals, kind="stable")
        self.routes, self.columns = routes.take(order), self.columns[order]
        self.columns["priority"] = reduced[order]

    def exclude(self, customers: np.ndarray) -> None:
        """Drop the routes that serve any of the given customers."""
        owners = self.routes.owners[np.isin(self.routes.stops, customers)]
        kept = np.delete(np.arange(len(self.columns)), owners)
        self.routes, self.columns = self.routes.take(kept), self.columns[kept]


class Relaxation(NamedTuple):
    """A relaxation holds the duals by location and vehicle type, and the routes in use."""

    customers: np.ndarray
    vehicles: np.ndarray
    routes: Routes
    values: np.ndarray


def relax(data: ProblemData, pool: RoutePool, fixed: Routes) -> Relaxation | None:
    """Solve the linear relaxation for the customers and vehicles that `fixed` routes leave.

    The fixed customers get duals of minus infinity. A customer may be left out, for twice the cost
    of the most expensive route. Return None if HiGHS finds no optimum.
    """
    size, locations = min(len(pool.columns), POOL_SIZE), len(data.is_customer)
    routes, costs = pool.routes.take(np.arange(size)), pool.columns["cost"][:size]
    highs = _programme(data, routes, costs / data.cost_scale, math.inf)
    highs.changeRowsBounds(len(fixed.stops), fixed.stops, *np.zeros((2, len(fixed.stops))))
    for vehicle_type, spare in enumerate(data.counts - fixed.used(len(data.counts))):
        highs.changeRowBounds(locations + vehicle_type, spare * data.problem.exact_fleet, spare)
    for customer in data.problem.customers:
        highs.addCol(2 * costs.max() / data.cost_scale, 0, np.inf, 1, [customer], [1])
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = highs.getSolution()
    duals, values = data.cost_scale * np.array(solution.row_dual), np.array(solution.col_value)
    duals[fixed.stops], used = -np.inf, np.flatnonzero(values[:size] > 1e-6)
    return Relaxation(duals[:locations], duals[locations:], routes.take(used), values[used])


def recombine(
    data: ProblemData,
    pool: RoutePool,
    cutoff: float,
    budget: Budget,
    share: float,
    trips: Sequence[Trip] = (),
) -> tuple[Routes, float] | None:
    """Return a plan of pooled routes below `cutoff` and its cost, if one is found in time.

    With trucks, their `trips` must be able to supply the plan, and their cost does not count.
    """
    deadline = min(budget.elapsed + share * budget.search_seconds, budget.seconds)
    prizes = data.problem.prizes
    optional = np.flatnonzero(np.isfinite(prizes) & data.is_leader)

    def programme(chosen: np.ndarray) -> highspy.Highs:
        routes = pool.routes.take(chosen)
        highs = _programme(data, routes, costs[chosen], deadline - budget.elapsed)
        _limit_vehicles(highs, data)
        _limit_loads(highs, data, routes, trips)
        for customer in optional:
            highs.addCol(prizes[customer] / data.cost_scale, 0, 1, 1, [customer], [1])
        return highs

    costs, bound = pool.columns["cost"] / data.cost_scale, cutoff / data.cost_scale - 1e-6
    chosen = np.arange(min(len(costs), POOL_SIZE))
    # A large programme is never solved in time, so the pool is narrowed to the best plans' routes.
    while len(chosen) and not budget.is_spent:
        candidates = chosen[_promising_columns(programme(chosen), bound)[: len(chosen)]]
        if len(candidates) <= MAX_CANDIDATES:
            break
        chosen = chosen[: max(len(chosen) // 3, MAX_CANDIDATES)]
    else:
        return None
    used = (
        _solve_integer(programme(candidates), len(candidates), bound) if len(candidates) else None
    )
    if used is None:
        return None
    routes = pool.routes.take(candidates[used])
    cost = costs[candidates[used]].sum()
    cost += (
        prizes[np.setdiff1d(optional, data.requests.leader[routes.stops])].sum() / data.cost_scale
    )
    return (routes, float(cost * data.cost_scale)) if cost < bound else None


def _promising_columns(relaxation: highspy.Highs, bound: float) -> np.ndarray:
    """Return a mask of the columns whose reduced costs allow a plan below the bound."""
    relaxation.run()
    if relaxation.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return np.zeros(relaxation.getNumCol(), bool)
    return np.array(relaxation.getSolution().col_dual) < bound - relaxation.getObjectiveValue()


def _solve_integer(programme: highspy.Highs, size: int, bound: float) -> np.ndarray | None:
    """Make the first `size` columns integer, and return a mask of those chosen, or None."""
    programme.changeColsIntegrality(size, np.arange(size), np.ones(size, "u1"))
    programme.setOptionValue("objective_bound", bound)
    programme.run()
    if programme.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    return np.array(programme.getSolution().col_value[:size]) > 0.5


_OPTIONS: dict[str, bool | float | str] = {
    "presolve": "off",
    "mip_rel_gap": 0.0,
    "mip_max_nodes": NODE_LIMIT,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


def _programme(
    data: ProblemData, routes: Routes, costs: np.ndarray, seconds: float
) -> highspy.Highs:
    """Build the linear programme, with a row for each location and for each vehicle type.

    Only a customer's row has to be covered, and one row stands for a whole shipment or group.
    """
    highs = new_programme(**_OPTIONS)
    if math.isfinite(seconds):
        highs.setOptionValue("time_limit", max(seconds, 0.0))
    visits = data.is_leader.astype(float)
    routes = routes.without(np.flatnonzero(data.is_depot | ~data.requests.is_first))
    fewest = data.counts * data.problem.exact_fleet
    if len(fewest) == 1:
        fewest = np.maximum(fewest, data.min_routes)
    lower, upper = np.concatenate([visits, fewest]), np.concatenate([visits, data.counts])
    highs.addRows(len(lower), lower, upper, 0, [], [], [])
    rows = np.insert(
        data.requests.leader[routes.stops], routes.starts, len(visits) + routes.vehicle_types
    )
    starts, size = routes.starts + np.arange(len(costs)), len(costs)
    bounds = np.zeros(size), np.full(size, np.inf)
    highs.addCols(size, costs, *bounds, len(rows), starts, rows, np.ones(len(rows)))
    return highs


def _limit_vehicles(highs: highspy.Highs, data: ProblemData) -> None:
    """Add a row for the total number of routes, unless the problem is separable."""
    if not data.is_separable:
        size = highs.getNumCol()
        highs.addRow(data.min_routes, data.max_routes, size, np.arange(size), np.ones(size))


def _limit_loads(
    highs: highspy.Highs, data: ProblemData, routes: Routes, trips: Sequence[Trip]
) -> None:
    """Limit each satellite's load to what the trucks' trips can bring.

    There is a column for what each truck leaves at each of its stops, in truckloads.
    """
    if not (trucks := data.problem.trucks):
        return
    demands = data.problem.demands
    loads = np.add.reduceat(demands[routes.stops], routes.starts) / (
        min(trucks.capacity, demands.sum()) or 1
    )
    depots, rows = data.fleet("depot")[routes.vehicle_types], {}
    for satellite in data.problem.satellites:
        rows[satellite], own = highs.getNumRow(), np.flatnonzero(depots == satellite)
        highs.addRow(-np.inf, 0, len(own), own, loads[own])
    for trip in trips:
        row = highs.getNumRow()
        highs.addRow(0, 1, 0, [], [])
        for satellite in trip:
            highs.addCol(0, 0, np.inf, 2, [rows[satellite], row], [-1, 1])
