"""The method of "Vehicle Routing Problem of Two-way Search Nodes Based on Loading Constraints".

Water drops build plans by savings, and the 20 cheapest are packed. In the paper, the routing never
learns why a plan failed. Here a failed load adds soil to its arcs and makes the drops count on less
room, and a local search mends the best plans, so that the method ends with one that loads.
"""

import math

import numpy as np

from ..core.depot_assignment import DepotAssignment, assignment_of, greedy_assignment
from ..core.routes import Routes
from ..core.run import Run
from ..device.water_drops import WaterDrops
from ..host.packing.boxes.search import RUIN_RECREATE_LEVELS, TOWER_LEVELS
from ..host.packing.rectangles.search import MULTIPACK
from ..rules.device_loading import DevicePacker
from ..rules.loading import Load, LoadingRule, PackingParams
from ..search.education import SPACING, EducatedPlan, Educator
from ..search.restarts import run_with_restarts
from ..search.worker_pool import WorkerPool, worker_pool
from .parameters import WaterDropParameters

PACKING = PackingParams(MULTIPACK, effort_scale=100, box_levels=RUIN_RECREATE_LEVELS[:5])
PACKED_SHARE, FILL_PACE, MIN_FILL = 0.6, 0.05, 0.3  # how the room that drops count on adapts
REMEMBERED = 2**16  # loads


def search(run: Run, parameters: WaterDropParameters) -> None:
    with worker_pool(run, PACKING) as workers:
        run_with_restarts(run, _River(run, workers, parameters), parameters.restart_after)


class _Dock:
    """Packs the candidates' loads: boxes by the paper's packer, and what is left by the kernel."""

    def __init__(self, run: Run, loading: LoadingRule) -> None:
        self._run, self._loading, self._repacker = run, loading, DevicePacker(run, loading)
        self._is_packed: dict[Load, bool] = {}
        self._levels = TOWER_LEVELS if loading.item_data.stacking else MULTIPACK[:1]

    def failures(self, plans: list[Routes]) -> list[np.ndarray]:
        """For each plan and route, whether a load was not packed. The first plans get most care."""
        if len(self._is_packed) > REMEMBERED:
            self._is_packed.clear()
        loads = [
            [
                [*self._loading.loads_of(stops, vehicle_type)]
                for stops, vehicle_type in plan.driven()
            ]
            for plan in plans
        ]
        every = dict.fromkeys(load for plan in loads for route in plan for load in route)
        for load in every:
            if load not in self._is_packed and not self._run.budget.is_spent:
                self._is_packed[load] = self._loading.try_to_pack(load, self._levels)
        doubtful = (load for load in every if not self._is_packed.get(load, True))
        self._is_packed |= dict.fromkeys(self._repacker.retry(doubtful), True)
        is_packed = self._is_packed.get
        return [
            np.array([not all(map(is_packed, route)) for route in plan], bool) for plan in loads
        ]

    def approve(self, plan: Routes) -> None:
        """Note that a plan's loads were packed elsewhere."""
        for stops, vehicle_type in plan.driven():
            self._is_packed |= dict.fromkeys(self._loading.loads_of(stops, vehicle_type), True)


class _River:
    def __init__(self, run: Run, workers: WorkerPool, parameters: WaterDropParameters) -> None:
        self.run, self.parameters = run, parameters
        self.spring = WaterDrops(run, parameters)
        self.educator = Educator(run, workers, parameters)
        self.spring.warm_up_during(self.educator.educate_initial)
        self.dock = workers.rules.loading and _Dock(run, workers.rules.loading)
        self.restart()

    def restart(self) -> None:
        self.best: EducatedPlan | None = None
        self.stale = 0
        self.spring.reset_levels()

    def iterate(self) -> None:
        plans, failed = self.spring.construct_plans(self._allotments()), Routes.of()
        if self.dock:
            failures = self.dock.failures(plans)
            failed = plans[0].take(failures[0])
            self._adapt_fill(1 - np.concatenate(failures).mean())
            # The cheapest, and then the cheapest of those that load best.
            order = sorted(range(1, len(plans)), key=lambda index: failures[index].sum())
            plans = [plans[index] for index in (0, *order)]
        if not (
            trails := self.educator.educate(
                plans[: max(self.parameters.educated_plans, self.run.threads)]
            )
        ):
            return
        leader, self.stale = min(trails, key=lambda trail: trail.rank), self.stale + 1
        spacing = SPACING * self.run.data.cost_scale
        if self.best is None or (leader.is_broken, leader.price + spacing) < self.best.rank:
            self.best, self.stale = leader, 0
        if self.dock and not leader.is_broken:
            self.dock.approve(leader.routes)
        self.spring.learn(self.best.routes, failed)

    def _allotments(self) -> list[DepotAssignment]:
        data, order = self.run.data, self.run.rng.permutation(self.run.data.problem.customers)
        if self.best and not self.best.is_broken and len(data.problem.depots) > 1:
            return [assignment_of(data, self.best.routes)]
        return [greedy_assignment(data, order)]

    def _adapt_fill(self, packed: float) -> None:
        fill = self.spring.fill * math.exp(FILL_PACE * (packed - PACKED_SHARE))
        self.spring.fill = min(max(fill, MIN_FILL), 1.0)
