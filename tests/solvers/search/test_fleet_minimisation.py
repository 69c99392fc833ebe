import math

import pytest

from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.methods.auto import PACKING
from jaxvrp.solvers.search.annealing import Individual
from jaxvrp.solvers.search.fleet_minimisation import minimise_fleet
from jaxvrp.solvers.search.worker_pool import worker_pool
from tests.solvers.support import new_annealer, new_run, packing_problem, verdict_on

pytestmark = pytest.mark.family("plain")


def fitted(problem, lists):
    run, routes = new_run(problem, iterations=1000), Routes.of(lists, [0] * len(lists))
    verdict = verdict_on(problem, routes)
    individual = Individual(routes, verdict.cost if verdict else math.inf, run.data.penalties)
    with worker_pool(run, PACKING) as workers:
        individual = minimise_fleet(new_annealer(run, workers), individual)
    verdict = verdict_on(problem, individual.routes)
    assert (verdict.feasible, verdict.cost) == (True, pytest.approx(individual.cost))
    assert run.incumbent.best().cost == pytest.approx(individual.cost)
    return individual.routes


def test_an_overloaded_plan_is_fitted_into_a_tight_fleet():
    assert len(fitted(packing_problem(vehicles=6), [range(1, 19)]).sizes) == 6


def test_dear_vehicles_are_given_up_until_the_rest_are_full():
    problem = packing_problem(vehicles=6, count=None, fixed_cost=1e6)
    assert len(fitted(problem, [[stop, stop + 1] for stop in range(1, 19, 2)]).sizes) == 6
