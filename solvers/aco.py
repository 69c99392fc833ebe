"""The hybrid heuristic of a paper on "双层车辆路径问题", the two-echelon vehicle routing problem.

A greedy rule assigns the customers to satellites, and ants build the routes. A descent improves
each plan, and then moves and exchanges between satellites do. The best plans lay the pheromone, and
give the next ants their assignments. Unlike the paper's, the search passes through plans that break
rules, hands whole routes to other satellites, and starts afresh when it is stuck.
"""

import numpy as np

from .assignment import allotment_of, greedy_allotment, hand_over
from .crew import Crew, hire
from .host.thresholds import Thresholds
from .memetic import PACKING, SPACING
from .mending import Mender, Trail
from .nest import ELITE, Nest
from .run import Run
from .swarm import persevere
from .tables import Tables

FEW, RATIO = 4, 0.7  # with more satellites than so few, the paper's delta
HANDOVERS = 2  # in an iteration
PATIENCE = 50  # iterations without a better plan


def search(run: Run) -> None:
    with hire(run, PACKING) as crew:
        persevere(run, _Colony(run, crew), PATIENCE)


def thresholds_for(tables: Tables) -> Thresholds | None:
    """Equations 8 and 9, of which the second is read as the mean distance between customers."""
    depots, customers = len(set(tables.fleet("depot"))), tables.problem.customers
    if depots == 1:
        return None
    total = tables.distances.sum(axis=1, where=tables.is_customer)[customers].sum()
    reach = float(total) / max(len(customers) * (len(customers) - 1), 1)
    return Thresholds(RATIO * (depots > FEW), reach, SPACING * tables.cost_scale)


class _Colony:
    def __init__(self, run: Run, crew: Crew) -> None:
        self.run, self.nest, self.thresholds = run, Nest(run), thresholds_for(run.tables)
        self.mender = Mender(run, crew, self.thresholds)
        first = self.nest.rehearse_during(self.mender.first_trail)
        self.first_cost = first.price
        self.start_afresh()
        self._admit([first])
        run.exchange.census = lambda: [trail.routes for trail in self.elite]

    def start_afresh(self) -> None:
        tables = self.run.tables
        self.allotments = [
            greedy_allotment(tables, self.run.rng.permutation(tables.problem.customers))
        ]
        self.elite: list[Trail] = []
        self.stale = 0
        self.nest.forget()

    def advance(self) -> None:
        run, tables = self.run, self.run.tables
        plans = self.nest.forage(self.allotments)
        if self.thresholds and self.elite:
            plans += [hand_over(tables, self.elite[0].routes, run.rng) for _ in range(HANDOVERS)]
        trails = self.mender.mend(plans)
        if run.budget.is_spent:
            return
        self._admit(trails)
        self.allotments = [allotment_of(tables, trail.routes) for trail in self.elite]
        self.nest.reinforce([trail.routes for trail in self.elite], self._deposits())

    def _admit(self, trails: list[Trail]) -> None:
        """Keep the best plans that differ, the feasible ones first."""
        spacing, leaders = SPACING * self.run.tables.cost_scale, self.elite[:1]
        kept: list[Trail] = []
        for trail in sorted(self.elite + trails, key=lambda trail: trail.rank):
            if all(abs(trail.price - other.price) > spacing for other in kept):
                kept.append(trail)
        self.elite = kept[:ELITE]
        is_same = leaders and abs(leaders[0].price - kept[0].price) <= spacing
        self.stale = self.stale + 1 if is_same else 0

    def _deposits(self) -> np.ndarray:
        """Equation 7 for each of the elite, in units of equation 1.

        Each counts twice as much as the next, since ants lose their way among equal trails.
        """
        tables = self.run.tables
        costs = np.maximum([self.first_cost, *(t.price for t in self.elite)], tables.cost_scale)
        weights = 2.0 ** (ELITE - 1 - np.arange(len(self.elite)))
        return weights * len(tables.problem.customers) * costs[0] / costs[1:]
