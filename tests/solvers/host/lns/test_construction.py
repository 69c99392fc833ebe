"""RCRS construction and regret insertion. They know nothing of batteries, so these have none."""

import numpy as np
import pytest

from jaxvrp import Problem, VehicleType
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.lns.rcrs import Criterion
from tests.problems import RULES, random_problem, random_routes
from tests.solvers.support import assert_consistent, loaded_worker

pytestmark = [pytest.mark.family("plain"), pytest.mark.slow]

HARD = 1e8  # times the first penalties


@pytest.mark.parametrize("rule", RULES)
def test_both_complete_a_plan_and_know_its_cost(rule):
    problem, rng = random_problem(rule, 0, customers=14), np.random.default_rng(0)
    part = random_routes(problem, rng).without(problem.customers[::2])
    (repaired := loaded_worker(problem, part)).repair()
    (built := loaded_worker(problem, Routes.of())).construct(Criterion(50.0, 0.5))
    for worker in (repaired, built):
        assert len(worker.current().stops) == 14
        assert_consistent(problem, worker)


@pytest.mark.parametrize("rule", ["capacity", "pickups", "windows"])
def test_a_route_is_closed_only_when_nothing_fits(rule):
    problem = random_problem(rule, 0, customers=20)
    (worker := loaded_worker(problem, Routes.of(), HARD)).construct(Criterion(50.0, 0.5))
    assert worker.is_feasible
    first, *others = worker.current().lists()
    for customer in (stop for route in others for stop in route):
        for gap in range(len(first) + 1):
            longer = Routes.of([[*first[:gap], customer, *first[gap:]]], [0])
            assert loaded_worker(problem, longer).infeasible_routes.all()


def test_the_radial_term_takes_far_customers_first():
    points = [(0, 0), *[(x, 0) for x in (1, 2, 3, 50)]]
    fleet = [VehicleType(capacity=2)]
    problem = Problem(coordinates=points, demands=[0, 1, 1, 1, 1], vehicle_types=fleet)
    for seed in range(8):
        (worker := loaded_worker(problem, Routes.of(), HARD)).seed(seed)
        worker.construct(Criterion(0.0, 1.0))
        assert 4 in worker.current().lists()[0]


@pytest.mark.parametrize(("weight", "partner"), [(0.0, 2), (1000.0, 3)])
def test_residual_capacity_favours_a_light_customer_over_a_near_one(weight, partner):
    points, fleet = [(0, 0), (10, 0), (10, 1), (10, 5)], [VehicleType(capacity=10)]
    problem = Problem(coordinates=points, demands=[0, 5, 5, 1], vehicle_types=fleet)
    partners = set()
    for seed in range(12):
        (worker := loaded_worker(problem, Routes.of(), HARD)).seed(seed)
        worker.construct(Criterion(weight, 0.0))
        partners.add(frozenset(worker.current().lists()[0]))
    assert {1, partner} in partners
    assert ({1, 2} in partners) == (not weight)


def test_the_customer_with_most_to_lose_goes_first():
    # Each route has one place left. Customer 3 is the cheaper to add to the first, but 4 needs it.
    points = [(0, 0), (10, 0), (-10, 0), (1, 0), (11, 0)]
    fleet = [VehicleType(capacity=2, fixed_cost=100)]
    problem = Problem(coordinates=points, demands=[0, 1, 1, 1, 1], vehicle_types=fleet)
    (worker := loaded_worker(problem, Routes.of([[1], [2]], [0, 0]), HARD)).repair()
    assert list(map(sorted, worker.current().lists())) == [[1, 4], [2, 3]]
