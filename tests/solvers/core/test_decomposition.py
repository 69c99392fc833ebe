import numpy as np
import pytest

from jaxvrp.solvers.core.decomposition import decompose
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from tests.problems import random_problem, random_routes


@pytest.mark.parametrize("rule", ["capacity", "types", "everything"])
@pytest.mark.parametrize("count", [1, 2, 3, 7, 50])
def test_subproblems_share_out_the_routes_and_the_fleet(rule, count):
    problem, rng = random_problem(rule, 0, customers=30), np.random.default_rng(count)
    data = ProblemData(problem)
    for _ in range(10):
        plan = random_routes(problem, rng)
        subproblems = decompose(plan, data.counts, count, data.distance, rng)
        assert len(subproblems) <= count
        assert sorted(
            r for subproblem in subproblems for r in subproblem.routes.with_types()
        ) == sorted(plan.with_types())
        assert sum(subproblem.fleet for subproblem in subproblems).tolist() == data.counts.tolist()
        for routes, fleet, _ in subproblems:
            assert len(routes.sizes)
            assert (routes.used(len(fleet)) <= fleet).all()


def test_subproblems_are_even_and_lie_together():
    places = np.arange(41.0)
    plan = Routes.of([[stop] for stop in range(1, 41)], [0] * 40)
    rng = np.random.default_rng(0)
    subproblems = decompose(plan, np.array([40]), 4, lambda a, b: (places[a] - places[b]) ** 2, rng)
    quarters = np.arange(1, 41).reshape(4, 10).tolist()
    assert sorted(sorted(subproblem.routes.stops) for subproblem in subproblems) == quarters
