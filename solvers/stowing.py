"""What the threads of a run share about loading, and the positions of a plan's items.

The search only remembers that a load was packed. Its positions are found again when a plan is
written out. Those that came from elsewhere, such as the initial plan or the device, are kept here.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..instances.cargo import Placement
from ..instances.checker import exceeds
from ..instances.plan import Route
from ..instances.stowage import check_load
from ..instances.traits import label
from .host.loading import Loader, build_loader, vouch
from .host.model import LOCATION, Model
from .host.oracle import allocate_knowledge, allocate_oracle
from .host.stacking import ladder as stacks
from .host.worker import Worker
from .laying import lay_out
from .manifest import Manifest, Stacking
from .routes import Routes
from .run import Run, StuckError


class Effort(NamedTuple):
    """How a method has its loads packed. `host.oracle` says what the parts mean."""

    ladder: np.ndarray
    boldness: float
    box_ladder: np.ndarray = stacks.RESTACKING


class Load(NamedTuple):
    customers: tuple[int, ...]  # in the order of unloading
    vehicle: int


class Stower:
    def __init__(self, run: Run, manifest: Manifest, model: Model, effort: Effort) -> None:
        self._ladder = effort.box_ladder if manifest.stacking else effort.ladder
        self.knowledge = allocate_knowledge(self._ladder)
        self._run, self.manifest, self._model, self._effort = run, manifest, model, effort
        self._loader = self.new_loader()
        self._kept: dict[tuple, tuple[Placement, ...]] = {}

    def new_loader(self) -> Loader:
        """Memory for one thread."""
        boldness, is_picky = self._effort.boldness, bool(self.manifest.stacking)
        oracle = allocate_oracle(self._ladder, self.knowledge, boldness, is_picky)
        return build_loader(self.manifest, oracle)

    def prepare(self) -> None:
        """Spare no effort on the loads of the initial plan, and on each customer's alone."""
        run = self._run
        self.keep_loads(run.sound_routes)
        for route in run.initial.written_out():
            for load in self.loads_of(route.locations, route.vehicle_type or 0):
                self.try_to_pack(load)
        for customer in run.tables.problem.customers.tolist():
            self._pack_alone(customer)

    def _pack_alone(self, customer: int) -> None:
        tables, stacking = self._run.tables, self.manifest.stacking
        problem = tables.problem
        weight = max(problem.demands[customer], problem.pickups[customer])
        is_able = [not exceeds(weight, capacity) for capacity in tables.fleet("capacity")]
        kinds = np.flatnonzero(tables.counts * is_able).tolist()
        loads = [Load((customer,), kind) for kind in kinds]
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
        is_customer, is_backhaul = self._run.tables.is_customer, self._run.tables.is_backhaul
        linehauls = tuple(stop for stop in stops if is_customer[stop] and not is_backhaul[stop])
        backhauls = tuple(stop for stop in reversed(stops) if is_backhaul[stop])
        return (Load(customers, vehicle) for customers in (linehauls, backhauls) if customers)

    def unpacked_loads(self, worker: Worker) -> list[Load]:
        """Those of a worker's plan that the packer failed on, though their volume would fit."""
        loads: list[Load] = []
        routes = worker.draft.routes
        rooms = self.manifest.rooms[routes["vehicle"], None]
        for index, part in np.argwhere((routes["shortfalls"] > 0) & (routes["volumes"] <= rooms)):
            stops = worker.draft.stops[index, 1 : routes["size"][index] + 1]
            stops = stops[self._run.tables.is_backhaul[stops] == part]
            loads += self.loads_of(stops.tolist(), int(routes["vehicle"][index]))
        return loads

    def keep(self, load: Load, placements: Sequence[Placement]) -> None:
        """Let the search know that a load fits. Only call it while no thread is at work."""
        self._kept[self._key(load)] = self._facing(load, placements)
        step = -1 if self._run.tables.is_backhaul[load.customers[0]] else 1
        vouch(self._model, self._loader, np.array(load.customers[::step], LOCATION), load.vehicle)

    def keep_loads(self, routes: Iterable[Route]) -> None:
        """`keep` those of routes that the checker has passed."""
        for route in routes:
            for load in self.loads_of(route.locations, route.vehicle_type or 0):
                self.keep(load, [p for p in route.items if p.customer in load.customers])

    def write_out(self, routes: Routes) -> list[Route]:
        """The routes with their items. A load that does not pack is left for the checker."""

        def placements(route: Route) -> Iterator[Placement]:
            for load in self.loads_of(route.locations, route.vehicle_type or 0):
                yield from self.place(load, self._ladder) or ()

        return [replace(route, items=tuple(placements(route))) for route in routes.written_out()]

    def try_to_pack(self, load: Load, ladder: np.ndarray | None = None) -> bool:
        """Say whether a load packs, and if so `keep` it. Default: spare no effort."""
        if (placements := self.place(load, ladder)) is not None:
            self.keep(load, placements)
        return placements is not None

    def place(self, load: Load, ladder: np.ndarray | None) -> tuple[Placement, ...] | None:
        key = self._key(load)
        if (placements := self._kept.get(key)) is None:
            layout = self._lay_out(Load(key[0], load.vehicle), ladder, self.manifest.stacking)
            if layout is None:
                return None
            placements = self.manifest.load_placements(key[0], layout)
        return self._facing(load, placements)

    def is_sound(self, load: Load, placements: Sequence[Placement]) -> bool:
        """By the checker. The kernels judge support and balance in float32."""
        problem, turns = self._run.tables.problem, {c: t for t, c in enumerate(load.customers)}
        items = {(c, k): item for c in turns for k, item in enumerate((problem.items or ())[c])}
        hold = tuple(self.manifest.holds[load.vehicle].tolist())
        return not any(check_load(placements, items, hold, problem.loading, turns))

    def _lay_out(
        self, load: Load, ladder: np.ndarray | None, rules: Stacking | None
    ) -> np.ndarray | None:
        manifest, (items, turns) = self.manifest, self.manifest.items_of(load.customers)
        sizes, hold, rotate = manifest.sizes[items], manifest.holds[load.vehicle], manifest.rotate
        return lay_out(sizes, turns, hold, rotate[items], rules and rules.take(items), ladder)

    def _key(self, load: Load) -> tuple:
        """The same for all loads that the oracle takes for one."""
        given = load.customers[:: -1 if self._is_mirrored(load) else 1]
        customers = given if self.manifest.lifo else sorted(given)
        return tuple(customers), *self.manifest.holds[load.vehicle].tolist()

    def _is_mirrored(self, load: Load) -> bool:
        """A floor's packing serves both directions of a route, and is kept for one of them."""
        is_falling = load.customers[0] > load.customers[-1]
        return is_falling and self.manifest.lifo and not self.manifest.stacking

    def _facing(self, load: Load, placements: Sequence[Placement]) -> tuple[Placement, ...]:
        """Placements turned from the direction of a load's key to its own, or back."""
        if not self._is_mirrored(load):
            return tuple(placements)
        end = max((p.position[0] + p.size[0] for p in placements), default=0)  # to stay by the cab
        return tuple(
            replace(p, position=(end - p.position[0] - p.size[0], *p.position[1:]))
            for p in placements
        )
