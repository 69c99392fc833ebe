import numpy as np
import pytest

from jaxvrp.instances.penalties import FLEET
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.lns.fleet_minimisation import PROHIBITIVE
from tests.problems import RULES, planted_problem
from tests.solvers.support import assert_consistent, new_worker, packing_problem, verdict_on


def absorb_into(problem, fleet, laps):
    """Starts from nothing, and checks the draft after every lap."""
    data = ProblemData(problem)
    worker, hard = new_worker(data), np.full_like(data.penalties, PROHIBITIVE)
    hard[FLEET] = data.penalty_range[1][FLEET]
    worker.load(Routes.of(), problem.customers, fleet, hard)
    for _ in range(laps):
        is_done = worker.absorb()
        assert_consistent(problem, worker, fleet=fleet)
        assert not worker.broken_routes.any()
        assert is_done == (len(worker.current().stops) == len(problem.customers))
        if is_done:
            break
    return worker.current()


@pytest.mark.parametrize("rule", RULES)
def test_everyone_fits_into_the_vehicles_of_a_known_plan(rule):
    problem, planted = planted_problem(rule, 0, customers=15)
    fleet = planted.used(len(problem.vehicle_types))
    assert verdict_on(problem, absorb_into(problem, fleet, laps=100))


def test_vehicles_are_filled_to_the_brim():
    problem = packing_problem(vehicles=6)
    assert verdict_on(problem, absorb_into(problem, np.array([6]), laps=200))


def test_customers_wait_rather_than_break_a_rule():
    routes = absorb_into(packing_problem(vehicles=6), np.array([5]), laps=5)
    assert 12 <= len(routes.stops) < 18
