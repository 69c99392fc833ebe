"""This module solves two-echelon problems by ant colony optimisation and local search.

It follows a paper on "双层车辆路径问题", the two-echelon vehicle routing problem.

A greedy rule assigns the customers to satellites, and ants build the routes. A descent improves
each plan, and then moves and exchanges between satellites do. The best plans lay the pheromone, and
give the next ants their assignments. Unlike the paper's, the search passes through infeasible
plans, reassigns whole routes to other satellites, and restarts when it stagnates.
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
ROUTE_REASSIGNMENTS = 2  # in an iteration


def search(run: Run, parameters: AcoParameters) -> None:
    """Run the ant colony until the budget is spent or the run has converged."""
    with worker_pool(run) as workers:
        run_with_restarts(run, _AntColonySearch(run, workers, parameters), parameters.restart_after)


def thresholds_for(data: ProblemData, move_threshold: float) -> Thresholds | None:
    """Return the thresholds for moves between depots, or None if there is only one depot.

    They are the paper's equations 8 and 9, of which the second is read as the mean distance between
    customers.
    """
    depots, customers = len(set(data.fleet("depot"))), data.problem.customers
    if depots == 1:
        return None
    total = data.distances.sum(axis=1, where=data.is_customer)[customers].sum()
    reach = float(total) / max(len(customers) * (len(customers) - 1), 1)
    ratio = move_threshold if depots > MAX_DEPOTS_WITHOUT_THRESHOLD else 0.0
    return Thresholds(ratio, reach, SPACING * data.cost_scale)


class _AntColonySearch:
    """An ant colony search holds the pheromone, the elite plans and their depot assignments."""

    def __init__(self, run: Run, workers: WorkerPool, parameters: AcoParameters) -> None:
        self.run, self.parameters = run, parameters
        self.colony = AntColony(run, parameters)
        self.thresholds = thresholds_for(run.data, parameters.move_threshold)
        self.educator = Educator(run, workers, parameters, self.thresholds)
        first = self.colony.warm_up_during(self.educator.educate_initial)
        self.first_cost = first.penalised_cost
        self.restart()
        self._admit([first])
        run.migration.list_population = lambda: [plan.routes for plan in self.elite]

    def restart(self) -> None:
        """Reset the pheromone and the elite, and draw a new greedy assignment."""
        data = self.run.data
        self.assignments = [
            greedy_assignment(data, self.run.rng.permutation(data.problem.customers))
        ]
        self.elite: list[EducatedPlan] = []
        self.stale = 0
        self.colony.reset_levels()

    def iterate(self) -> None:
        """Construct and educate plans, update the elite, and let it deposit pheromone."""
        run, data = self.run, self.run.data
        plans = self.colony.construct_plans(self.assignments)
        if self.thresholds and self.elite:
            plans += [
                reassign_routes(data, self.elite[0].routes, run.rng)
                for _ in range(ROUTE_REASSIGNMENTS)
            ]
        educated = self.educator.educate(plans)
        if run.budget.is_spent:
            return
        self._admit(educated)
        self.assignments = [assignment_of(data, plan.routes) for plan in self.elite]
        self.colony.reinforce([plan.routes for plan in self.elite], self._deposits())

    def _admit(self, educated: list[EducatedPlan]) -> None:
        """Keep the best plans that differ, the feasible ones first."""
        spacing = SPACING * self.run.data.cost_scale
        previous_best = self.elite[:1]
        kept: list[EducatedPlan] = []
        for plan in sorted(self.elite + educated, key=lambda plan: plan.rank):
            if all(abs(plan.penalised_cost - other.penalised_cost) > spacing for other in kept):
                kept.append(plan)
        self.elite = kept[: self.parameters.elite]
        is_same = (
            previous_best
            and abs(previous_best[0].penalised_cost - kept[0].penalised_cost) <= spacing
        )
        self.stale = self.stale + 1 if is_same else 0

    def _deposits(self) -> np.ndarray:
        """Return each elite plan's pheromone deposit: equation 7, in units of equation 1.

        Each counts twice as much as the next, since equal trails give the ants no guidance.
        """
        data = self.run.data
        costs = np.maximum(
            [self.first_cost, *(plan.penalised_cost for plan in self.elite)], data.cost_scale
        )
        weights = 2.0 ** (self.parameters.elite - 1 - np.arange(len(self.elite)))
        return weights * len(data.problem.customers) * costs[0] / costs[1:]
