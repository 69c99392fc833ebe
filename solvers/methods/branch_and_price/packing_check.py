"""Whether a set of customers can share a vehicle: packed, impossible or unknown."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum
from functools import cached_property

import numpy as np

from ....instances.cargo import Placement
from ....instances.checker.plan import exceeds, route_through
from ....instances.diagnosis.packing_bounds import why_unpackable
from ....instances.errors import InputWarning
from ....instances.plan import Route
from ...core.budget import Budget
from ...host.packing.rectangles.search import ORDER_SEARCH, THOROUGH, find_layout
from ...host.packing.rectangles.skyline import FEWEST_SPACES, LEAST_WASTE, find_skyline_layout
from .linear_programme import check_clock
from .network import Network

TABU_ATTEMPTS = 100
FIRST_PROOF, GROWTH = 0.05, 4  # CP-SAT's effort at level 1, and its factor for each level more


class LoadStatus(Enum):
    PACKED, IMPOSSIBLE, UNKNOWN = range(3)


class PackingChecker:
    """Subsets of a packed set are packed, and supersets of an impossible one are impossible.

    Level 0 tries quick packers and bounds. Each higher level tries CP-SAT for longer.
    """

    def __init__(self, network: Network, budget: Budget) -> None:
        self._network, self._budget, self._item_data = network, budget, network.data.item_data
        self.impossible: list[list[int]] = []  # the nodes of each set, in order of discovery
        self._impossible: list[int] = []  # as bits, like the keys below
        self._packed: dict[int, tuple[Placement, ...]] = {}
        self._levels: dict[int, int] = {}  # at which a set was left unknown

    @property
    def num_levels(self) -> int:
        """Only a clock may end the highest ones."""
        if not (self._item_data and self._decide):
            return 3
        return 14 if math.isfinite(self._budget.seconds) else 6

    def rehearse(self) -> None:
        if self._item_data:
            floor, unit = self._item_data.cargo_spaces[0], np.ones((1, 2), int)
            find_layout(THOROUGH, unit, np.zeros(1, int), floor, False)
            find_skyline_layout(unit, floor, False, LEAST_WASTE, 0)

    def verdict(self, nodes: Sequence[int], level: int) -> LoadStatus:
        bits, problem = _bits(nodes), self._network.data.problem
        if any(not part & ~bits for part in self._impossible):
            return LoadStatus.IMPOSSIBLE
        weight = problem.demands[self._network.locations[list(nodes)]].sum()
        if exceeds(weight, problem.vehicle_types[0].capacity):
            return self._refute(nodes)
        if not self._item_data or self._witness(bits) is not None:
            return LoadStatus.PACKED
        for step in range(self._levels.get(bits, -1) + 1, level + 1):
            check_clock(self._budget)
            self._levels[bits] = step
            if (layout := self._try(nodes, step)) is False:
                return self._refute(self._core(list(nodes)))
            if isinstance(layout, np.ndarray):
                customers = self._network.locations[list(nodes)].tolist()
                self._packed[bits] = self._item_data.load_placements(customers, layout)
                return LoadStatus.PACKED
        return LoadStatus.UNKNOWN

    def write_out(self, nodes: Sequence[int]) -> Route:
        """A route that is packed, with its items."""
        customers = self._network.locations[list(nodes)].tolist()
        items = tuple(p for p in self._witness(_bits(nodes)) or () if p.customer in customers)
        return replace(route_through(customers, 0), items=items)

    def vouch(self, route: Route) -> None:
        """Take a route that the checker has passed."""
        nodes = self._network.nodes_of(route.locations)
        self._packed[_bits(nodes.tolist())] = route.items

    def _witness(self, bits: int) -> tuple[Placement, ...] | None:
        return next((items for whole, items in self._packed.items() if not bits & ~whole), None)

    def _load(self, nodes: Sequence[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        assert self._item_data
        items, _ = self._item_data.items_of(self._network.locations[list(nodes)].tolist())
        return (
            self._item_data.sizes[items],
            self._item_data.cargo_spaces[0],
            self._item_data.rotate[items],
        )

    def _try(self, nodes: Sequence[int], level: int) -> np.ndarray | bool | None:
        """A layout, False for a proof that there is none, or None."""
        sizes, floor, rotate = load = self._load(nodes)
        if not len(sizes):
            return np.zeros((0, 4), int)
        if level < 3:
            levels = (ORDER_SEARCH[:3], THOROUGH[:9], THOROUGH)[level]
            if (layout := find_layout(levels, sizes, 0 * sizes[:, 0], floor, rotate)) is not None:
                return layout
        if not level:
            return False if self._is_refuted(nodes) else None
        for rule in (LEAST_WASTE, FEWEST_SPACES) if level == 1 else ():
            if (layout := find_skyline_layout(*load, rule, TABU_ATTEMPTS)) is not None:
                return layout
        effort = FIRST_PROOF * GROWTH ** (level - 1)
        return self._decide and self._decide(*load, effort, lambda: self._budget.is_spent)

    def _is_refuted(self, nodes: Sequence[int]) -> bool:
        sizes, floor, rotate = self._load(nodes)
        return bool(why_unpackable([*map(tuple, sizes.tolist())], tuple(floor.tolist()), rotate))

    def _core(self, nodes: list[int]) -> list[int]:
        """Without the customers that the bounds do not need."""
        for node in sorted(nodes, key=lambda node: self._network.uses["area"][node]):
            if self._is_refuted(rest := [other for other in nodes if other != node]):
                nodes = rest
        return nodes

    def _refute(self, nodes: Sequence[int]) -> LoadStatus:
        self.impossible.append(list(nodes))
        self._impossible.append(_bits(nodes))
        return LoadStatus.IMPOSSIBLE

    @cached_property
    def _decide(self) -> Callable[..., np.ndarray | bool | None] | None:
        try:
            from .cp_sat import decide
        except ImportError as error:
            advice = "install the extra 'exact', or pip install ortools, for stronger proofs"
            message = f"without OR-Tools ({error}), only bounds prove loads impossible; {advice}"
            warnings.warn(message, InputWarning, stacklevel=1)
            return None
        return decide


def _bits(nodes: Sequence[int]) -> int:
    return sum(1 << int(node) for node in set(nodes))
