"""The hybrid heuristic of a paper on "双层车辆路径问题", the two-echelon vehicle routing problem.

A greedy rule assigns the customers to satellites, and ants build the routes. A descent improves
each plan, and then moves and exchanges between satellites do. The best plans lay the pheromone, and
give the next ants their assignments. Unlike the paper's, the search passes through plans that break
rules, hands whole routes to other satellites, and starts afresh when it is stuck.
"""

import numpy as np

from ..core.depot_assignment import assignment_of, greedy_assignment, reassign_routes
from ..core.problem_data import ProblemData
from ..core.run import Run
from ..device.ant_colony import AntColony
from ..host.local_search.inter_depot import Thresholds
from ..search.education import SPACING, EducatedPlan, Educator
from ..search.restarts import run_with_restarts
from ..search.worker_pool import WorkerPool, worker_pool
from .parameters import AcoParameters

MAX_DEPOTS_WITHOUT_THRESHOLD = 4  # with more, a move must pass the paper's delta
HANDOVERS = 2  # in an iteration


def search(run: Run, parameters: AcoParameters) -> None:
    with worker_pool(run) as workers:
        run_with_restarts(run, _Colony(run, workers, parameters), parameters.restart_after)


def thresholds_for(data: ProblemData, move_threshold: float) -> Thresholds | None:
    """Equations 8 and 9, of which the second is read as the mean distance between customers."""
    depots, customers = len(set(data.fleet("depot"))), data.problem.customers
    if depots == 1:
        return None
    total = data.distances.sum(axis=1, where=data.is_customer)[customers].sum()
    reach = float(total) / max(len(customers) * (len(customers) - 1), 1)
    ratio = move_threshold if depots > MAX_DEPOTS_WITHOUT_THRESHOLD else 0.0
    return Thresholds(ratio, reach, SPACING * data.cost_scale)


class _Colony:
    def __init__(self, run: Run, workers: WorkerPool, parameters: AcoParameters) -> None:
        self.run, self.parameters = run, parameters
        self.nest = AntColony(run, parameters)
        self.thresholds = thresholds_for(run.data, parameters.move_threshold)
        self.educator = Educator(run, workers, parameters, self.thresholds)
        first = self.nest.warm_up_during(self.educator.educate_initial)
        self.first_cost = first.price
        self.restart()
        self._admit([first])
        run.migration.list_population = lambda: [trail.routes for trail in self.elite]

    def restart(self) -> None:
        data = self.run.data
        self.assignments = [
            greedy_assignment(data, self.run.rng.permutation(data.problem.customers))
        ]
        self.elite: list[EducatedPlan] = []
        self.stale = 0
        self.nest.reset_levels()

    def iterate(self) -> None:
        run, data = self.run, self.run.data
        plans = self.nest.construct_plans(self.assignments)
        if self.thresholds and self.elite:
            plans += [
                reassign_routes(data, self.elite[0].routes, run.rng) for _ in range(HANDOVERS)
            ]
        trails = self.educator.educate(plans)
        if run.budget.is_spent:
            return
        self._admit(trails)
        self.assignments = [assignment_of(data, trail.routes) for trail in self.elite]
        self.nest.reinforce([trail.routes for trail in self.elite], self._deposits())

    def _admit(self, trails: list[EducatedPlan]) -> None:
        """Keep the best plans that differ, the feasible ones first."""
        spacing, leaders = SPACING * self.run.data.cost_scale, self.elite[:1]
        kept: list[EducatedPlan] = []
        for trail in sorted(self.elite + trails, key=lambda trail: trail.rank):
            if all(abs(trail.price - other.price) > spacing for other in kept):
                kept.append(trail)
        self.elite = kept[: self.parameters.elite]
        is_same = leaders and abs(leaders[0].price - kept[0].price) <= spacing
        self.stale = self.stale + 1 if is_same else 0

    def _deposits(self) -> np.ndarray:
        """Equation 7 for each of the elite, in units of equation 1.

        Each counts twice as much as the next, since ants lose their way among equal trails.
        """
        data = self.run.data
        costs = np.maximum([self.first_cost, *(t.price for t in self.elite)], data.cost_scale)
        weights = 2.0 ** (self.parameters.elite - 1 - np.arange(len(self.elite)))
        return weights * len(data.problem.customers) * costs[0] / costs[1:]
