"""The set-partitioning master. One linear programme serves the whole tree, and keeps its basis."""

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


class Solution(NamedTuple):
    routes: Routes  # those in use
    values: np.ndarray
    dual_value: float
    reduced: np.ndarray  # the costs of the arcs
    is_artificial: bool

    @property
    def flows(self) -> np.ndarray:
        (tails, heads, _), flows = arcs_of(self.routes), np.zeros_like(self.reduced)
        np.add.at(flows, (tails, heads), np.repeat(self.values, self.routes.sizes + 1))
        return flows


class Master:
    """Column 0 is artificial: it meets every row by itself, at a high price."""

    def __init__(self, network: Network, budget: Budget, price: float) -> None:
        self._network, self._budget, self._price = network, budget, price
        self._highs, self._routes = new_programme(presolve="off"), Routes.of()
        self._highs.addCol(price, 0, np.inf, 0, [], [])
        self._tails = self._heads = np.zeros((0, network.size), bool)
        self._paths: set[tuple[int, ...]] = set()
        self._rows: dict[bytes, int] = {}
        self._standing = self._limits = np.zeros((0, 2))
        self._branches: Sequence[FlowConstraint] = ()
        nodes = np.eye(network.size, dtype=bool)
        self.add_cuts([FlowConstraint.entering(node, 1, 1) for node in nodes[1:]])
        self.add_cuts([FlowConstraint.entering(~nodes[0], *network.fleet)])

    def add_cuts(self, cuts: Iterable[FlowConstraint]) -> bool:
        """Rules that hold in every node. Says whether any was new."""
        before = self._standing.copy()
        for cut in cuts:
            row = self._row_of(cut)
            self._standing[row] = _both(self._standing[row], cut)
        self.visit(self._branches)
        return not np.array_equal(before, self._standing)

    def visit(self, branches: Sequence[FlowConstraint]) -> None:
        """Go to the node that has these rules."""
        self._branches, rows = branches, [self._row_of(branch) for branch in branches]
        limits = self._standing.copy()
        for row, branch in zip(rows, branches, strict=True):
            limits[row] = _both(limits[row], branch)
        for row in np.flatnonzero((limits != self._limits).any(axis=1)).tolist():
            self._highs.changeRowBounds(row, *limits[row])
            self._highs.changeCoeff(row, 0, limits[row, 0])
        self._limits = limits

    @property
    def is_contradictory(self) -> bool:
        return bool((self._limits[:, 0] > self._limits[:, 1]).any())

    def add_routes(self, routes: Routes) -> bool:
        """Says whether any was new. Within its tolerance, HiGHS may leave a good one unused."""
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

    def raise_price(self) -> None:
        """Of the artificial column."""
        self._price *= 10
        self._highs.changeColCost(0, self._price)

    def solve(self) -> Solution:
        values, duals = linear_programme.solve(self._highs, self._budget, self._limits)
        rows, used = np.flatnonzero(duals), np.flatnonzero(values[1:] > 1e-9)
        reduced = self._network.costs - (self._tails[rows].T * duals[rows]) @ self._heads[rows]
        for row in np.flatnonzero(self._limits[:, 1] == 0):
            reduced[np.ix_(self._tails[row], self._heads[row])] = np.inf
        return Solution(
            routes=self._routes.take(used),
            values=values[1:][used],
            dual_value=linear_programme.dual_value(duals, self._limits),
            reduced=reduced,
            is_artificial=values[0] > 1e-9,
        )

    def _row_of(self, rule: FlowConstraint) -> int:
        """A new row starts without limits."""
        if rule.arcs not in self._rows:
            if len(self._rows) > MAX_ROWS + self._network.size:
                raise linear_programme.OutOfMemoryError("cuts and branches")
            entries = _entries(rule.tails[None], rule.heads[None], self._routes)[0]
            columns = np.flatnonzero(entries)
            self._highs.addRow(0, np.inf, len(columns), columns + 1, entries[columns].astype(float))
            self._rows[rule.arcs] = len(self._rows)
            self._tails = np.vstack([self._tails, rule.tails])
            self._heads = np.vstack([self._heads, rule.heads])
            self._standing = np.vstack([self._standing, (0, np.inf)])
            self._limits = np.vstack([self._limits, (0, np.inf)])
        return self._rows[rule.arcs]

    def _purge(self) -> None:
        reduced = np.array(self._highs.getSolution().col_dual)[1:]
        dropped = np.flatnonzero(reduced > max(np.median(reduced), 1e-6))
        if len(reduced) - len(dropped) > 10 * MAX_COLUMNS:
            raise linear_programme.OutOfMemoryError("columns")
        self._highs.deleteCols(len(dropped), dropped + 1)
        self._routes = self._routes.take(np.delete(np.arange(len(self._routes.sizes)), dropped))
        self._paths = set(map(tuple, self._routes.lists()))


def _both(limits: np.ndarray, rule: FlowConstraint) -> tuple[float, float]:
    return max(limits[0], rule.least), min(limits[1], rule.most)


def _entries(tails: np.ndarray, heads: np.ndarray, routes: Routes) -> np.ndarray:
    """By row and route: how many of the route's arcs the row counts."""
    if not len(routes.sizes):
        return np.zeros((len(tails), 0), np.int32)
    origins, destinations, starts = arcs_of(routes)
    return np.add.reduceat(
        tails[:, origins] & heads[:, destinations], starts, axis=1, dtype=np.int32
    )
