"""This module joins routes that lie in different subproblems, or are too long to anneal away."""

from collections.abc import Iterator

import numpy as np

from ....instances.checker.plan import replay, route_through
from ....instances.features import CVRP, Feature
from ...core.routes import Routes
from .scored_routes import ScoredRoutes
from .whole import Whole

MIN_STOPS = 50  # of a route with no fixed cost, below which it is left to annealing
SAMPLE = 200  # of a route's stops, among which the nearest to another route is looked for
MAX_FAILURES = 8  # joins that are infeasible or dearer, after which no more are tried
PAUSE = 10  # calls that are then passed over, since the checker is slow
# With no other rules, a route within its capacity is feasible and costs what its length says.
BY_LENGTH = CVRP | {Feature.MATRIX, Feature.VEHICLE_TYPES, Feature.FLEET_LIMIT, Feature.PRIZES}


class RouteJoiner:
    """A route joiner joins neighbouring routes in pairs, for as long as that is cheaper."""

    def __init__(self, whole: Whole) -> None:
        self._whole, problem = whole, whole.problem
        is_tied = problem.exact_fleet or problem.trucks or problem.longest_route_cost
        self._is_allowed = not (is_tied or whole.has_witnesses)
        self.needs_checker = not whole.data.allows(BY_LENGTH)
        self._pause = 0

    def join(self, plan: ScoredRoutes, max_stops: float) -> ScoredRoutes:
        """Return a plan with some routes joined into ones of at most `max_stops` stops."""
        self._pause, failures = max(self._pause - 1, 0), 0
        while self._is_allowed and not self._pause:
            joined, is_kept = [], np.ones(len(plan.costs), bool)
            for pair in self._pairs(plan, max_stops):
                if both := self._joined(plan.take(pair)):
                    joined.append(both)
                    is_kept[pair] = False
                elif (failures := failures + 1) >= MAX_FAILURES:
                    break
            if not joined:
                self._pause = PAUSE if failures and self.needs_checker else 0
                break
            plan = ScoredRoutes.merge([plan.take(is_kept), *joined])
        return plan

    def _pairs(self, plan: ScoredRoutes, max_stops: float) -> Iterator[np.ndarray]:
        """Pair routes, shortest first, with the nearest other whose load they have room for."""
        data, routes, sizes = self._whole.data, plan.routes, plan.routes.sizes
        loads = np.bincount(routes.owners, data.problem.demands[routes.stops], len(sizes))
        room = data.fleet("capacity")[routes.vehicle_types] - loads
        middles = routes.stops[routes.starts + sizes // 2]
        has_fixed_cost = data.fleet("fixed_cost")[routes.vehicle_types] > 0
        is_free = np.isfinite(plan.costs) & (has_fixed_cost | (sizes >= MIN_STOPS))
        order = np.argsort(sizes, kind="stable")
        for first in order[room[order] >= loads[is_free].min(initial=np.inf)]:
            fits = is_free & (loads <= room[first]) & (sizes + sizes[first] <= max_stops)
            fits[first] = False
            if is_free[first] and len(others := np.flatnonzero(fits)):
                second = others[data.problem.distance(middles[first], middles[others]).argmin()]
                is_free[[first, second]] = False
                yield np.array([first, second])

    def _joined(self, pair: ScoredRoutes) -> ScoredRoutes | None:
        """Return one route of the first's vehicle for two, or None unless that is cheaper."""
        problem, vehicle_type = self._whole.problem, int(pair.routes.vehicle_types[0])
        first, second = np.split(pair.routes.stops, pair.routes.sizes[:1])
        vehicle = problem.vehicle_types[vehicle_type]

        def length(stops: np.ndarray) -> float:
            path = np.concatenate([[vehicle.depot], stops, [vehicle.terminus]])
            return float(problem.distance(path[:-1], path[1:]).sum())

        # The second goes round as a loop from where the two are nearest, or follows the first.
        here, there = (np.arange(0, len(own), len(own) // SAMPLE + 1) for own in (first, second))
        gaps = problem.distance(first[here, None], second[there])
        row, column = divmod(gaps.argmin(), len(there))
        looped = np.insert(first, here[row] + 1, np.roll(second, -there[column]))
        for stops in sorted([looped, np.append(first, second)], key=length):
            cost = vehicle.fixed_cost + vehicle.distance_cost * length(stops)
            if self.needs_checker:
                route, violations = replay(problem, route_through(stops.tolist(), vehicle_type))
                cost = (route.cost or 0) if route and not violations else np.inf
            if cost < pair.costs.sum():
                routes = Routes.of([stops.tolist()], [vehicle_type])
                return pair.take(np.array([0]))._replace(routes=routes, costs=np.array([cost]))
        return None
