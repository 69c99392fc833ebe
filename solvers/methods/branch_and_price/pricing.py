"""This module finds routes with a negative reduced cost, and enumerates all routes within a gap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.routes import Routes
from ...host.pricing import enumeration, ng_labelling
from ...host.pricing.enumeration import BUCKETS
from ...host.pricing.ng_labelling import FINISHED, RUNNING, SLACK
from .linear_programme import OutOfMemoryError, check_clock
from .network import Network, as_routes

MAX_LABELS, MAX_PATHS = 6_000_000, 4_000_000  # 550 and 250 MB, if they are all used
NEGATIVE = -1e-8
MAX_NEW = 60  # routes from one search
_CHUNK = 2000  # labels between looks at the clock


class PricingResult(NamedTuple):
    """A pricing result holds new columns, and a bound on the reduced cost of any route."""

    routes: Routes  # some with a negative reduced cost
    least: float  # no route has a lower reduced cost


class Pricer:
    """A pricer solves the pricing problem over ng-routes, given the arcs' reduced costs.

    With `ng_neighbours` at least the number of customers, the routes are elementary.
    """

    def __init__(self, network: Network, budget: Budget, ng_neighbours: int) -> None:
        self._network, self._budget = network, budget
        proximity = np.minimum(network.costs, network.costs.T)
        proximity[:, 0] = np.inf
        np.fill_diagonal(proximity, -np.inf)
        neighbours = proximity.argsort(axis=1, kind="stable")[
            :, : min(ng_neighbours + 1, network.size - 1)
        ]
        self._store = ng_labelling.allocate_labels(network.uses, neighbours.copy(), MAX_LABELS)

    def price_heuristically(self, reduced: np.ndarray) -> Routes:
        """Find routes of negative reduced cost by the paper's two heuristics, with no bound."""
        return Routes.merge([self._greedy(reduced), self._label(reduced, is_relaxed=True).routes])

    def price(self, reduced: np.ndarray) -> PricingResult:
        """Solve the pricing problem exactly, by labelling."""
        return self._label(reduced, is_relaxed=False)

    def enumerate(self, reduced: np.ndarray, gap: float) -> Routes | None:
        """Return the cheapest order of every set of customers that a route within the gap serves.

        Returns None if there are too many paths to hold.
        """
        network = self._network
        task = reduced, network.costs, network.uses, self._completions(reduced), gap
        store = enumeration.begin_paths(*task, MAX_PATHS * 64 // max(network.size, 64))
        if not self._run_to_end(lambda: enumeration.advance(store, 20 * _CHUNK)):
            return None
        paths = store.paths[: store.progress["num_paths"][0]]
        ends = np.flatnonzero(paths["cost"] + reduced[paths["node"], 0] <= gap)
        lengths = paths["length"][ends] + network.costs[paths["node"][ends], 0]
        ends = ends[np.lexsort((lengths, *store.members[ends].T))]
        is_first = np.append(True, np.diff(store.members[ends], axis=0).any(axis=1))
        return _trace(paths, ends[is_first[: len(ends)]])

    def _greedy(self, reduced: np.ndarray) -> Routes:
        """Build a route from each customer, going on to the cheapest one while any fits."""
        uses = self._network.uses.view((float, 3))
        paths, loads = np.arange(1, self._network.size)[:, None], uses[1:]
        found = []
        while len(paths):
            here = paths[:, -1]
            steps = np.where((loads[:, None] + uses).max(axis=2) <= 1, reduced[here], np.inf)
            np.put_along_axis(steps, np.pad(paths, [(0, 0), (0, 1)]), np.inf, axis=1)
            goes_on, following = steps.min(axis=1) < np.inf, steps.argmin(axis=1)
            found += paths[~goes_on].tolist()
            paths = np.column_stack([paths, following])[goes_on]
            loads = (loads + uses[following])[goes_on]
        routes = as_routes(found)
        return routes.take(self._network.costs_of(routes, reduced) < NEGATIVE)

    def _label(self, reduced: np.ndarray, is_relaxed: bool) -> PricingResult:
        """Run the labelling, and trace the routes with the most negative reduced costs."""
        settled = self._settled(reduced, is_relaxed)
        costs = settled["cost"] + reduced[self._store.labels["node"][settled["label"]], 0]
        chosen = np.flatnonzero(costs < NEGATIVE)
        chosen = chosen[costs[chosen].argsort()[:MAX_NEW]]
        return PricingResult(
            _trace(self._store.labels, settled["label"][chosen]), costs.min(initial=0)
        )

    def _settled(self, costs: np.ndarray, is_relaxed: bool) -> np.ndarray:
        """Run the labelling to its end, and return the non-dominated labels of all customers."""
        store = self._store
        ng_labelling.restart(store, costs, is_relaxed)
        if not self._run_to_end(lambda: ng_labelling.advance(store, _CHUNK)):
            raise OutOfMemoryError("labels")
        customers = range(1, self._network.size)
        return np.concatenate([store.settled[c][: store.num_settled[c]] for c in customers])

    def _completions(self, reduced: np.ndarray) -> np.ndarray:
        """Return completion bounds by node, weight left and area left, from backward labels.

        Rounding the labels' shares down errs on the low side.
        """
        settled = self._settled(reduced.T, is_relaxed=False)
        table = np.full((self._network.size, BUCKETS + 1, BUCKETS + 1), np.inf)
        cells = [
            ((settled[use] - SLACK).clip(0) * BUCKETS).astype(int) for use in ("weight", "area")
        ]
        np.minimum.at(
            table, (self._store.labels["node"][settled["label"]], *cells), settled["cost"]
        )
        return np.minimum.accumulate(np.minimum.accumulate(table, axis=1), axis=2)

    def _run_to_end(self, advance: Callable[[], int]) -> bool:
        """Advance a search in chunks, checking the clock; return False if it overflowed."""
        while (state := advance()) == RUNNING:
            check_clock(self._budget)
        return state == FINISHED


def _trace(labels: np.ndarray, ends: np.ndarray) -> Routes:
    """Return the routes that lead to some labels or paths, of which number 0 is at the depot."""
    steps = [ends]
    while steps[-1].any():
        steps.append(labels["parent"][steps[-1]].clip(0))
    nodes = labels["node"][np.column_stack(steps[::-1])]
    sizes = np.count_nonzero(nodes, axis=1).astype(np.int32)
    return Routes(nodes[nodes > 0], sizes, np.zeros_like(sizes))
