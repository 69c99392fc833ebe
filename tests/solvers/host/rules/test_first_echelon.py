"""The first echelon, and the limit on all vehicles, as rules of the host's searches."""

from dataclasses import replace

import numpy as np
import pytest

from jaxvrp import Problem, Trucks, VehicleType, check
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from tests.problems import two_echelon_problem
from tests.solvers.support import new_pool, params

pytestmark = pytest.mark.family("trucks")


def loaded(problem, routes):
    workers, data = new_pool(problem), ProblemData(problem)
    workers.worker.load(routes, problem.customers, data.counts, data.penalties)
    return workers, workers.worker


def assert_costed(problem, workers, routes, cost):
    """Written out, a plan keeps to both fleets, and its trucks cost no more than `cost`."""
    verdict = check(problem, workers.rules.write_out(routes))
    assert {violation.rule for violation in verdict.violations} <= {"capacity"}
    assert verdict.cost <= cost * (1 + 1e-9)
    return verdict


@pytest.mark.parametrize("satellites", [2, 4, 9])
def test_annealing_keeps_to_both_fleets_and_knows_its_cost(satellites):
    problem = two_echelon_problem(0, customers=30, satellites=satellites)
    workers, worker = loaded(problem, Routes.of())
    worker.complete()
    for temperature in (10, 3, 1, 0.3, 0.1, 0.1):
        worker.anneal(params(problem, temperature))
        verdict = assert_costed(problem, workers, worker.current(), worker.cost)
        if satellites == 2:  # then chains are exact
            assert verdict.cost == pytest.approx(worker.cost)
    assert assert_costed(problem, workers, worker.best(), worker.best_cost)


def test_a_plan_carries_the_order_of_its_satellites():
    problem = two_echelon_problem(1, customers=60, satellites=15)
    problem = replace(problem, trucks=replace(problem.trucks, distance_cost=0.05, fixed_cost=0))
    _, worker = loaded(problem, Routes.of())
    worker.complete()
    for _ in range(10):
        worker.anneal(params(problem, 0.01))
    depots = ProblemData(problem).fleet("depot")[worker.current().vehicle_types].tolist()
    assert [*dict.fromkeys(depots)] == [
        s for s in worker.solution.truck_router.order if s in depots
    ]
    assert len(set(depots)) > 6
    assert loaded(problem, worker.best())[1].cost <= worker.best_cost * (1 + 1e-9)


def test_routes_beyond_the_limit_are_taken_apart():
    problem = two_echelon_problem(2, customers=12)
    _, worker = loaded(problem, Routes.of(problem.customers[:, None], [1] * 12))
    worker.complete()
    assert len(worker.current().sizes) == problem.max_vehicles
    assert sorted(worker.current().stops) == problem.customers.tolist()


def test_a_route_that_changes_satellite_starts_where_that_is_shortest():
    corners = [(0, 0), (10, 0), (10, 10), (0, 10)]
    problem = Problem(
        coordinates=[(50, 50), (-1, 5), (11, 5), *corners],
        demands=[0, 0, 0, 1, 1, 1, 1],
        trucks=Trucks(),
        vehicle_types=[VehicleType(depot=1), VehicleType(depot=2)],
    )
    _, worker = loaded(problem, Routes.of([[3, 4, 5, 6]], [0]))
    worker.move_to_open_satellites(np.arange(7) == 2)
    assert worker.current().with_types() == [([5, 6, 3, 4], 1)]
    assert worker.joint_cost == pytest.approx(2 * problem.distance(0, 2))
