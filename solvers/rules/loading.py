"""What the threads of a run share about loading, and the positions of a plan's items.

The search only remembers that a load was packed. Its positions are found again when a plan is
written out. Those that came from elsewhere, such as the initial plan or the device, are kept here.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...instances.cargo import Placement
from ...instances.checker.loading import check_load
from ...instances.checker.plan import exceeds
from ...instances.messages import label
from ...instances.plan import Route
from ..core.items import ItemData, Stacking
from ..core.routes import Routes
from ..core.run import Run, StuckError
from ..host.model import LOCATION, Model
from ..host.packing.boxes import search as stacks
from ..host.packing.oracle import allocate_experience, allocate_oracle
from ..host.packing.pack_load import pack_load
from ..host.rules.loading import Loader, build_loader, record_packed
from ..host.worker import Worker


class PackingParams(NamedTuple):
    """How a method has its loads packed. `host.oracle` says what the parts mean."""

    levels: np.ndarray
    boldness: float
    box_levels: np.ndarray = stacks.RESTACKING


class Load(NamedTuple):
    customers: tuple[int, ...]  # in the order of unloading
    vehicle: int


class LoadingRule:
    def __init__(self, run: Run, item_data: ItemData, model: Model, effort: PackingParams) -> None:
        self._levels = effort.box_levels if item_data.stacking else effort.levels
        self.knowledge = allocate_experience(self._levels)
        self._run, self.item_data, self._model, self._effort = run, item_data, model, effort
        self._loader = self.new_loader()
        self._kept: dict[tuple, tuple[Placement, ...]] = {}

    def new_loader(self) -> Loader:
        """Memory for one thread."""
        boldness, is_picky = self._effort.boldness, bool(self.item_data.stacking)
        oracle = allocate_oracle(self._levels, self.knowledge, boldness, is_picky)
        return build_loader(self.item_data, oracle)

    def prepare(self) -> None:
        """Spare no effort on the loads of the initial plan, and on each customer's alone."""
        run = self._run
        self.keep_loads(run.feasible_routes)
        for route in run.initial.to_plan_routes():
            for load in self.loads_of(route.locations, route.vehicle_type or 0):
                self.try_to_pack(load)
        for customer in run.data.problem.customers.tolist():
            self._pack_alone(customer)

    def _pack_alone(self, customer: int) -> None:
        data, stacking = self._run.data, self.item_data.stacking
        problem = data.problem
        weight = max(problem.demands[customer], problem.pickups[customer])
        is_able = [not exceeds(weight, capacity) for capacity in data.fleet("capacity")]
        vehicle_types = np.flatnonzero(data.counts * is_able).tolist()
        loads = [Load((customer,), vehicle_type) for vehicle_type in vehicle_types]
        if any(map(self.try_to_pack, loads)) or np.isfinite(problem.prizes[customer]):
            return
        # Boxes that are only out of balance may not be with others.
        free = stacking and stacking.centre and stacking._replace(centre=None)
        is_packed = (free and self._lay_out(load, None, free) is not None for load in loads)
        if not any(is_packed) and np.isinf(self._run.incumbent.cost):
            whose = f"the items of {label(problem, customer)}"
            raise StuckError(f"the packer found no way to fit {whose} in a vehicle")

    def loads_of(self, stops: Sequence[int], vehicle: int) -> Iterator[Load]:
        """The last backhaul to be collected lies nearest the door, as if it were to leave first."""
        is_customer, is_backhaul = self._run.data.is_customer, self._run.data.is_backhaul
        linehauls = tuple(stop for stop in stops if is_customer[stop] and not is_backhaul[stop])
        backhauls = tuple(stop for stop in reversed(stops) if is_backhaul[stop])
        return (Load(customers, vehicle) for customers in (linehauls, backhauls) if customers)

    def unpacked_loads(self, worker: Worker) -> list[Load]:
        """Those of a worker's plan that the packer failed on, though their volume would fit."""
        loads: list[Load] = []
        routes = worker.solution.routes
        cargo_volumes = self.item_data.cargo_volumes[routes["vehicle"], None]
        for index, part in np.argwhere(
            (routes["shortfalls"] > 0) & (routes["volumes"] <= cargo_volumes)
        ):
            stops = worker.solution.stops[index, 1 : routes["size"][index] + 1]
            stops = stops[self._run.data.is_backhaul[stops] == part]
            loads += self.loads_of(stops.tolist(), int(routes["vehicle"][index]))
        return loads

    def keep(self, load: Load, placements: Sequence[Placement]) -> None:
        """Let the search know that a load fits. Only call it while no thread is at work."""
        self._kept[self._key(load)] = self._facing(load, placements)
        step = -1 if self._run.data.is_backhaul[load.customers[0]] else 1
        record_packed(
            self._model, self._loader, np.array(load.customers[::step], LOCATION), load.vehicle
        )

    def keep_loads(self, routes: Iterable[Route]) -> None:
        """`keep` those of routes that the checker has passed."""
        for route in routes:
            for load in self.loads_of(route.locations, route.vehicle_type or 0):
                self.keep(load, [p for p in route.items if p.customer in load.customers])

    def write_out(self, routes: Routes) -> list[Route]:
        """The routes with their items. A load that does not pack is left for the checker."""

        def placements(route: Route) -> Iterator[Placement]:
            for load in self.loads_of(route.locations, route.vehicle_type or 0):
                yield from self.place(load, self._levels) or ()

        return [replace(route, items=tuple(placements(route))) for route in routes.to_plan_routes()]

    def try_to_pack(self, load: Load, levels: np.ndarray | None = None) -> bool:
        """Say whether a load packs, and if so `keep` it. Default: spare no effort."""
        if (placements := self.place(load, levels)) is not None:
            self.keep(load, placements)
        return placements is not None

    def place(self, load: Load, levels: np.ndarray | None) -> tuple[Placement, ...] | None:
        key = self._key(load)
        if (placements := self._kept.get(key)) is None:
            layout = self._lay_out(Load(key[0], load.vehicle), levels, self.item_data.stacking)
            if layout is None:
                return None
            placements = self.item_data.load_placements(key[0], layout)
        return self._facing(load, placements)

    def is_sound(self, load: Load, placements: Sequence[Placement]) -> bool:
        """By the checker. The kernels judge support and balance in float32."""
        problem, turns = self._run.data.problem, {c: t for t, c in enumerate(load.customers)}
        items = {(c, k): item for c in turns for k, item in enumerate((problem.items or ())[c])}
        cargo_space = tuple(self.item_data.cargo_spaces[load.vehicle].tolist())
        return not any(check_load(placements, items, cargo_space, problem.loading, turns))

    def _lay_out(
        self, load: Load, levels: np.ndarray | None, rules: Stacking | None
    ) -> np.ndarray | None:
        item_data, (items, turns) = self.item_data, self.item_data.items_of(load.customers)
        sizes, cargo_space, rotate = (
            item_data.sizes[items],
            item_data.cargo_spaces[load.vehicle],
            item_data.rotate,
        )
        return pack_load(
            sizes, turns, cargo_space, rotate[items], rules and rules.take(items), levels
        )

    def _key(self, load: Load) -> tuple:
        """The same for all loads that the oracle takes for one."""
        given = load.customers[:: -1 if self._is_mirrored(load) else 1]
        customers = given if self.item_data.lifo else sorted(given)
        return tuple(customers), *self.item_data.cargo_spaces[load.vehicle].tolist()

    def _is_mirrored(self, load: Load) -> bool:
        """A floor's packing serves both directions of a route, and is kept for one of them."""
        is_falling = load.customers[0] > load.customers[-1]
        return is_falling and self.item_data.lifo and not self.item_data.stacking

    def _facing(self, load: Load, placements: Sequence[Placement]) -> tuple[Placement, ...]:
        """Placements turned from the direction of a load's key to its own, or back."""
        if not self._is_mirrored(load):
            return tuple(placements)
        end = max((p.position[0] + p.size[0] for p in placements), default=0)  # to stay by the cab
        return tuple(
            replace(p, position=(end - p.position[0] - p.size[0], *p.position[1:]))
            for p in placements
        )
