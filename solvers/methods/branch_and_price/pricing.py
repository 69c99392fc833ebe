"""Finding routes with a negative reduced cost, and listing all routes within a gap."""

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


class Priced(NamedTuple):
    routes: Routes
    least: float  # no route has a lower reduced cost


class Pricer:
    """With `remembered` at least the number of customers, the routes are elementary."""

    def __init__(self, network: Network, budget: Budget, remembered: int) -> None:
        self._network, self._budget = network, budget
        gaps = np.minimum(network.costs, network.costs.T)
        gaps[:, 0] = np.inf
        np.fill_diagonal(gaps, -np.inf)
        neighbours = gaps.argsort(axis=1, kind="stable")[:, : min(remembered + 1, network.size - 1)]
        self._store = ng_labelling.allocate_labels(network.uses, neighbours.copy(), MAX_LABELS)

    def guess(self, reduced: np.ndarray) -> Routes:
        """By the paper's two cheap pricers, which give no bound."""
        return Routes.merge([self._greedy(reduced), self._label(reduced, is_relaxed=True).routes])

    def price(self, reduced: np.ndarray) -> Priced:
        return self._label(reduced, is_relaxed=False)

    def enumerate(self, reduced: np.ndarray, gap: float) -> Routes | None:
        """The cheapest order of every set that a route within the gap serves. None if too many."""
        network = self._network
        task = reduced, network.costs, network.uses, self._completions(reduced), gap
        store = enumeration.begin_paths(*task, MAX_PATHS * 64 // max(network.size, 64))
        if not self._finish(lambda: enumeration.advance(store, 20 * _CHUNK)):
            return None
        paths = store.paths[: store.tally["num_paths"][0]]
        ends = np.flatnonzero(paths["cost"] + reduced[paths["node"], 0] <= gap)
        lengths = paths["length"][ends] + network.costs[paths["node"][ends], 0]
        ends = ends[np.lexsort((lengths, *store.members[ends].T))]
        is_first = np.append(True, np.diff(store.members[ends], axis=0).any(axis=1))
        return _trace(paths, ends[is_first[: len(ends)]])

    def _greedy(self, reduced: np.ndarray) -> Routes:
        """From each customer, go on to the one that costs least for as long as any fits."""
        size, uses = self._network.size, self._network.uses.view((float, 3))
        paths, loads, found = np.arange(1, size)[:, None], uses[1:], []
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

    def _label(self, reduced: np.ndarray, is_relaxed: bool) -> Priced:
        settled = self._settled(reduced, is_relaxed)
        costs = settled["cost"] + reduced[self._store.labels["node"][settled["label"]], 0]
        chosen = np.flatnonzero(costs < NEGATIVE)
        chosen = chosen[costs[chosen].argsort()[:MAX_NEW]]
        return Priced(_trace(self._store.labels, settled["label"][chosen]), costs.min(initial=0))

    def _settled(self, costs: np.ndarray, is_relaxed: bool) -> np.ndarray:
        store = self._store
        ng_labelling.restart(store, costs, is_relaxed)
        if not self._finish(lambda: ng_labelling.advance(store, _CHUNK)):
            raise OutOfMemoryError("labels")
        rows = zip(store.settled[1:], store.num_settled[1:], strict=True)
        return np.concatenate([row[:count] for row, count in rows])

    def _completions(self, reduced: np.ndarray) -> np.ndarray:
        """From labels that run backwards. Rounding their shares down errs on the low side."""
        settled = self._settled(reduced.T, is_relaxed=False)
        table = np.full((self._network.size, BUCKETS + 1, BUCKETS + 1), np.inf)
        cells = [
            ((settled[use] - SLACK).clip(0) * BUCKETS).astype(int) for use in ("weight", "area")
        ]
        np.minimum.at(
            table, (self._store.labels["node"][settled["label"]], *cells), settled["cost"]
        )
        return np.minimum.accumulate(np.minimum.accumulate(table, axis=1), axis=2)

    def _finish(self, advance: Callable[[], int]) -> bool:
        while (state := advance()) == RUNNING:
            check_clock(self._budget)
        return state == FINISHED


def _trace(labels: np.ndarray, ends: np.ndarray) -> Routes:
    """The routes that lead to some labels. Label 0 is at the depot."""
    steps = [ends]
    while steps[-1].any():
        steps.append(labels["parent"][steps[-1]].clip(0))
    nodes = labels["node"][np.column_stack(steps[::-1])]
    sizes = np.count_nonzero(nodes, axis=1).astype(np.int32)
    return Routes(nodes[nodes > 0], sizes, np.zeros_like(sizes))
