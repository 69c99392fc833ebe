"""The method of "Vehicle Routing Problem of Two-way Search Nodes Based on Loading Constraints".

Water drops build plans by savings, and the 20 cheapest are packed. In the paper, the routing never
learns why a plan failed. Here a failed load adds soil to its arcs and makes the drops count on less
room, and a local search mends the best plans, so that the method ends with one that loads.
"""

import math

import numpy as np

from .assignment import Allotment, allotment_of, greedy_allotment
from .crew import Crew, hire
from .host.packing.ladder import MULTIPACK
from .host.stacking.ladder import PAPER_PACKER, RESTACKING
from .memetic import SPACING
from .mending import Mender, Trail
from .repacking import Repacker
from .routes import Routes
from .run import Run
from .spring import Spring
from .stowing import Effort, Load, Stower
from .swarm import persevere

PACKING = Effort(MULTIPACK, boldness=100, box_ladder=RESTACKING[:5])
MENDED = 4  # plans in an iteration
PATIENCE = 30  # iterations without a better plan
PACKED_SHARE, FILL_PACE, LEAST_FILL = 0.6, 0.05, 0.3  # how the room that drops count on adapts
REMEMBERED = 2**16  # loads


def search(run: Run) -> None:
    with hire(run, PACKING) as crew:
        persevere(run, _River(run, crew), PATIENCE)


class _Dock:
    """Packs the candidates' loads: boxes by the paper's packer, and what is left by the kernel."""

    def __init__(self, run: Run, stower: Stower) -> None:
        self._run, self._stower, self._repacker = run, stower, Repacker(run, stower)
        self._is_packed: dict[Load, bool] = {}
        self._ladder = PAPER_PACKER if stower.manifest.stacking else MULTIPACK[:1]

    def failures(self, plans: list[Routes]) -> list[np.ndarray]:
        """For each plan and route, whether a load was not packed. The first plans get most care."""
        if len(self._is_packed) > REMEMBERED:
            self._is_packed.clear()
        loads = [
            [[*self._stower.loads_of(stops, kind)] for stops, kind in plan.driven()]
            for plan in plans
        ]
        every = dict.fromkeys(load for plan in loads for route in plan for load in route)
        for load in every:
            if load not in self._is_packed and not self._run.budget.is_spent:
                self._is_packed[load] = self._stower.try_to_pack(load, self._ladder)
        doubtful = (load for load in every if not self._is_packed.get(load, True))
        self._is_packed |= dict.fromkeys(self._repacker.retry(doubtful), True)
        is_packed = self._is_packed.get
        return [
            np.array([not all(map(is_packed, route)) for route in plan], bool) for plan in loads
        ]

    def approve(self, plan: Routes) -> None:
        """Note that a plan's loads were packed elsewhere."""
        for stops, kind in plan.driven():
            self._is_packed |= dict.fromkeys(self._stower.loads_of(stops, kind), True)


class _River:
    def __init__(self, run: Run, crew: Crew) -> None:
        self.run, self.spring, self.mender = run, Spring(run), Mender(run, crew)
        self.spring.rehearse_during(self.mender.first_trail)
        self.dock = crew.stower and _Dock(run, crew.stower)
        self.start_afresh()

    def start_afresh(self) -> None:
        self.best: Trail | None = None
        self.stale = 0
        self.spring.forget()

    def advance(self) -> None:
        plans, failed = self.spring.forage(self._allotments()), Routes.of()
        if self.dock:
            failures = self.dock.failures(plans)
            failed = plans[0].take(failures[0])
            self._adapt_fill(1 - np.concatenate(failures).mean())
            # The cheapest, and then the cheapest of those that load best.
            order = sorted(range(1, len(plans)), key=lambda index: failures[index].sum())
            plans = [plans[index] for index in (0, *order)]
        if not (trails := self.mender.mend(plans[: max(MENDED, self.run.threads)])):
            return
        leader, self.stale = min(trails, key=lambda trail: trail.rank), self.stale + 1
        spacing = SPACING * self.run.tables.cost_scale
        if self.best is None or (leader.is_broken, leader.price + spacing) < self.best.rank:
            self.best, self.stale = leader, 0
        if self.dock and not leader.is_broken:
            self.dock.approve(leader.routes)
        self.spring.learn(self.best.routes, failed)

    def _allotments(self) -> list[Allotment]:
        tables, order = self.run.tables, self.run.rng.permutation(self.run.tables.problem.customers)
        if self.best and not self.best.is_broken and len(tables.problem.depots) > 1:
            return [allotment_of(tables, self.best.routes)]
        return [greedy_allotment(tables, order)]

    def _adapt_fill(self, packed: float) -> None:
        fill = self.spring.fill * math.exp(FILL_PACE * (packed - PACKED_SHARE))
        self.spring.fill = min(max(fill, LEAST_FILL), 1.0)
