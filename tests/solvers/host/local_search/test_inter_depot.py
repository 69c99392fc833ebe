import numpy as np
import pytest

from jaxvrp import Problem, Trucks, VehicleType
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.local_search.inter_depot import Thresholds
from tests.problems import random_problem, random_routes
from tests.solvers.support import GRANULARITY, assert_consistent, loaded_worker, new_pool

pytestmark = pytest.mark.family("plain")

OPEN = Thresholds(ratio=0.0, reach=np.inf, gain=1e-6)


@pytest.mark.parametrize("rule", ["depots", "everything"])
def test_a_pass_lowers_the_penalised_cost_and_keeps_the_figures_true(rule):
    problem, rng, outcomes = random_problem(rule, 0, customers=20), np.random.default_rng(0), set()
    for _ in range(4):
        worker = loaded_worker(problem, random_routes(problem, rng))
        for _ in range(6):
            before, is_improved = worker.penalised_cost, worker.reassign(OPEN, GRANULARITY)
            assert (
                worker.penalised_cost < before if is_improved else worker.penalised_cost == before
            )
            assert_consistent(problem, worker)
            outcomes.add(is_improved)
    assert outcomes == {True, False}


@pytest.mark.parametrize(("reach", "expected"), [(79.0, [3, 2]), (81.0, [2, 3])])
def test_only_customers_within_reach_are_exchanged(reach, expected):
    problem = Problem(
        coordinates=[(0, 0), (100, 0), (10, 0), (90, 0)],
        demands=[0, 0, 1, 1],
        vehicle_types=[VehicleType(depot=depot, capacity=1, count=1) for depot in (0, 1)],
    )
    worker = loaded_worker(problem, Routes.of([[3], [2]], [0, 1]), strictness=100)
    worker.reassign(OPEN._replace(reach=reach), GRANULARITY)
    routes = worker.current()
    assert routes.stops[routes.vehicle_types.argsort()].tolist() == expected


@pytest.mark.parametrize(("ratio", "routes"), [(0.0, 1), (0.7, 2)])
@pytest.mark.slow
@pytest.mark.family("trucks")
def test_a_move_that_only_saves_a_truck_must_pass_the_ratio(ratio, routes):
    problem = Problem(
        coordinates=[(0, 0), (10, 0), (50, 0), (10, 1), (45, 0)],
        demands=[0, 0, 0, 1, 1],
        trucks=Trucks(distance_cost=2),
        vehicle_types=[VehicleType(depot=1), VehicleType(depot=2)],
    )
    worker, data = new_pool(problem).worker, ProblemData(problem)
    worker.load(Routes.of([[3], [4]], [0, 1]), problem.customers, data.counts, data.penalties)
    worker.descend(GRANULARITY)
    assert len(worker.current().with_types()) == 2
    worker.reassign(OPEN._replace(ratio=ratio), GRANULARITY)
    assert len(worker.current().with_types()) == routes
