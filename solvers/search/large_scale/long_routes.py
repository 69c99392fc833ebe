"""This module reorders routes that are too long for a matrix, by subproblems made of their parts.

Threads share a route by taking different paths of it. Of a path, a subproblem has the stops near
one centre. Each stretch that leaves them becomes a fixed arc, so the tour through the rest can be
shortened by Lin-Kernighan. Stops in a row at one place count as one.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ....instances.bisection import clusters
from ....instances.features import CVRP, Feature
from ....instances.problem import Problem
from ....instances.vehicles import OPEN, VehicleType
from ...core.parameters import SisrParameters
from ...core.problem_data import ProblemData
from ...core.routes import Routes
from ...core.run import Run
from ...host.model import build_model
from ...host.worker import Worker, sisr_settings
from .scored_routes import ScoredRoutes

SIZE, CORE = 1000, 600  # stops of a subproblem, and those near its centre, which count as searched
MIN_CLUSTER, MAX_CLUSTERS = 20, 1500  # of a first tour: stops in each, and their number
FIRST_KICKS, KICKS = 100, 2000  # in a subproblem whose centre is new, and in any other
_ONE_VEHICLE = CVRP | {Feature.MATRIX, Feature.OTHER_ENDS}


class _Task(NamedTuple):
    """A task is a path from `start` up to `end` in a plan's stops, and a centre on it."""

    route: int
    start: int
    end: int
    centre: int  # a location
    seed: int


def is_tour(data: ProblemData) -> bool:
    """Return whether the best plan is one route, whose length is all that matters."""
    problem, vehicle = data.problem, data.problem.vehicle_types[0]
    if not data.allows(_ONE_VEHICLE) or problem.demands.sum() > vehicle.capacity:
        return False
    never_splits = problem.distances is None and vehicle.end is None and not problem.exact_fleet
    return data.max_routes == 1 or (never_splits and data.max_routes > 1)


