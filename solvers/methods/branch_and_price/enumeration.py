"""Finishing a node whose routes have all been listed.

A column is now a set of customers. So an impossible load removes all of its supersets, and cuts
need not be sums over arcs.
"""

from collections.abc import Callable

import highspy
import numpy as np

from ...core.highs import new_programme
from ...core.routes import Routes
from . import cuts, linear_programme
from .master import Solution
from .packing_check import LoadStatus
from .state import SearchState

WORKING_SET, MAX_NEW = 1500, 300  # columns in the linear programme, at first and in each round
MAX_CUTS = 400
SCREENED = 150  # columns that are packed before each integer programme, the likeliest first


class EnumeratedNode:
    def __init__(self, search: SearchState, routes: Routes, reduced: np.ndarray) -> None:
        self._search, self._network, self._budget = search, search.network, search.run.budget
        self._routes, self._costs = routes, self._network.costs_of(routes)
        self._members = self._network.members(routes)
        self._entries = np.column_stack([self._members[:, 1:], np.ones(len(self._costs), bool)])
        self._limits = np.array([*[(1, 1)] * (self._network.size - 1), self._network.fleet], float)
        self._reduced, self._num_struck = self._network.costs_of(routes, reduced), 0
        self._is_screened = np.zeros(len(self._costs), bool)

    def close(self, report: Callable[[float], None]) -> bool:
        """Report ever better bounds, and say whether the node is done with."""
        while self._tighten(report):
            self._screen()
            if (plan := self._solve_whole(report)) is None:
                return True
            verdict = self._search.try_plan(plan)
            if verdict != LoadStatus.IMPOSSIBLE:
                return verdict == LoadStatus.PACKED
        return True

    def _tighten(self, report: Callable[[float], None]) -> bool:
        """Strike out and cut for as long as that helps. Says whether a better plan may be left."""
        while self._strike():
            solution = self._relax()
            report(bound := solution.dual_value)
            if bound >= self._search.cutoff:
                return False
            self._keep(self._reduced <= self._search.cutoff - bound)
            loads, packing_checker = solution.routes.lists(), self._search.packing_checker
            if any(self._refutes(loads, level) for level in (0, 1)):
                continue
            if len(packing_checker.impossible) == self._num_struck and not self._cut(solution):
                return self._strike()
        return False

    def _refutes(self, loads: list[list[int]], level: int) -> bool:
        return LoadStatus.IMPOSSIBLE in {
            self._search.packing_checker.verdict(load, level) for load in loads
        }

    def _strike(self) -> bool:
        """Remove what is newly known to be impossible, and say whether any column is left."""
        for nodes in self._search.packing_checker.impossible[self._num_struck :]:
            self._keep(self._members[:, nodes].sum(axis=1) < len(nodes))
            self._num_struck += 1
        return len(self._costs) > 0

    def _keep(self, kept: np.ndarray) -> None:
        if not kept.all():
            self._routes, self._costs = self._routes.take(kept), self._costs[kept]
            self._members, self._entries = self._members[kept], self._entries[kept]
            self._reduced, self._is_screened = self._reduced[kept], self._is_screened[kept]

    def _programme(self, columns: np.ndarray) -> highspy.Highs:
        highs = new_programme(presolve="off")
        highs.addRows(len(self._limits), *self._limits.T, 0, [], [], [])
        linear_programme.add_columns(highs, self._costs[columns], self._entries[columns])
        return highs

    def _relax(self) -> Solution:
        """Pricing is by inspection. The dual value of the solution is a bound."""
        columns = self._reduced.argsort(kind="stable")[:WORKING_SET]
        highs, artificial = self._programme(columns), len(columns)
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
        values, slack = np.delete(values, artificial), self._network.fleet[1] * self._reduced.min()
        bound, used = (
            linear_programme.dual_value(duals, self._limits) + min(slack, 0),
            values > 1e-6,
        )
        arcs = np.zeros_like(self._network.costs)
        return Solution(self._routes.take(columns[used]), values[used], bound, arcs, False)

    def _cut(self, solution: Solution) -> bool:
        if len(self._limits) > self._network.size + MAX_CUTS:
            return False
        members = self._network.members(solution.routes)
        hungry = cuts.rounded_capacity_cuts(self._network, solution.flows)
        needs = self._network.routes_for(hungry)
        is_broken = solution.values @ (members @ hungry.T) < needs - cuts.VIOLATION
        triples = cuts.subset_row_cuts(members, solution.values)
        # A route counts once for a hungry set, however often it enters.
        entries = [self._members[:, nodes].sum(axis=1) > 0 for nodes in hungry[is_broken]]
        entries += [self._members[:, nodes].sum(axis=1) > 1 for nodes in triples]
        limits = [(need, np.inf) for need in needs[is_broken]] + [(0, 1)] * len(triples)
        new = [k for k, row in enumerate(entries) if not self._has_row(row, limits[k])]
        self._entries = np.column_stack([self._entries, *(entries[k] for k in new)])
        self._limits = np.vstack([self._limits, *(limits[k] for k in new)])
        return bool(new)

    def _has_row(self, entries: np.ndarray, limits: tuple[float, float]) -> bool:
        """One that the artificial column helps to meet would come up for ever."""
        alike = np.flatnonzero((self._limits == limits).all(axis=1) & (limits[0] > 0))
        return any(np.array_equal(self._entries[:, row], entries) for row in alike)

    def _screen(self) -> None:
        if self._network.data.item_data:
            waiting = np.flatnonzero(~self._is_screened)
            chosen = waiting[self._reduced[waiting].argsort(kind="stable")[:SCREENED]]
            self._is_screened[chosen] = True
            self._refutes(self._routes.take(chosen).lists(), level=0)

    def _solve_whole(self, report: Callable[[float], None]) -> Routes | None:
        """The cheapest plan, whether it packs or not. None if none is under the cutoff."""
        if not self._strike():
            return None
        size, cutoff = len(self._costs), self._search.cutoff
        highs = self._programme(np.arange(size))
        highs.changeColsIntegrality(size, np.arange(size), np.ones(size, "u1"))
        for option, value in {
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 0.0,
            "objective_bound": cutoff,
        }.items():
            highs.setOptionValue(option, value)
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
