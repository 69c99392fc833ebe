import numpy as np
import pytest

from jaxvrp import Problem, VehicleType
from jaxvrp.instances.penalties import LOAD, TIME
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from tests.problems import RULES, planted_problem, random_problem, random_routes
from tests.reference import penalised_cost
from tests.solvers.support import assert_consistent, loaded_worker, params, verdict_on

pytestmark = pytest.mark.family("plain")


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("temperature", [0.1, 30])
def test_figures_stay_true_and_the_best_plan_is_feasible(rule, temperature):
    problem, planted = planted_problem(rule, 0, customers=20)
    worker = loaded_worker(problem, planted)
    costs = [worker.cost]
    for _ in range(5):
        worker.anneal(params(problem, temperature))
        assert_consistent(problem, worker)
        verdict = verdict_on(problem, worker.best())
        assert (verdict.feasible, verdict.cost) == (True, pytest.approx(worker.best_cost))
        costs.append(worker.best_cost)
    assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize("rule", RULES)
def test_at_zero_temperature_the_penalised_cost_only_falls(rule):
    problem = random_problem(rule, 1, customers=20)
    routes = random_routes(problem, np.random.default_rng(1))
    worker = loaded_worker(problem, routes)
    costs = [penalised_cost(problem, routes, worker.penalties)]
    for _ in range(3):
        worker.anneal(params(problem, temperature=0)._replace(penalty_rate=0.0))
        costs.append(penalised_cost(problem, worker.current(), worker.penalties))
    assert costs[1] < costs[0]
    assert np.diff(costs).max() < 1e-8


def test_a_violated_rule_gets_dearer_and_a_kept_one_cheaper_within_the_range():
    overloaded = [VehicleType(count=1, capacity=1)]
    problem = Problem(coordinates=np.eye(3, 2), demands=[0, 1, 1], vehicle_types=overloaded)
    worker = loaded_worker(problem, Routes.of([[1, 2]], [0]))
    for _ in range(100):
        worker.anneal(params(problem))
    lowest, highest = ProblemData(problem).penalty_range
    assert (worker.penalties[LOAD], worker.penalties[TIME]) == (highest[LOAD], lowest[TIME])
    assert worker.best_cost == np.inf


@pytest.mark.parametrize("forbidden", [1e6, 1e18])
def test_passing_through_forbidden_arcs_leaves_no_trace_in_the_cost(forbidden):
    rng = np.random.default_rng(0)
    distances = np.where(rng.random((13, 13)) < 0.2, forbidden, rng.uniform(1, 100, (13, 13)))
    problem = Problem(distances=distances)
    worker = loaded_worker(problem, Routes.of([problem.customers], [0]))
    worker.anneal(params(problem))
    assert worker.best_cost == pytest.approx(verdict_on(problem, worker.best()).cost)
