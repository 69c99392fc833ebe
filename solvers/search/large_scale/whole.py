"""This module holds what the subproblems share about the whole problem. It has no matrix."""

import math
from functools import cached_property

import numpy as np

from ....instances.bisection import clusters
from ....instances.features import Feature
from ...core.problem_data import ProblemData
from ...core.routes import Routes
from ...core.transforms import with_request_prizes
from .scored_routes import ScoredRoutes

ZONE_SIZE = 50  # leaders, at most
MAX_ZONE_CELLS = 1_000_000  # zones times vehicle types, or times zones


class Whole:
    """The whole is a large problem with prizes for its priorities.

    A *leader* is the customer that stands for a request or a group.
    """

    def __init__(self, given: ProblemData) -> None:
        self.data = data = ProblemData(with_request_prizes(given.problem))
        self.problem = problem = data.problem
        self.leaders = np.flatnonzero(data.is_leader)
        self.is_optional = np.isfinite(problem.prizes)
        self.has_witnesses = bool(problem.items) or Feature.BATTERIES in data.features
        most = min(len(problem.customers), problem.max_vehicles or math.inf)
        # Every subproblem may use these types without asking the others.
        self.is_unlimited = (data.counts >= most) & (data.counts > 0) & (not problem.exact_fleet)

    def leaders_on(self, routes: Routes) -> np.ndarray:
        """Return the leaders that some routes serve."""
        stops, requests = routes.stops, self.data.requests
        return requests.leader[stops[self.data.is_customer[stops] & requests.is_first[stops]]]

    def unplanned(self, routes: Routes) -> np.ndarray:
        """Return the leaders that no route serves."""
        is_left = self.data.is_leader.copy()
        is_left[self.data.requests.leader[routes.stops]] = False
        return np.flatnonzero(is_left)

    def cost(self, plan: ScoredRoutes) -> float:
        """Return a plan's cost with its forgone prizes and without trucks; infinite if unsound."""
        problem = self.problem
        if problem.exact_fleet and len(plan.costs) < self.data.counts.sum():
            return math.inf
        forgone = problem.prizes[self.unplanned(plan.routes)].sum()
        longest = problem.longest_route_cost * plan.durations.max(initial=0)
        return float(plan.costs.sum() + forgone + longest)

    @cached_property
    def zones(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the zone of neighbouring leaders by location, and a central leader of each."""
        types = len(self.problem.vehicle_types)
        most = min(math.isqrt(MAX_ZONE_CELLS), MAX_ZONE_CELLS // types)
        size = max(ZONE_SIZE, len(self.leaders) // most)
        zone_of, centres = np.zeros(self.problem.num_locations, int), list[int]()
        for own in clusters(self.leaders, size, self.problem.distance):
            zone_of[self.leaders[own]] = len(centres)
            centres.append(self.leaders[own[len(own) // 2]])
        return zone_of, np.array(centres)

    @cached_property
    def zone_distances(self) -> np.ndarray:
        """Return the distances between the zones' centres."""
        centres = self.zones[1]
        return self.problem.distance(centres[:, None], centres)
