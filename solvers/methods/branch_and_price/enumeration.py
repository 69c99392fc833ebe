"""This module solves a node of the tree whose routes have all been enumerated.

A column is now a set of customers. So an impossible load removes all of its supersets, and cuts
need not be sums over arcs.
"""

from collections.abc import Callable

import highspy
import numpy as np

from ...core.highs import new_programme
from ...core.routes import Routes
from . import cuts, linear_programme
from .master import Relaxation
from .packing_check import LoadStatus
from .state import SearchState

WORKING_SET, MAX_NEW = 1500, 300  # columns in the linear programme, at first and in each round
MAX_CUTS = 400
SCREENED = 150  # columns that are packed before each integer programme, the likeliest first


class EnumeratedNode:
    """An enumerated node is a set-partitioning problem over all routes of any better plan."""

    def __init__(self, search: SearchState, routes: Routes, reduced: np.ndarray) -> None:
        self._search, self._network, self._budget = search, search.network, search.run.budget
        self._routes, self._costs = routes, self._network.costs_of(routes)
        self._members = self._network.members(routes)
        self._entries = np.column_stack([self._members[:, 1:], np.ones(len(self._costs), bool)])
        self._limits = np.array([*[(1, 1)] * (self._network.size - 1), self._network.fleet], float)
        self._reduced = self._network.costs_of(routes, reduced)
        self._num_applied = 0  # the impossible loads whose columns have been removed
        self._is_screened = np.zeros(len(self._costs), bool)

    def close(self, report: Callable[[float], None]) -> bool:
        """Solve the node, passing each bound to `report`, and return whether it is closed.

        It stays open if its best plan has a load that is neither packed nor proven impossible.
        """
        while self._tighten(report):
            self._screen()
            if (plan := self._solve_integer(report)) is None:
                return True
            status = self._search.try_plan(plan)
            if status != LoadStatus.IMPOSSIBLE:
                return status == LoadStatus.PACKED
        return True

    def _tighten(self, report: Callable[[float], None]) -> bool:
        """Drop columns and add cuts while that helps; return whether a better plan may be left."""
        while self._drop_impossible():
            solution = self._solve_relaxation()
            report(bound := solution.dual_value)
            if bound >= self._search.cutoff:
                return False
            self._keep(self._reduced <= self._search.cutoff - bound)
            loads = solution.routes.lists()
            packing_checker = self._search.packing_checker
            if any(self._any_impossible(loads, level) for level in (0, 1)):
                continue
            if len(packing_checker.impossible) == self._num_applied and not self._cut(solution):
                return self._drop_impossible()
        return False

    def _any_impossible(self, loads: list[list[int]], level: int) -> bool:
        """Check all loads at an effort level, and return whether any is impossible."""
        return LoadStatus.IMPOSSIBLE in {
            self._search.packing_checker.status(load, level) for load in loads
        }

    def _drop_impossible(self) -> bool:
        """Remove the columns newly known to be impossible, and return whether any is left."""
        for nodes in self._search.packing_checker.impossible[self._num_applied :]:
            self._keep(self._members[:, nodes].sum(axis=1) < len(nodes))
            self._num_applied += 1
        return len(self._costs) > 0

    def _keep(self, kept: np.ndarray) -> None:
        """Keep only the columns in a mask."""
        if not kept.all():
            self._routes, self._costs = self._routes.take(kept), self._costs[kept]
            self._members, self._entries = self._members[kept], self._entries[kept]
            self._reduced, self._is_screened = self._reduced[kept], self._is_screened[kept]

    def _programme(self, columns: np.ndarray) -> highspy.Highs:
        """Build the linear programme with all rows and the given columns."""
        highs = new_programme(presolve="off")
        highs.addRows(len(self._limits), *self._limits.T, 0, [], [], [])
        linear_programme.add_columns(highs, self._costs[columns], self._entries[columns])
        return highs

    def _solve_relaxation(self) -> Relaxation:
        """Solve the relaxation, pricing by inspection; the result's dual value is a bound."""
        columns = self._reduced.argsort(kind="stable")[:WORKING_SET]
        highs = self._programme(columns)
        artificial = len(columns)
        linear_programme.add_columns(
            highs, np.array([10 * self._search.cutoff + 1]), self._limits[None, :, 0]
        )
        while True:
            values, duals = linear_programme.solve(highs, self._budget, self._limits)
            rows = np.flatnonzero(duals)
            self._reduced = self._costs - np.einsum("ij,j", self._entries[:, rows], duals[rows])
            new = np.setdiff1d(np.flatnonzero(self._reduced < -1e-8), columns)
            if not len(new := new[self._reduced[new].argsort()[:MAX_NEW]]):
                break
            linear_programme.add_columns(highs, self._costs[new], self._entries[new])
            columns = np.append(columns, new)
        values = np.delete(values, artificial)
        slack = self._network.fleet[1] * self._reduced.min()
        bound = linear_programme.dual_value(duals, self._limits) + min(slack, 0)
        used = values > 1e-6
        arcs = np.zeros_like(self._network.costs)
        return Relaxation(self._routes.take(columns[used]), values[used], bound, arcs, False)

    def _cut(self, solution: Relaxation) -> bool:
        """Add violated capacity and subset-row cuts, and return whether any was new."""
        if len(self._limits) > self._network.size + MAX_CUTS:
            return False
        members = self._network.members(solution.routes)
        sets = cuts.rounded_capacity_cuts(self._network, solution.flows)
        needs = self._network.min_routes(sets)
        is_violated = solution.values @ (members @ sets.T) < needs - cuts.VIOLATION
        triples = cuts.subset_row_cuts(members, solution.values)
        # A route counts once in a capacity cut, however often it enters.
        entries = [self._members[:, nodes].sum(axis=1) > 0 for nodes in sets[is_violated]]
        entries += [self._members[:, nodes].sum(axis=1) > 1 for nodes in triples]
        limits = [(need, np.inf) for need in needs[is_violated]] + [(0, 1)] * len(triples)
        new = [k for k, row in enumerate(entries) if not self._has_row(row, limits[k])]
        self._entries = np.column_stack([self._entries, *(entries[k] for k in new)])
        self._limits = np.vstack([self._limits, *(limits[k] for k in new)])
        return bool(new)

    def _has_row(self, entries: np.ndarray, limits: tuple[float, float]) -> bool:
        """Return whether a row with a positive lower limit is there already.

        A cut that the artificial column helps to meet would otherwise be added for ever.
        """
        alike = np.flatnonzero((self._limits == limits).all(axis=1) & (limits[0] > 0))
        return any(np.array_equal(self._entries[:, row], entries) for row in alike)

    def _screen(self) -> None:
        """Check the unchecked columns of lowest reduced cost with the quick packers and bounds."""
        if self._network.data.item_data:
            waiting = np.flatnonzero(~self._is_screened)
            chosen = waiting[self._reduced[waiting].argsort(kind="stable")[:SCREENED]]
            self._is_screened[chosen] = True
            self._any_impossible(self._routes.take(chosen).lists(), level=0)

    def _solve_integer(self, report: Callable[[float], None]) -> Routes | None:
        """Return the cheapest plan, packable or not, or None if none is under the cutoff."""
        if not self._drop_impossible():
            return None
        size = len(self._costs)
        cutoff = self._search.cutoff
        highs = self._programme(np.arange(size))
        highs.changeColsIntegrality(size, np.arange(size), np.ones(size, "u1"))
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 0.0)
        highs.setOptionValue("objective_bound", cutoff)
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(self._budget.is_spent))
        linear_programme.run(highs, self._budget)
        status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
        if status in (statuses.kInfeasible, statuses.kObjectiveBound):
            return None
        if status not in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt):
            raise linear_programme.SolverError(highs)
        report(min(highs.getInfo().mip_dual_bound * (1 - 1e-9), cutoff))
        if status != statuses.kOptimal:
            raise linear_programme.OutOfTimeError
        if highs.getObjectiveValue() >= cutoff:
            return None
        return self._routes.take(np.array(highs.getSolution().col_value) > 0.5)
