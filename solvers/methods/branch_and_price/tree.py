"""The search tree. The node with the lowest bound comes first."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from ...core.routes import Routes
from ..parameters import BranchAndPriceParameters
from . import cuts
from .enumeration import EnumeratedNode
from .master import Master, Solution
from .network import FlowConstraint, as_routes
from .packing_check import LoadStatus
from .pricing import Pricer
from .state import SearchState

RETRY_SHARE = 0.6  # of the gap at which there were too many routes to list
STALL, PATIENCE = 0.01, 3  # cutting ends after so many rounds that each close less of the gap
_WHOLE = 1e-6


@dataclass(order=True)
class Node:
    bound: float
    branches: tuple[FlowConstraint, ...] = field(compare=False)


class Tree:
    def __init__(
        self, search: SearchState, columns: Routes, parameters: BranchAndPriceParameters
    ) -> None:
        self._search, self._network, self._budget = search, search.network, search.run.budget
        self._master = Master(self._network, self._budget, price=2 * abs(search.cutoff) + 1)
        self._master.add_routes(columns)
        self._pricer = Pricer(self._network, self._budget, parameters.ng_neighbours)
        self._max_enumerated = parameters.max_enumerated
        self._open, self._undecided = [Node(0.0, ())], math.inf
        self._listable = math.inf

    @property
    def is_finished(self) -> bool:
        return not self._open

    @property
    def is_undecided(self) -> bool:
        return self._undecided < self._search.cutoff

    def advance(self) -> None:
        """Work on one node. If it can be neither closed nor split, its bound stands for good."""
        node = heapq.heappop(self._open)
        self._master.visit(node.branches)
        if not self._process(node):
            self._undecided = min(self._undecided, node.bound)
        self._search.run.proof.nodes += 1
        self._publish(math.inf)

    def _publish(self, current: float) -> None:
        """The lowest bound among the nodes. The closed ones hold nothing under the best plan."""
        run = self._search.run
        bound = min(current, self._undecided, *(n.bound for n in self._open[:1]))
        is_proven = bound >= self._search.cutoff
        run.proof.raise_bound(run.incumbent.cost if is_proven else bound * run.data.cost_scale)

    def _raise(self, node: Node, bound: float) -> None:
        node.bound = max(node.bound, bound)
        self._publish(node.bound)

    def _process(self, node: Node) -> bool:
        stalls = 0
        while True:
            before = node.bound
            if not (solution := self._generate(node)):
                return True
            stalls += node.bound - before < STALL * (self._search.cutoff - node.bound)
            branches = self._branches(flows := solution.flows)
            if (stalls < PATIENCE or not branches) and self._cut(solution, flows):
                continue
            if pool := self._list(solution):
                return pool.close(lambda bound: self._raise(node, bound))
            for branch in branches:
                heapq.heappush(self._open, Node(node.bound, (*node.branches, branch)))
            if branches or node.bound >= self._search.cutoff:
                return True
            plan = self._plan_of(flows)
            if (verdict := self._search.try_plan(plan)) != LoadStatus.IMPOSSIBLE:
                return verdict == LoadStatus.PACKED
            if not self._cut_loads(plan, flows):
                return False

    def _generate(self, node: Node) -> Solution | None:
        """Solve a node's relaxation by column generation. None if that closes the node."""
        while node.bound < self._search.cutoff and not self._master.is_contradictory:
            solution = self._master.solve()
            if self._master.add_routes(self._pricer.guess(solution.reduced)):
                continue
            routes, least = self._pricer.price(solution.reduced)
            self._raise(node, bound := solution.dual_value + self._network.fleet[1] * least)
            if self._master.add_routes(routes):
                continue
            if solution.is_artificial:
                self._master.raise_price()
            elif node.bound < self._search.cutoff:
                return solution._replace(dual_value=bound)
        return None

    def _cut(self, solution: Solution, flows: np.ndarray) -> bool:
        hungry = cuts.rounded_capacity_cuts(self._network, flows)
        if self._master.add_cuts(
            map(FlowConstraint.entering, hungry, self._network.routes_for(hungry))
        ):
            return True
        for load in solution.routes.lists():
            self._search.packing_checker.verdict(sorted(set(load)), level=0)
        return self._cut_loads(solution.routes, flows)

    def _cut_loads(self, routes: Routes, flows: np.ndarray) -> bool:
        """Customers that provably cannot share a vehicle are entered twice at least.

        A route may leave such a set and come back, so the stretch of it that spans one is too.
        """
        cores, spans = self._search.packing_checker.impossible, []
        for path, core in product(routes.lists(), cores):
            if set(core).issubset(path):
                places = [path.index(node) for node in core]
                spans.append(path[min(places) : max(places) + 1])
        sets = map(self._network.mask, cores + spans)
        broken = (nodes for nodes in sets if flows[~nodes][:, nodes].sum() < 2 - cuts.VIOLATION)
        return self._master.add_cuts([FlowConstraint.entering(nodes, 2) for nodes in broken])

    def _list(self, solution: Solution) -> EnumeratedNode | None:
        gap = self._search.cutoff - solution.dual_value
        if not 0 < gap < self._listable:
            return None
        routes = self._pricer.enumerate(solution.reduced, gap)
        if routes is None or len(routes.sizes) > self._max_enumerated:
            self._listable = RETRY_SHARE * gap
            return None
        return EnumeratedNode(self._search, routes, solution.reduced)

    def _branches(self, flows: np.ndarray) -> list[FlowConstraint]:
        """On the number of vehicles, or else on the arc between customers nearest to a half.

        Where a route costs the same both ways, the two directions of an arc count as one.
        """
        mask, vehicles = self._network.mask, flows[0].sum()
        if abs(vehicles - round(vehicles)) > _WHOLE:
            whole, everyone = math.floor(vehicles), ~mask([0])
            return [
                FlowConstraint.entering(everyone, 0, whole),
                FlowConstraint.entering(everyone, whole + 1),
            ]
        is_symmetric = self._network.data.is_symmetric
        shares = (flows + flows.T * is_symmetric)[1:, 1:]
        doubts = np.abs(shares - shares.round())
        if doubts.max() <= _WHOLE:
            return []
        tail, head = np.add(np.unravel_index(doubts.argmax(), doubts.shape), 1)
        ends = [mask([tail, head])] * 2 if is_symmetric else [mask([tail]), mask([head])]
        return [FlowConstraint(ends[0], ends[1], 0, 0), FlowConstraint(ends[0], ends[1], 1, 1)]

    def _plan_of(self, flows: np.ndarray) -> Routes:
        """Whole flows that keep the capacity cuts are a plan, whatever columns they came from."""
        links = (flows + flows.T * self._network.data.is_symmetric > 0.5)[1:, 1:]
        is_first = links.sum(axis=0) <= self._network.data.is_symmetric
        waiting, paths = np.ones(len(links), bool), []
        for first in np.flatnonzero(is_first).tolist():
            path, following = [], [first] if waiting[first] else []
            while len(following):
                path.append(following[0] + 1)
                waiting[following[0]] = False
                following = np.flatnonzero(links[following[0]] & waiting).tolist()
            paths += [path] if path else []
        return as_routes(paths)