def first_tour(problem: Problem, initial: Routes) -> ScoredRoutes:
    """Return the initial plan if it is one whole tour, or else a tour from cluster to cluster."""
    customers, vehicle = problem.customers, problem.vehicle_types[0]
    if initial.sizes.tolist() != [len(customers)]:
        size = max(MIN_CLUSTER, 2 * len(customers) // MAX_CLUSTERS)
        parts = [customers[own] for own in clusters(customers, size, problem.distance)]
        middles = [vehicle.depot, *(own[len(own) // 2] for own in parts), _end_of(vehicle)]
        order = _shortest_order(_matrix(problem, np.array(middles)), FIRST_KICKS, 0)
        stops = [vehicle.depot]
        for at in order:
            stops += _nearest_neighbour_path(problem, stops[-1], parts[at - 1])
        initial = Routes.of([stops[1:]], [0])
    length = _length(problem, np.array([vehicle.depot, *initial.stops, _end_of(vehicle)]))
    cost = vehicle.fixed_cost + vehicle.distance_cost * length
    return ScoredRoutes.unscored(problem, initial)._replace(costs=np.array([cost]))


class LongRouteSearch:
    """This search improves the order of a plan's stops, and moves none to another route."""

    def __init__(self, run: Run, pool: ThreadPoolExecutor, plan: ScoredRoutes) -> None:
        self._run, self._pool, self._plan = run, pool, plan
        self._visits = np.zeros(run.data.problem.num_locations)  # by location

    def plans(self) -> Iterator[ScoredRoutes]:
        """Yield the plan after each subproblem on every thread, until the budget is spent."""
        for _ in self._run.budget.phase(1, is_last=True):
            tasks, routes, costs = self._choose_tasks(), self._plan.routes, self._plan.costs.copy()
            stops = routes.stops.copy()
            for task, (path, gain) in zip(tasks, self._pool.map(self._improve, tasks), strict=True):
                stops[task.start : task.end] = path
                costs[task.route] -= gain
            self._plan = self._plan._replace(routes=routes._replace(stops=stops), costs=costs)
            yield self._plan

    def _choose_tasks(self) -> list[_Task]:
        """Draw centres among the stops searched least, and cut a route between those on it."""
        routes, rng = self._plan.routes, self._run.rng
        keys = self._visits[routes.stops] + rng.random(len(routes.stops))
        centres = np.sort(np.argsort(keys)[: self._run.threads])
        cuts = rng.integers(centres[:-1], centres[1:])  # these stops stay where they are
        starts, ends = np.append(0, cuts + 1), np.append(cuts, len(keys))
        tasks = []
        for centre, route, start, end in zip(
            centres, routes.owners[centres], starts, ends, strict=True
        ):
            first = routes.starts[route]
            span = max(start, first), min(end, first + routes.sizes[route])
            tasks.append(_Task(route, *span, routes.stops[centre], int(rng.integers(2**63))))
        return [task for task in tasks if task.start < task.end]

    def _improve(self, task: _Task) -> tuple[np.ndarray, float]:
        """Return a task's stops in an order that is no dearer, and the cost that it saves."""
        problem, routes = self._run.data.problem, self._plan.routes
        vehicle, first = (
            problem.vehicle_types[routes.vehicle_types[task.route]],
            routes.starts[task.route],
        )
        whole = routes.stops[first : first + routes.sizes[task.route]]
        path = np.concatenate([[vehicle.depot], whole, [_end_of(vehicle)]])
        path = path[task.start - first : task.end - first + 2]
        places = _split_by_place(problem, path)
        nodes = path[places.starts]
        nearest = 1 + np.argsort(problem.distance(task.centre, nodes[1:-1]), kind="stable")[:SIZE]
        kicks = KICKS if self._visits[nodes[nearest[0]]] else FIRST_KICKS
        self._visits[places.take(nearest[:CORE]).stops] += 1
        kept = np.concatenate([[0], np.sort(nearest), [len(nodes) - 1]])
        matrix = _with_fixed_arcs(_matrix(problem, nodes[kept]), np.flatnonzero(np.diff(kept) > 1))
        changed = places.take(_expanded(kept, _shortest_order(matrix, kicks, task.seed))).stops
        gain = _length(problem, path) - _length(problem, changed)
        if len(changed) < len(path) or gain < 0:  # a fixed arc was lost, or a stretch turned round
            return path[1:-1], 0.0
        return changed[1:-1], vehicle.distance_cost * gain


def _nearest_neighbour_path(problem: Problem, start: int, stops: np.ndarray) -> list[int]:
    """Return some stops in the order that always goes on to the nearest, from `start`."""
    gaps = problem.distance(np.append(stops, start)[:, None], stops)
    order = [-1]
    for _ in stops:
        order.append(int(gaps[order[-1]].argmin()))
        gaps[:, order[-1]] = np.inf
    return stops[order[1:]].tolist()


def _split_by_place(problem: Problem, path: np.ndarray) -> Routes:
    """Split a path into its two ends, and between them the stretches that stay at one place.

    Stops at one place are each other's only candidates, so Lin-Kernighan could not move them.
    """
    stops, is_first = path[1:-1], np.ones(len(path), bool)
    if problem.matrix_rows is not None:
        is_first[2:-1] = np.diff(problem.matrix_rows[stops]) != 0
    elif problem.distances is None and problem.coordinates is not None:
        is_first[2:-1] = np.diff(problem.coordinates[stops], axis=0).any(axis=1)
    sizes = np.diff(np.flatnonzero(is_first), append=len(path))
    return Routes(path, sizes, np.zeros_like(sizes))


def _end_of(vehicle: VehicleType) -> int:
    """Return the last location of a vehicle's path, which is -1 if the route is open."""
    return -1 if vehicle.end == OPEN else vehicle.terminus


def _distance(problem: Problem, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    """Return the lengths of arcs, which are 0 into the end of an open route."""
    return np.where(destinations < 0, 0.0, problem.distance(origins, destinations))


def _length(problem: Problem, path: np.ndarray) -> float:
    return float(_distance(problem, path[:-1], path[1:]).sum())


def _matrix(problem: Problem, path: np.ndarray) -> np.ndarray:
    """Return the distances of a path as a round trip, whose node 0 is its start and its end."""
    return _distance(problem, path[:-1, None], np.append(path[-1], path[1:-1]))


def _with_fixed_arcs(matrix: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """Make the arcs from some nodes to the next free, and all others at those nodes dear."""
    ends, is_symmetric = (
        (origins + 1) % len(matrix),
        np.array_equal(matrix[1:, 1:], matrix[1:, 1:].T),
    )
    extra = np.zeros(len(matrix))
    extra[origins] = extra[ends] = 2 * matrix.max()
    matrix = matrix + (extra[:, None] + extra)
    matrix[origins, ends] = 0
    is_inner = is_symmetric & (origins > 0) & (ends > 0)
    matrix[ends[is_inner], origins[is_inner]] = 0
    return matrix


def _shortest_order(matrix: np.ndarray, kicks: int, seed: int) -> np.ndarray:
    """Return the nodes after node 0 in a short order, by a search from that of their numbers."""
    data = ProblemData(Problem(distances=matrix, vehicle_types=[VehicleType(count=1)]))
    worker = Worker(build_model(data), sisr_settings(SisrParameters(), data))
    worker.seed(seed)
    customers = data.problem.customers
    worker.load(Routes.of([customers.tolist()], [0]), customers, data.counts, data.penalties)
    worker.reorder_routes(kicks, temperature=0.0, shortest=1)
    return worker.current().stops


def _expanded(kept: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Return a path's positions, given the order of the `kept` ones, with the stretches between."""
    nodes = np.concatenate([[0], order, [len(kept) - 1]])
    parts = [
        np.arange(kept[node], kept[following], following - node)
        if abs(following - node) == 1
        else kept[node : node + 1]
        for node, following in zip(nodes[:-1].tolist(), nodes[1:].tolist(), strict=True)
    ]
    return np.concatenate([*parts, kept[-1:]])
