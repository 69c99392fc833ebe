"""This module holds the branch-and-bound tree, which takes the node with the lowest bound first."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from ...core.routes import Routes
from ..parameters import BranchAndPriceParameters
from . import cuts
from .enumeration import EnumeratedNode
from .master import Master, Relaxation
from .network import FlowConstraint, as_routes
from .packing_check import LoadStatus
from .pricing import Pricer
from .state import SearchState

RETRY_SHARE = 0.6  # of the gap at which there were too many routes to enumerate
STALL, PATIENCE = 0.01, 3  # cutting ends after so many rounds that each close less of the gap
_INTEGRALITY = 1e-6  # a flow this near an integer counts as one


@dataclass(order=True)
class Node:
    """A node holds its lower bound, and the branching constraints that lead to it."""

    bound: float
    branches: tuple[FlowConstraint, ...] = field(compare=False)


class Tree:
    """The tree processes nodes by column generation and cuts, and then enumerates or branches."""

    def __init__(
        self, search: SearchState, columns: Routes, parameters: BranchAndPriceParameters
    ) -> None:
        self._search, self._network, self._budget = search, search.network, search.run.budget
        self._master = Master(
            self._network, self._budget, artificial_cost=2 * abs(search.cutoff) + 1
        )
        self._master.add_routes(columns)
        self._pricer = Pricer(self._network, self._budget, parameters.ng_neighbours)
        self._max_enumerated = parameters.max_enumerated
        self._open = [Node(0.0, ())]  # a heap
        self._undecided = math.inf  # the lowest bound of a node that could not be closed or split
        self._enumeration_gap = math.inf  # enumeration is only tried under this gap

    @property
    def is_finished(self) -> bool:
        """Return whether no open node is left."""
        return not self._open

    @property
    def is_undecided(self) -> bool:
        """Return whether a node that could be neither closed nor split may hold a better plan."""
        return self._undecided < self._search.cutoff

    def advance(self) -> None:
        """Process one node; if it can be neither closed nor split, its bound stands for good."""
        node = heapq.heappop(self._open)
        self._master.set_branches(node.branches)
        if not self._process(node):
            self._undecided = min(self._undecided, node.bound)
        self._search.run.proof.nodes += 1
        self._publish(math.inf)

    def _publish(self, current: float) -> None:
        """Report the lowest bound among the nodes, with `current` for the one in hand.

        The closed nodes hold nothing cheaper than the best plan.
        """
        run = self._search.run
        bound = min(current, self._undecided, *(n.bound for n in self._open[:1]))
        is_proven = bound >= self._search.cutoff
        run.proof.raise_bound(run.incumbent.cost if is_proven else bound * run.data.cost_scale)

    def _raise_bound(self, node: Node, bound: float) -> None:
        node.bound = max(node.bound, bound)
        self._publish(node.bound)

    def _process(self, node: Node) -> bool:
        """Bound a node, and return whether it was closed or split."""
        stalls = 0
        while True:
            before = node.bound
            if not (solution := self._generate_columns(node)):
                return True
            stalls += node.bound - before < STALL * (self._search.cutoff - node.bound)
            branches = self._branches(flows := solution.flows)
            if (stalls < PATIENCE or not branches) and self._cut(solution, flows):
                continue
            if enumerated := self._enumerate(solution):
                return enumerated.close(lambda bound: self._raise_bound(node, bound))
            for branch in branches:
                heapq.heappush(self._open, Node(node.bound, (*node.branches, branch)))
            if branches or node.bound >= self._search.cutoff:
                return True
            plan = self._plan_of(flows)
            if (status := self._search.try_plan(plan)) != LoadStatus.IMPOSSIBLE:
                return status == LoadStatus.PACKED
            if not self._cut_loads(plan, flows):
                return False

    def _generate_columns(self, node: Node) -> Relaxation | None:
        """Solve a node's relaxation by column generation; return None if that closes the node."""
        while node.bound < self._search.cutoff and not self._master.is_contradictory:
            solution = self._master.solve()
            if self._master.add_routes(self._pricer.price_heuristically(solution.reduced)):
                continue
            routes, least = self._pricer.price(solution.reduced)
            self._raise_bound(node, bound := solution.dual_value + self._network.fleet[1] * least)
            if self._master.add_routes(routes):
                continue
            if solution.is_artificial:
                self._master.raise_artificial_cost()
            elif node.bound < self._search.cutoff:
                return solution._replace(dual_value=bound)
        return None

    def _cut(self, solution: Relaxation, flows: np.ndarray) -> bool:
        """Add violated capacity cuts, or else packing cuts, and return whether any was new."""
        sets = cuts.rounded_capacity_cuts(self._network, flows)
        if self._master.add_cuts(
            map(FlowConstraint.entering, sets, self._network.min_routes(sets))
        ):
            return True
        for load in solution.routes.lists():
            self._search.packing_checker.status(sorted(set(load)), level=0)
        return self._cut_loads(solution.routes, flows)

    def _cut_loads(self, routes: Routes, flows: np.ndarray) -> bool:
        """Require two entries into each impossible load, and return whether any cut was new.

        A route may leave such a set and come back, so the stretch of it that spans one gets a cut
        too.
        """
        impossible = self._search.packing_checker.impossible
        spans = []
        for path, load in product(routes.lists(), impossible):
            if set(load).issubset(path):
                places = [path.index(node) for node in load]
                spans.append(path[min(places) : max(places) + 1])
        sets = map(self._network.mask, impossible + spans)
        violated = (nodes for nodes in sets if flows[~nodes][:, nodes].sum() < 2 - cuts.VIOLATION)
        return self._master.add_cuts([FlowConstraint.entering(nodes, 2) for nodes in violated])

    def _enumerate(self, solution: Relaxation) -> EnumeratedNode | None:
        """Enumerate the routes within the node's gap, or return None if there are too many."""
        gap = self._search.cutoff - solution.dual_value
        if not 0 < gap < self._enumeration_gap:
            return None
        routes = self._pricer.enumerate(solution.reduced, gap)
        if routes is None or len(routes.sizes) > self._max_enumerated:
            self._enumeration_gap = RETRY_SHARE * gap
            return None
        return EnumeratedNode(self._search, routes, solution.reduced)

    def _branches(self, flows: np.ndarray) -> list[FlowConstraint]:
        """Return the two branches for fractional flows, or none if they are integral.

        They are on the number of vehicles, or else on the arc between customers nearest to a half.
        Where a route costs the same both ways, the two directions of an arc count as one.
        """
        mask = self._network.mask
        vehicles = flows[0].sum()
        if abs(vehicles - round(vehicles)) > _INTEGRALITY:
            whole, customers = math.floor(vehicles), ~mask([0])
            return [
                FlowConstraint.entering(customers, 0, whole),
                FlowConstraint.entering(customers, whole + 1),
            ]
        is_symmetric = self._network.data.is_symmetric
        shares = (flows + flows.T * is_symmetric)[1:, 1:]
        fractionality = np.abs(shares - shares.round())
        if fractionality.max() <= _INTEGRALITY:
            return []
        tail, head = np.add(np.unravel_index(fractionality.argmax(), fractionality.shape), 1)
        ends = [mask([tail, head])] * 2 if is_symmetric else [mask([tail]), mask([head])]
        return [FlowConstraint(ends[0], ends[1], 0, 0), FlowConstraint(ends[0], ends[1], 1, 1)]

    def _plan_of(self, flows: np.ndarray) -> Routes:
        """Return the plan that integral flows describe, whatever columns they came from.

        The flows must keep the capacity cuts.
        """
        links = (flows + flows.T * self._network.data.is_symmetric > 0.5)[1:, 1:]
        is_first = links.sum(axis=0) <= self._network.data.is_symmetric
        waiting = np.ones(len(links), bool)
        paths = []
        for first in np.flatnonzero(is_first).tolist():
            path = []
            following = [first] if waiting[first] else []
            while len(following):
                path.append(following[0] + 1)
                waiting[following[0]] = False
                following = np.flatnonzero(links[following[0]] & waiting).tolist()
            if path:
                paths.append(path)
        return as_routes(paths)
