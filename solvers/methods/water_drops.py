"""This module solves problems with loading constraints by intelligent water drops.

It is the method of "Vehicle Routing Problem of Two-way Search Nodes Based on Loading Constraints".
Water drops build plans by savings, and the 20 cheapest are packed. In the paper, the routing never
learns why a plan failed. Here a failed load adds soil to its arcs and makes the drops count on less
room, and a local search repairs the best plans, so that the method ends with one that loads.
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
PACKED_SHARE, FILL_RATE, MIN_FILL = 0.6, 0.05, 0.3  # how the room that drops count on adapts
CACHE_SIZE = 2**16  # loads


def search(run: Run, parameters: WaterDropParameters) -> None:
    """Run the water drops until the budget is spent or the run has converged."""
    with worker_pool(run, PACKING) as workers:
        run_with_restarts(run, _WaterDropSearch(run, workers, parameters), parameters.restart_after)


class _LoadChecker:
    """A load checker packs loads on the host, retries failures on the device, and caches both.

    On the host, boxes go to the paper's packer.
    """

    def __init__(self, run: Run, loading: LoadingRule) -> None:
        self._run, self._loading = run, loading
        self._device_packer = DevicePacker(run, loading)
        self._is_packed: dict[Load, bool] = {}
        self._levels = TOWER_LEVELS if loading.item_data.stacking else MULTIPACK[:1]

    def failures(self, plans: list[Routes]) -> list[np.ndarray]:
        """Return, for each plan and route, whether a load was not packed.

        The first plans' loads are tried first.
        """
        if len(self._is_packed) > CACHE_SIZE:
            self._is_packed.clear()
        loads = [
            [
                [*self._loading.loads_of(stops, vehicle_type)]
                for stops, vehicle_type in plan.with_types()
            ]
            for plan in plans
        ]
        distinct = dict.fromkeys(load for plan in loads for route in plan for load in route)
        for load in distinct:
            if load not in self._is_packed and not self._run.budget.is_spent:
                self._is_packed[load] = self._loading.try_to_pack(load, self._levels)
        unpacked = (load for load in distinct if not self._is_packed.get(load, True))
        self._is_packed |= dict.fromkeys(self._device_packer.retry(unpacked), True)
        is_packed = self._is_packed.get
        return [
            np.array([not all(map(is_packed, route)) for route in plan], bool) for plan in loads
        ]

    def record_packed(self, plan: Routes) -> None:
        """Record that a plan's loads were packed elsewhere."""
        for stops, vehicle_type in plan.with_types():
            self._is_packed |= dict.fromkeys(self._loading.loads_of(stops, vehicle_type), True)


class _WaterDropSearch:
    """A water drop search holds the soil and the best plan since the last restart."""

    def __init__(self, run: Run, workers: WorkerPool, parameters: WaterDropParameters) -> None:
        self.run, self.parameters = run, parameters
        self.drops = WaterDrops(run, parameters)
        self.educator = Educator(run, workers, parameters)
        self.drops.warm_up_during(self.educator.educate_initial)
        loading = workers.rules.loading
        self.load_checker = _LoadChecker(run, loading) if loading else None
        self.restart()

    def restart(self) -> None:
        """Reset the soil, and forget the best plan."""
        self.best: EducatedPlan | None = None
        self.stale = 0
        self.drops.reset_levels()

    def iterate(self) -> None:
        """Construct and pack plans, educate the best of them, and update the soil."""
        plans = self.drops.construct_plans(self._depot_assignments())
        failed = Routes.of()
        if self.load_checker:
            failures = self.load_checker.failures(plans)
            failed = plans[0].take(failures[0])
            self._adapt_fill(1 - np.concatenate(failures).mean())
            # The cheapest, and then the cheapest of those that load best.
            order = sorted(range(1, len(plans)), key=lambda index: failures[index].sum())
            plans = [plans[index] for index in (0, *order)]
        count = max(self.parameters.educated_plans, self.run.threads)
        educated = self.educator.educate(plans[:count])
        if not educated:
            return
        iteration_best = min(educated, key=lambda plan: plan.rank)
        self.stale += 1
        spacing = SPACING * self.run.data.cost_scale
        if (
            self.best is None
            or (iteration_best.is_infeasible, iteration_best.penalised_cost + spacing)
            < self.best.rank
        ):
            self.best, self.stale = iteration_best, 0
        if self.load_checker and not iteration_best.is_infeasible:
            self.load_checker.record_packed(iteration_best.routes)
        self.drops.learn(self.best.routes, failed)

    def _depot_assignments(self) -> list[DepotAssignment]:
        """Return the best plan's assignment of customers to depots, or else a greedy one."""
        data = self.run.data
        order = self.run.rng.permutation(data.problem.customers)
        if self.best and not self.best.is_infeasible and len(data.problem.depots) > 1:
            return [assignment_of(data, self.best.routes)]
        return [greedy_assignment(data, order)]

    def _adapt_fill(self, packed: float) -> None:
        """Adapt the share of cargo space that drops count on to the share of routes that packed."""
        fill = self.drops.fill * math.exp(FILL_RATE * (packed - PACKED_SHARE))
        self.drops.fill = min(max(fill, MIN_FILL), 1.0)
