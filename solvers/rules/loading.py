"""This module holds what a run's threads share about loading, and the positions of a plan's items.

The search only remembers that a load was packed. Its positions are found again when a plan is
written out. Those that came from elsewhere, such as the initial plan or the device, are kept here.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...instances.cargo import Placement
from ...instances.checker.itinerary import trips_of
from ...instances.checker.loading import check_load
from ...instances.checker.tolerance import exceeds
from ...instances.messages import label
from ...instances.plan import Plan, Route
from ..core.items import ItemData, Stacking
from ..core.routes import Routes
from ..core.run import Run, StuckError
from ..host.compiler.records import RecordArray
from ..host.model import LOCATION, Model
from ..host.packing.boxes import search as box_search
from ..host.packing.levels import EffortLevel
from ..host.packing.loader import Loader, build_loader
from ..host.packing.oracle import allocate_experience, allocate_oracle
from ..host.packing.pack_load import pack_load
from ..host.rules.loading import record_packed
from ..host.solution import RuleState
from ..host.worker import Worker


class PackingParams(NamedTuple):
    """These parameters set a method's packing effort, which `host.packing.oracle` explains."""

    levels: RecordArray[EffortLevel]  # for rectangles
    effort_scale: float  # the oracle's least effort scale
    box_levels: RecordArray[EffortLevel] = box_search.RUIN_RECREATE_LEVELS  # for boxes


class Load(NamedTuple):
    """A load is the items of some customers, which one vehicle carries at the same time."""

    customers: tuple[int, ...]  # in the order of unloading
    vehicle: int  # the vehicle type


