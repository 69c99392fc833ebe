"""This module checks whether a set of customers can share a vehicle."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum
from functools import cached_property

import numpy as np

from ....instances.cargo import Placement
from ....instances.checker.plan import route_through
from ....instances.checker.tolerance import exceeds
from ....instances.diagnosis.packing_bounds import why_unpackable
from ....instances.errors import InputWarning
from ....instances.plan import Route
from ...core.budget import Budget
from ...host.packing.rectangles.search import ORDER_SEARCH, THOROUGH, find_layout
from ...host.packing.rectangles.skyline import FEWEST_SPACES, LEAST_WASTE, find_skyline_layout
from .linear_programme import check_clock
from .network import Network

TABU_ATTEMPTS = 100
FIRST_EFFORT, GROWTH = 0.05, 4  # CP-SAT's effort at level 1, and its factor for each level more


class LoadStatus(Enum):
    """A load is known to be packed, proven to be impossible, or still unknown."""

    PACKED, IMPOSSIBLE, UNKNOWN = range(3)


class PackingChecker:
    """A packing checker decides loads at rising effort levels, and caches the answers.

    Subsets of a packed set are packed, and supersets of an impossible one are impossible. Level 0
    tries quick packers and bounds. Each higher level tries CP-SAT for longer.
    """

    def __init__(self, network: Network, budget: Budget) -> None:
        self._network, self._budget = network, budget
        self._item_data = network.data.item_data
        self.impossible: list[list[int]] = []  # the nodes of each set, in order of discovery
        self._impossible: list[int] = []  # as bits, like the keys below
        self._packed: dict[int, tuple[Placement, ...]] = {}
        self._levels: dict[int, int] = {}  # at which a set was left unknown

    @property
    def num_levels(self) -> int:
        """Return the number of effort levels; the highest need a time limit to end them."""
        if not (self._item_data and self._decide):
            return 3
        return 14 if math.isfinite(self._budget.seconds) else 6

    def warm_up(self) -> None:
        """Warm up the packers, by compiling them on a load of one item."""
        if self._item_data:
            floor, unit = self._item_data.cargo_spaces[0], np.ones((1, 2), int)
            find_layout(THOROUGH, unit, np.zeros(1, int), floor, False)
            find_skyline_layout(unit, floor, False, LEAST_WASTE, 0)

    def status(self, nodes: Sequence[int], level: int) -> LoadStatus:
        """Return the status of a load, after trying the effort levels up to `level`."""
        bits = _bits(nodes)
        problem = self._network.data.problem
        if any(not part & ~bits for part in self._impossible):
            return LoadStatus.IMPOSSIBLE
        weight = problem.demands[self._network.locations[list(nodes)]].sum()
        if exceeds(weight, problem.vehicle_types[0].capacity):
            return self._record_impossible(nodes)
        if not self._item_data or self._known_packing(bits) is not None:
            return LoadStatus.PACKED
        for step in range(self._levels.get(bits, -1) + 1, level + 1):
            check_clock(self._budget)
            self._levels[bits] = step
            if (layout := self._pack(nodes, step)) is False:
                return self._record_impossible(self._minimal_subset(list(nodes)))
            if isinstance(layout, np.ndarray):
                customers = self._network.locations[list(nodes)].tolist()
                self._packed[bits] = self._item_data.load_placements(customers, layout)
                return LoadStatus.PACKED
        return LoadStatus.UNKNOWN

    def write_out(self, nodes: Sequence[int]) -> Route:
        """Return the route through some nodes whose load is packed, with its items placed."""
        customers = self._network.locations[list(nodes)].tolist()
        items = tuple(p for p in self._known_packing(_bits(nodes)) or () if p.customer in customers)
        return replace(route_through(customers, 0), items=items)

    def record_packing(self, route: Route) -> None:
        """Record the packing of a route that the plan checker has passed."""
        nodes = self._network.nodes_of(route.locations)
        self._packed[_bits(nodes.tolist())] = route.items

    def _known_packing(self, bits: int) -> tuple[Placement, ...] | None:
        """Return the placements of a packed superset of a load, or None."""
        return next((items for whole, items in self._packed.items() if not bits & ~whole), None)

    def _load(self, nodes: Sequence[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the sizes of a load's items, the floor, and whether each item may rotate."""
        assert self._item_data
        items, _ = self._item_data.items_of(self._network.locations[list(nodes)].tolist())
        return (
            self._item_data.sizes[items],
            self._item_data.cargo_spaces[0],
            self._item_data.rotate[items],
        )

    def _pack(self, nodes: Sequence[int], level: int) -> np.ndarray | bool | None:
        """Try one effort level; return a layout, False if there is provably none, or None."""
        sizes, floor, rotate = load = self._load(nodes)
        if not len(sizes):
            return np.zeros((0, 4), int)
        if level < 3:
            levels = (ORDER_SEARCH[:3], THOROUGH[:9], THOROUGH)[level]
            if (layout := find_layout(levels, sizes, 0 * sizes[:, 0], floor, rotate)) is not None:
                return layout
        if not level:
            return False if self._violates_bounds(nodes) else None
        for rule in (LEAST_WASTE, FEWEST_SPACES) if level == 1 else ():
            if (layout := find_skyline_layout(*load, rule, TABU_ATTEMPTS)) is not None:
                return layout
        if self._decide is None:
            return None
        effort = FIRST_EFFORT * GROWTH ** (level - 1)
        return self._decide(*load, effort, lambda: self._budget.is_spent)

    def _violates_bounds(self, nodes: Sequence[int]) -> bool:
        """Return whether the packing bounds prove a load impossible."""
        sizes, floor, rotate = self._load(nodes)
        return bool(why_unpackable([*map(tuple, sizes.tolist())], tuple(floor.tolist()), rotate))

    def _minimal_subset(self, nodes: list[int]) -> list[int]:
        """Drop customers from an impossible load, smallest first, while bounds rule it out."""
        for node in sorted(nodes, key=lambda node: self._network.uses["area"][node]):
            if self._violates_bounds(rest := [other for other in nodes if other != node]):
                nodes = rest
        return nodes

    def _record_impossible(self, nodes: Sequence[int]) -> LoadStatus:
        self.impossible.append(list(nodes))
        self._impossible.append(_bits(nodes))
        return LoadStatus.IMPOSSIBLE

    @cached_property
    def _decide(self) -> Callable[..., np.ndarray | bool | None] | None:
        """Return the CP-SAT check, or None with a warning if OR-Tools is missing."""
        try:
            from .cp_sat import decide
        except ImportError as error:
            advice = "install the extra 'exact', or pip install ortools, for stronger proofs"
            message = f"without OR-Tools ({error}), only bounds prove loads impossible; {advice}"
            warnings.warn(message, InputWarning, stacklevel=1)
            return None
        return decide


def _bits(nodes: Sequence[int]) -> int:
    """Return a set of nodes as the bits of an integer."""
    return sum(1 << int(node) for node in set(nodes))
