from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from jaxvrp import Problem, VehicleType, solve
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.core.transforms import reformulate
from tests.problems import planted_problem
from tests.solvers.support import assert_consistent, loaded_worker, verdict_on

pytestmark = pytest.mark.family("plain")


def shuffled_tour(problem, seed=0):
    return Routes.of([np.random.default_rng(seed).permutation(problem.customers)], [0])


def grid(columns, rows, **vehicle):
    points = np.indices((columns, rows)).reshape(2, -1).T
    return Problem(coordinates=points, vehicle_types=[VehicleType(count=1, **vehicle)])


@pytest.mark.parametrize("kind", ["closed", "open", "asymmetric"])
@pytest.mark.parametrize("seed", range(5))
def test_a_tiny_tour_ends_at_the_best_of_all_orders(kind, seed):
    rng = np.random.default_rng(seed)
    distances = rng.uniform(1, 100, (9, 9))
    if kind != "asymmetric":
        distances += distances.T
    if kind == "open":
        distances[:, 0] = 0
    orders = np.pad(list(permutations(range(1, 9))), ((0, 0), (1, 1)))
    problem = Problem(distances=distances)
    worker = loaded_worker(problem, shuffled_tour(problem))
    worker.reorder_routes(kicks=2000, temperature=0.0, shortest=1)
    assert_consistent(problem, worker)
    assert worker.best_cost == pytest.approx(distances[orders[:, :-1], orders[:, 1:]].sum(1).min())


@pytest.mark.parametrize(("end", "optimum"), [(None, 400), ("open", 399)])
def test_a_grid_is_toured_with_no_diagonal(end, optimum):
    problem = reformulate(grid(20, 20, end=end))
    worker = loaded_worker(problem, shuffled_tour(problem))
    worker.reorder_routes(kicks=2000, temperature=0.0, shortest=1)
    assert verdict_on(problem, worker.best()).cost == pytest.approx(optimum)


def test_a_planted_cycle_is_found_among_asymmetric_arcs():
    rng = np.random.default_rng(0)
    distances, cycle = rng.uniform(2, 100, (200, 200)), rng.permutation(200)
    distances[cycle, np.roll(cycle, 1)] = 1
    problem = Problem(distances=distances)
    worker = loaded_worker(problem, shuffled_tour(problem))
    worker.reorder_routes(kicks=2000, temperature=0.0, shortest=1)
    assert worker.best_cost == 200


@pytest.mark.parametrize("seed", range(10))
def test_a_cold_search_never_lengthens_a_route_even_among_equal_points(seed):
    rng = np.random.default_rng(seed)
    problem = Problem(coordinates=rng.integers(0, 6, (80, 2)), round="nearest")
    if seed % 2:
        problem = Problem(distances=rng.integers(0, 4, (80, 80)))
    worker = loaded_worker(problem, Routes.of([range(1, 4), range(4, 80)], [0, 0]))
    costs = [worker.cost]
    for _ in range(3):
        worker.reorder_routes(kicks=50, temperature=0.0, shortest=1)
        assert_consistent(problem, worker)
        costs.append(worker.cost)
    assert costs[1] < costs[0]
    assert costs == sorted(costs, reverse=True)


def test_ten_stops_at_each_place_are_toured_like_one():
    points = np.indices((8, 6)).reshape(2, -1).T
    problem = Problem(coordinates=np.repeat(points, 10, axis=0))
    by_place = np.random.default_rng(0).permutation(np.arange(480).reshape(48, 10)).ravel()
    worker = loaded_worker(problem, Routes.of([by_place[by_place > 0]], [0]))
    worker.reorder_routes(kicks=1000, temperature=0.0, shortest=1)
    assert_consistent(problem, worker)
    assert worker.best_cost == pytest.approx(48)


def test_a_shorter_order_that_breaks_a_rule_is_not_kept():
    problem, planted = planted_problem("windows", 0, customers=60)
    worker = loaded_worker(problem, planted)
    worker.reorder_routes(kicks=100, temperature=0.0, shortest=1)
    assert verdict_on(problem, worker.current()).feasible


def test_solve_tours_a_long_route_in_a_few_iterations():
    plan = solve(replace(grid(30, 20), vehicle_types=[VehicleType()]), iterations=3, seed=1)
    assert plan.cost == pytest.approx(600)
