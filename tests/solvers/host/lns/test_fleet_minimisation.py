import numpy as np
import pytest

from jaxvrp.instances.penalties import FLEET
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.lns.fleet_minimisation import PROHIBITIVE
from tests.problems import RULES, planted_problem
from tests.solvers.support import assert_consistent, new_worker, packing_problem, verdict_on

pytestmark = pytest.mark.family("plain")


def fit_into(problem, fleet, iterations):
    """Starts from nothing, and checks the solution after every iteration."""
    data = ProblemData(problem)
    worker, hard = new_worker(data), np.full_like(data.penalties, PROHIBITIVE)
    hard[FLEET] = data.penalty_range[1][FLEET]
    worker.load(Routes.of(), problem.customers, fleet, hard)
    for _ in range(iterations):
        is_done = worker.fit_unassigned()
        assert_consistent(problem, worker, fleet=fleet)
        assert not worker.infeasible_routes.any()
        assert is_done == (len(worker.current().stops) == len(problem.customers))
        if is_done:
            break
    return worker.current()


@pytest.mark.parametrize("rule", RULES)
def test_everyone_fits_into_the_vehicles_of_a_known_plan(rule):
    problem, planted = planted_problem(rule, 0, customers=15)
    fleet = planted.used(len(problem.vehicle_types))
    assert verdict_on(problem, fit_into(problem, fleet, iterations=100))


def test_vehicles_are_filled_to_the_brim():
    problem = packing_problem(vehicles=6)
    assert verdict_on(problem, fit_into(problem, np.array([6]), iterations=200))


def test_customers_wait_rather_than_break_a_rule():
    routes = fit_into(packing_problem(vehicles=6), np.array([5]), iterations=5)
    assert 12 <= len(routes.stops) < 18
