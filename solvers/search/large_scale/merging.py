"""This module joins routes that lie in different subproblems, or are too long to anneal away."""

from collections.abc import Iterator

import numpy as np

from ....instances.checker.plan import duration_of, replay, route_through
from ....instances.limits import MAX_MATRIX_ROWS
from ....instances.problem import Problem
from ...core.routes import Routes
from .scored_routes import ScoredRoutes
from .whole import Whole

MIN_STOPS = 50  # of a route with no fixed cost, below which it is left to annealing
MAX_STOPS = MAX_MATRIX_ROWS - 100  # of a route, which has to fit in a subproblem
SAMPLE = 200  # of a route's stops, among which the nearest to another route is looked for
MAX_FAILURES = 8  # joins that the checker rejects, after which no more are tried


def join_routes(whole: Whole, plan: ScoredRoutes) -> ScoredRoutes:
    """Join neighbouring routes in pairs for as long as the checker finds that cheaper."""
    problem, failures = whole.problem, 0
    if whole.has_witnesses or problem.exact_fleet or problem.trucks or problem.longest_route_cost:
        return plan
    while failures < MAX_FAILURES:
        joined, is_kept = [], np.ones(len(plan.costs), bool)
        for pair in _pairs(whole, plan):
            if both := _joined(problem, plan.take(pair)):
                joined.append(both)
                is_kept[pair] = False
            elif (failures := failures + 1) == MAX_FAILURES:
                break
        if not joined:
            break
        plan = ScoredRoutes.merge([plan.take(is_kept), *joined])
    return plan


def _pairs(whole: Whole, plan: ScoredRoutes) -> Iterator[np.ndarray]:
    """Pair routes, shortest first, with the nearest other whose load their vehicle has room for."""
    problem, routes = whole.problem, plan.routes
    loads = np.bincount(routes.owners, problem.demands[routes.stops], len(routes.sizes))
    room = whole.data.fleet("capacity")[routes.vehicle_types] - loads
    middles = routes.stops[routes.starts + routes.sizes // 2]
    has_fixed_cost = whole.data.fleet("fixed_cost")[routes.vehicle_types] > 0
    is_free = np.isfinite(plan.costs) & (has_fixed_cost | (routes.sizes >= MIN_STOPS))
    order = np.argsort(routes.sizes, kind="stable")
    for first in order[room[order] >= loads[is_free].min(initial=np.inf)]:
        if is_free[first]:
            fits = (
                is_free & (loads <= room[first]) & (routes.sizes + routes.sizes[first] <= MAX_STOPS)
            )
            fits[first] = False
            if len(others := np.flatnonzero(fits)):
                second = others[problem.distance(middles[first], middles[others]).argmin()]
                is_free[[first, second]] = False
                yield np.array([first, second])


def _joined(problem: Problem, pair: ScoredRoutes) -> ScoredRoutes | None:
    """Return one route of the first's vehicle for two, or None if none is feasible and cheaper."""
    first, second = np.split(pair.routes.stops, pair.routes.sizes[:1])
    vehicle_type = int(pair.routes.vehicle_types[0])
    vehicle = problem.vehicle_types[vehicle_type]

    def length(stops: np.ndarray) -> float:
        path = np.concatenate([[vehicle.depot], stops, [vehicle.terminus]])
        return float(problem.distance(path[:-1], path[1:]).sum())

    # The second goes round as a loop from where the two are nearest, or else it follows the first.
    here, there = (np.arange(0, len(own), len(own) // SAMPLE + 1) for own in (first, second))
    row, column = divmod(problem.distance(first[here, None], second[there]).argmin(), len(there))
    looped = np.insert(first, here[row] + 1, np.roll(second, -there[column]))
    for stops in sorted([looped, np.append(first, second)], key=length):
        route, violations = replay(problem, route_through(stops.tolist(), vehicle_type))
        if route and not violations and (route.cost or 0) < pair.costs.sum():
            return pair.take(np.array([0]))._replace(
                routes=Routes.of([stops.tolist()], [vehicle_type]),
                costs=np.array([route.cost]),
                durations=np.array([duration_of(route)]),
            )
    return None