class LoadingRule:
    """The loading rule owns a run's shared packing cache, and finds positions for its loads."""

    def __init__(self, run: Run, item_data: ItemData, model: Model, effort: PackingParams) -> None:
        self._levels = effort.box_levels if item_data.stacking else effort.levels
        self.experience = allocate_experience(self._levels)
        self._run, self.item_data, self._model, self._effort = run, item_data, model, effort
        self._loader = self.new_loader()
        self._placements: dict[tuple, tuple[Placement, ...]] = {}

    def new_loader(self) -> Loader:
        """Allocate one thread's packer and oracle."""
        effort_scale, is_selective = self._effort.effort_scale, bool(self.item_data.stacking)
        oracle = allocate_oracle(self._levels, self.experience, effort_scale, is_selective)
        return build_loader(self.item_data, oracle)

    def equip(self, state: RuleState) -> RuleState:
        """Add a new loader to one thread's state."""
        return state._replace(loader=self.new_loader())

    def prepare(self) -> None:
        """Pack the initial plan's loads, and each customer's items alone, at full effort."""
        run = self._run
        self.keep_loads(run.feasible_routes)
        for route in run.initial.to_plan_routes():
            for load in self.loads_of(route.locations, route.vehicle_type or 0):
                self.try_to_pack(load)
        for customer in run.data.problem.customers.tolist():
            self._pack_alone(customer)

    def _pack_alone(self, customer: int) -> None:
        """Pack one customer's items in the first vehicle type that takes them.

        Raise `StuckError` if a required customer's fit in none and no feasible plan is known.
        """
        data, stacking = self._run.data, self.item_data.stacking
        problem = data.problem
        weight = max(problem.demands[customer], problem.pickups[customer])
        is_able = [not exceeds(weight, capacity) for capacity in data.fleet("capacity")]
        vehicle_types = np.flatnonzero(data.counts * is_able).tolist()
        loads = [Load((customer,), vehicle_type) for vehicle_type in vehicle_types]
        if any(map(self.try_to_pack, loads)) or customer not in problem.required:
            return
        # Boxes that are only out of balance may not be with others.
        free = stacking and stacking.centre and stacking._replace(centre=None)
        is_packed = (free and self._find_layout(load, None, free) is not None for load in loads)
        if not any(is_packed) and np.isinf(self._run.incumbent.cost):
            whose = f"the items of {label(problem, customer)}"
            raise StuckError(f"the packer found no way to fit {whose} in a vehicle")

    def loads_of(self, stops: Sequence[int], vehicle: int) -> Iterator[Load]:
        """Yield a route's loads that are not empty: each trip's linehauls, and its backhauls.

        The last backhaul to be collected lies nearest the door, as if it were to leave first.
        """
        is_customer, is_backhaul = self._run.data.is_customer, self._run.data.is_backhaul
        for _, trip in trips_of(self._run.data.problem, stops):
            linehauls = tuple(stop for stop in trip if is_customer[stop] and not is_backhaul[stop])
            backhauls = tuple(stop for stop in reversed(trip) if is_backhaul[stop])
            yield from (Load(own, vehicle) for own in (linehauls, backhauls) if own)

    def unpacked_loads(self, worker: Worker) -> list[Load]:
        """Return the loads of a worker's solution that fit by volume but are not packed."""
        loads: list[Load] = []
        routes = worker.solution.routes
        cargo_volumes = self.item_data.cargo_volumes[routes["vehicle"], None]
        for index, part in np.argwhere(
            (routes["space_violations"] > 0) & (routes["volumes"] <= cargo_volumes)
        ):
            stops = worker.solution.stops[index, 1 : routes["size"][index] + 1]
            stops = stops[self._run.data.is_backhaul[stops] == part]
            loads += self.loads_of(stops.tolist(), int(routes["vehicle"][index]))
        return loads

    def keep(self, load: Load, placements: Sequence[Placement]) -> None:
        """Store a load's positions, and mark it as packed in the shared cache.

        Only call it while no thread is at work.
        """
        self._placements[self._key(load)] = self._mirror_if_needed(load, placements)
        step = -1 if self._run.data.is_backhaul[load.customers[0]] else 1
        record_packed(
            self._model, self._loader, np.array(load.customers[::step], LOCATION), load.vehicle
        )

    def keep_loads(self, routes: Iterable[Route]) -> None:
        """Store the positions of the loads of routes that the checker has passed."""
        for route in routes:
            for load in self.loads_of(route.locations, route.vehicle_type or 0):
                self.keep(load, [p for p in route.items if p.customer in load.customers])

    def write_out(self, routes: Routes, plan: Plan) -> Plan:
        """Add the positions of the items to a plan.

        A load that does not pack gets none, and is left for the checker to report.
        """

        def placements(route: Route) -> Iterator[Placement]:
            for load in self.loads_of(route.locations, route.vehicle_type or 0):
                yield from self.place(load, self._levels) or ()

        loaded = (replace(route, items=tuple(placements(route))) for route in plan.routes)
        return replace(plan, routes=tuple(loaded))

    def try_to_pack(self, load: Load, levels: RecordArray[EffortLevel] | None = None) -> bool:
        """Return whether a load packs, and if so store it; by default, try every effort level."""
        if (placements := self.place(load, levels)) is not None:
            self.keep(load, placements)
        return placements is not None

    def place(
        self, load: Load, levels: RecordArray[EffortLevel] | None
    ) -> tuple[Placement, ...] | None:
        """Return a load's stored positions, or else pack it; return None if no level does."""
        key = self._key(load)
        if (placements := self._placements.get(key)) is None:
            layout = self._find_layout(Load(key[0], load.vehicle), levels, self.item_data.stacking)
            if layout is None:
                return None
            placements = self.item_data.load_placements(key[0], layout)
        return self._mirror_if_needed(load, placements)

    def is_sound(self, load: Load, placements: Sequence[Placement]) -> bool:
        """Return whether the checker accepts a load's positions.

        Those from the kernels need this, as they judge support and balance in float32.
        """
        problem = self._run.data.problem
        unload_orders = {c: t for t, c in enumerate(load.customers)}
        items = {
            (c, k): item for c in unload_orders for k, item in enumerate((problem.items or ())[c])
        }
        cargo_space = tuple(self.item_data.cargo_spaces[load.vehicle].tolist())
        return not any(check_load(placements, items, cargo_space, problem.loading, unload_orders))

    def _find_layout(
        self, load: Load, levels: RecordArray[EffortLevel] | None, rules: Stacking | None
    ) -> np.ndarray | None:
        """Run the host's packer on a load, and return the rows that `pack_load` gives."""
        item_data, (items, unload_orders) = self.item_data, self.item_data.items_of(load.customers)
        sizes = item_data.sizes[items]
        cargo_space = item_data.cargo_spaces[load.vehicle]
        rotate = item_data.rotate
        return pack_load(
            sizes, unload_orders, cargo_space, rotate[items], rules and rules.take(items), levels
        )

    def _key(self, load: Load) -> tuple:
        """Return a key that is equal for all loads that share an entry in the packing cache."""
        given = load.customers[:: -1 if self._is_mirrored(load) else 1]
        customers = given if self.item_data.lifo else sorted(given)
        return tuple(customers), *self.item_data.cargo_spaces[load.vehicle].tolist()

    def _is_mirrored(self, load: Load) -> bool:
        """Return whether a load's positions are stored for the reverse order of its customers.

        A floor's packing serves both directions of a route, and is kept for one of them.
        """
        is_falling = load.customers[0] > load.customers[-1]
        return is_falling and self.item_data.lifo and not self.item_data.stacking

    def _mirror_if_needed(
        self, load: Load, placements: Sequence[Placement]
    ) -> tuple[Placement, ...]:
        """Convert positions from the direction of a load's key to its own direction, or back."""
        if not self._is_mirrored(load):
            return tuple(placements)
        end = max((p.position[0] + p.size[0] for p in placements), default=0)  # to stay by the cab
        return tuple(
            replace(p, position=(end - p.position[0] - p.size[0], *p.position[1:]))
            for p in placements
        )
