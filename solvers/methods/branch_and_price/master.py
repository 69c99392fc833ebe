"""This module holds the restricted master problem, a set-partitioning linear programme.

One programme serves the whole tree, and keeps its basis from node to node.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.highs import new_programme
from ...core.routes import Routes
from . import linear_programme
from .network import FlowConstraint, Network, arcs_of, as_routes

MAX_COLUMNS = 6000  # then the half with the highest reduced costs are dropped
MAX_ROWS = 5000


class Relaxation(NamedTuple):
    """A relaxation holds the optimal solution of a master's linear programme."""

    routes: Routes  # those in use
    values: np.ndarray  # by route
    dual_value: float
    reduced: np.ndarray  # by arc: its reduced cost
    is_artificial: bool  # the artificial column is in use

    @property
    def flows(self) -> np.ndarray:
        """Return the flow on each arc, as a matrix by tail and head."""
        tails, heads, _ = arcs_of(self.routes)
        flows = np.zeros_like(self.reduced)
        np.add.at(flows, (tails, heads), np.repeat(self.values, self.routes.sizes + 1))
        return flows


class Master:
    """The master has a column for each route, and a row for each constraint on arc flows.

    Column 0 is artificial: it meets every row by itself, at a high cost.
    """

    def __init__(self, network: Network, budget: Budget, artificial_cost: float) -> None:
        self._network, self._budget = network, budget
        self._artificial_cost = artificial_cost
        self._highs = new_programme(presolve="off")
        self._routes = Routes.of()
        self._highs.addCol(artificial_cost, 0, np.inf, 0, [], [])
        self._tails = self._heads = np.zeros((0, network.size), bool)
        self._paths: set[tuple[int, ...]] = set()
        self._rows: dict[bytes, int] = {}
        # By row: the lower and upper limits in the whole tree, and in the current node.
        self._global_limits = self._limits = np.zeros((0, 2))
        self._branches: Sequence[FlowConstraint] = ()
        nodes = np.eye(network.size, dtype=bool)
        self.add_cuts([FlowConstraint.entering(node, 1, 1) for node in nodes[1:]])
        self.add_cuts([FlowConstraint.entering(~nodes[0], *network.fleet)])

    def add_cuts(self, cuts: Iterable[FlowConstraint]) -> bool:
        """Add constraints that hold in every node, and return whether any was new."""
        before = self._global_limits.copy()
        for cut in cuts:
            row = self._row_of(cut)
            self._global_limits[row] = _intersect(self._global_limits[row], cut)
        self.set_branches(self._branches)
        return not np.array_equal(before, self._global_limits)

    def set_branches(self, branches: Sequence[FlowConstraint]) -> None:
        """Move to the node of the tree that has these branching constraints."""
        self._branches = branches
        rows = [self._row_of(branch) for branch in branches]
        limits = self._global_limits.copy()
        for row, branch in zip(rows, branches, strict=True):
            limits[row] = _intersect(limits[row], branch)
        for row in np.flatnonzero((limits != self._limits).any(axis=1)).tolist():
            self._highs.changeRowBounds(row, *limits[row])
            self._highs.changeCoeff(row, 0, limits[row, 0])
        self._limits = limits

    @property
    def is_contradictory(self) -> bool:
        """Return whether some row's lower limit exceeds its upper limit in this node."""
        return bool((self._limits[:, 0] > self._limits[:, 1]).any())

    def add_routes(self, routes: Routes) -> bool:
        """Add routes as columns, and return whether any was new.

        Pricing can find a known route again: within its tolerance, HiGHS may leave a good one
        unused.
        """
        if len(self._routes.sizes) > MAX_COLUMNS:
            self._purge()
        paths = [
            path for path in dict.fromkeys(map(tuple, routes.lists())) if path not in self._paths
        ]
        if paths:
            routes = as_routes(paths)
            entries = _entries(self._tails, self._heads, routes)
            linear_programme.add_columns(self._highs, self._network.costs_of(routes), entries.T)
            self._routes = Routes.merge([self._routes, routes])
            self._paths.update(paths)
        return bool(paths)

    def raise_artificial_cost(self) -> None:
        """Multiply the cost of the artificial column by ten."""
        self._artificial_cost *= 10
        self._highs.changeColCost(0, self._artificial_cost)

    def solve(self) -> Relaxation:
        """Solve the linear programme; arcs that a row forbids get an infinite reduced cost."""
        values, duals = linear_programme.solve(self._highs, self._budget, self._limits)
        rows, used = np.flatnonzero(duals), np.flatnonzero(values[1:] > 1e-9)
        reduced = self._network.costs - (self._tails[rows].T * duals[rows]) @ self._heads[rows]
        for row in np.flatnonzero(self._limits[:, 1] == 0):
            reduced[np.ix_(self._tails[row], self._heads[row])] = np.inf
        return Relaxation(
            routes=self._routes.take(used),
            values=values[1:][used],
            dual_value=linear_programme.dual_value(duals, self._limits),
            reduced=reduced,
            is_artificial=values[0] > 1e-9,
        )

    def _row_of(self, constraint: FlowConstraint) -> int:
        """Return the row that counts a constraint's arcs; a new row starts without limits."""
        if constraint.arcs not in self._rows:
            if len(self._rows) > MAX_ROWS + self._network.size:
                raise linear_programme.OutOfMemoryError("cuts and branches")
            entries = _entries(constraint.tails[None], constraint.heads[None], self._routes)[0]
            columns = np.flatnonzero(entries)
            self._highs.addRow(0, np.inf, len(columns), columns + 1, entries[columns].astype(float))
            self._rows[constraint.arcs] = len(self._rows)
            self._tails = np.vstack([self._tails, constraint.tails])
            self._heads = np.vstack([self._heads, constraint.heads])
            self._global_limits = np.vstack([self._global_limits, (0, np.inf)])
            self._limits = np.vstack([self._limits, (0, np.inf)])
        return self._rows[constraint.arcs]

    def _purge(self) -> None:
        """Drop the columns whose reduced cost is positive and above the median."""
        reduced = np.array(self._highs.getSolution().col_dual)[1:]
        dropped = np.flatnonzero(reduced > max(np.median(reduced), 1e-6))
        if len(reduced) - len(dropped) > 10 * MAX_COLUMNS:
            raise linear_programme.OutOfMemoryError("columns")
        self._highs.deleteCols(len(dropped), dropped + 1)
        self._routes = self._routes.take(np.delete(np.arange(len(self._routes.sizes)), dropped))
        self._paths = set(map(tuple, self._routes.lists()))


def _intersect(limits: np.ndarray, constraint: FlowConstraint) -> tuple[float, float]:
    """Return the lower and upper limits that keep both a row's limits and a constraint's."""
    return max(limits[0], constraint.lower), min(limits[1], constraint.upper)


def _entries(tails: np.ndarray, heads: np.ndarray, routes: Routes) -> np.ndarray:
    """Return, by row and route, how many of the route's arcs the row counts."""
    if not len(routes.sizes):
        return np.zeros((len(tails), 0), np.int32)
    origins, destinations, starts = arcs_of(routes)
    return np.add.reduceat(
        tails[:, origins] & heads[:, destinations], starts, axis=1, dtype=np.int32
    )
